// Shows the rows of a SELECT query as a table that can be sorted, filtered and paged. All of that happens in the
// browser.

import { counted, element, quiet, tableRow, termNode } from "./dom.js";
import { shortenerFor } from "./prefixes.js";
import { inOrder, isLiteral, partsOf, textOf } from "./terms.js";
import { tripleButton } from "./triple.js";
import { XSD } from "./vocabulary.js";

const PAGE_SIZES = [50, 200, 1000];
const TRIPLE_COLUMNS = [
  ["s", "p", "o"],
  ["subject", "predicate", "object"],
];
const NUMERIC =
  /^(decimal|double|float|(nonPositive|negative|nonNegative|positive)?[iI]nteger|(unsigned)?([lL]ong|[iI]nt|[sS]hort|[bB]yte))$/;
/** These choices last from one query to the next. */
const preferences = { pageSize: PAGE_SIZES[0], fullIris: false };

const leavesOf = (term) => (term.type === "triple" ? partsOf(term.value).flatMap(leavesOf) : [term]);

/** Returns the number by which a numeric or a dateTime literal sorts, or NaN for any other term. */
function magnitudeOf({ datatype = "", value }) {
  const type = datatype.startsWith(XSD) ? datatype.slice(XSD.length) : "";
  if (type === "dateTime") return Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(value) ? value : `${value}Z`);
  return NUMERIC.test(type) ? Number(value.replace("INF", "Infinity")) : NaN;
}

/**
 * Sorts rows by one column as ORDER BY would: unbound, blank nodes, IRIs, numbers, other literals, and triple terms.
 */
function sortedBy(rows, name, isDescending, textFor) {
  const keyed = rows.map((row) => {
    const term = row[name];
    if (!term) return { row, kind: 0, number: 0, text: "" };
    const number = isLiteral(term) ? magnitudeOf(term) : NaN;
    const kind =
      { bnode: 1, uri: 2, triple: 6 }[term.type] ??
      (Number.isNaN(number) ? 5 : term.datatype.endsWith("dateTime") ? 4 : 3);
    return { row, kind, number: number || 0, text: textFor(term) };
  });
  const sign = isDescending ? -1 : 1;
  keyed.sort((a, b) => sign * (a.kind - b.kind || a.number - b.number || inOrder(a.text, b.text)));
  return keyed.map(({ row }) => row);
}

class ResultTable {
  constructor(names, rows, shorten) {
    Object.assign(this, { names, rows, shorten, sorted: rows, matching: rows, page: 0, filter: "", order: {} });
    this.tripleColumns = TRIPLE_COLUMNS.find((three) => three.every((name) => names.includes(name)));
    this.headings = names.map((name) =>
      element(
        "th",
        {},
        element("button", { className: "sort", title: "Sort by this column", onclick: () => this.sortBy(name) }, name),
      ),
    );
    this.body = element("tbody");
    this.pager = this.buildPager();
    this.legend = element("p", { className: "legend quiet" });
    const head = element("thead", {}, element("tr", {}, ...this.headings, this.tripleColumns ? element("th") : ""));
    this.parts = [
      this.buildControls(),
      element("div", { className: "rows" }, element("table", {}, head, this.body)),
      this.legend,
    ];
    this.show();
  }

  buildControls() {
    const filter = element("input", { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows" });
    filter.oninput = () => this.filterBy(filter.value.trim().toLowerCase());
    const full = element("input", { type: "checkbox", checked: preferences.fullIris });
    full.onchange = () => {
      preferences.fullIris = full.checked;
      this.show();
    };
    const size = element(
      "select",
      { ariaLabel: "Rows on a page" },
      ...PAGE_SIZES.map(
        (count) => new Option(`${count.toLocaleString()} a page`, count, false, count === preferences.pageSize),
      ),
    );
    size.onchange = () => {
      preferences.pageSize = Number(size.value);
      this.turnTo(0);
    };
    const left = element("span", { className: "actions" }, filter, element("label", {}, full, " Full IRIs"));
    return element(
      "div",
      { className: "bar" },
      left,
      element("span", { className: "actions" }, this.pager.range, ...this.pager.buttons, size),
    );
  }

  buildPager() {
    const steps = [
      ["«", "First page", () => 0],
      ["‹", "Previous page", () => this.page - 1],
      ["›", "Next page", () => this.page + 1],
      ["»", "Last page", () => this.lastPage],
    ];
    const buttons = steps.map(([sign, name, target]) =>
      element("button", { ariaLabel: name, title: name, onclick: () => this.turnTo(target()) }, sign),
    );
    return { buttons, range: Object.assign(quiet(""), { id: "range", role: "status" }) };
  }

  get lastPage() {
    return Math.max(0, Math.ceil(this.matching.length / preferences.pageSize) - 1);
  }

  textFor = (term) => {
    if (term.type === "triple") return `<< ${partsOf(term.value).map(this.textFor).join(" ")} >>`;
    if (preferences.fullIris) return textOf(term, false);
    return term.type === "uri" ? this.shorten(term.value).text : textOf(term);
  };

  /**
   * Sorts by a column: upwards at the first click, downwards at the second, and in the store's own order at the third.
   */
  sortBy(name) {
    const direction =
      this.order.name !== name ? "ascending" : this.order.direction === "ascending" ? "descending" : undefined;
    this.order = direction ? { name, direction } : {};
    this.headings.forEach((heading, n) => (heading.ariaSort = this.names[n] === name ? (direction ?? null) : null));
    this.sorted = direction ? sortedBy(this.rows, name, direction === "descending", this.textFor) : this.rows;
    this.filterBy(this.filter);
  }

  /** Keeps the rows in which some cell contains the text, whether in its shortened form or in full. */
  filterBy(text) {
    const has = (term) =>
      term && [this.textFor(term), textOf(term, false)].some((form) => form.toLowerCase().includes(text));
    this.filter = text;
    this.matching = text ? this.sorted.filter((row) => this.names.some((name) => has(row[name]))) : this.sorted;
    this.turnTo(0);
  }

  turnTo(page) {
    this.page = Math.max(0, Math.min(page, this.lastPage));
    this.show();
  }

  cellsOf(row) {
    const cell = (term) =>
      !term
        ? ""
        : term.type === "triple"
          ? tripleButton(partsOf(term.value), this.textFor(term))
          : termNode(term, this.textFor(term));
    const triple = this.tripleColumns?.map((name) => row[name]);
    const link = triple?.every(Boolean) && triple[1].type === "uri" ? tripleButton(triple, "compounds") : "";
    return [...this.names.map((name) => cell(row[name])), ...(triple ? [link] : [])];
  }

  show() {
    const start = this.page * preferences.pageSize;
    const shown = this.matching.slice(start, start + preferences.pageSize);
    this.body.replaceChildren(...shown.map((row) => tableRow(this.cellsOf(row))));
    const total = counted(this.matching.length, this.filter ? "matching row" : "row");
    this.pager.range.textContent = shown.length
      ? `${(start + 1).toLocaleString()}–${(start + shown.length).toLocaleString()} of ${total}`
      : total;
    this.pager.buttons.forEach(
      (button, n) => (button.ariaDisabled = String(this.page === (n < 2 ? 0 : this.lastPage))),
    );
    const used = preferences.fullIris
      ? []
      : irisIn(shown)
          .map(this.shorten)
          .filter(({ namespace }) => namespace);
    const lines = [...new Set(used.map(({ prefix, namespace }) => `${prefix}: <${namespace}>`))].sort();
    this.legend.replaceChildren(...lines.map((line) => element("span", {}, line)));
  }
}

function irisIn(rows) {
  return rows
    .flatMap(Object.values)
    .flatMap(leavesOf)
    .filter(({ type }) => type === "uri")
    .map(({ value }) => value);
}

/** Returns the elements that show the `rows` of `query`, under the column `names`. */
export async function resultTable(query, names, rows) {
  return new ResultTable(names, rows, await shortenerFor(query, irisIn(rows))).parts;
}
