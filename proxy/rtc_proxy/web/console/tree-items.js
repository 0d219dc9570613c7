// Builds the items of the sidebar's tree. A compound's sub-compounds are fetched when it is opened, and their counts
// after that.

import { compoundLink } from "./address.js";
import { selectCompounds } from "./blank-nodes.js";
import { countsOf } from "./counts.js";
import { locate } from "./descriptions.js";
import { byId, element, filling, nameLink } from "./dom.js";
import { inNameOrder, namesOf } from "./names.js";
import { paged, pagesOf } from "./paging.js";
import { hasPage, isBlank, isNameable, keyOf } from "./terms.js";
import { acceptDrops } from "./upload.js";

const PAGE = 50;
const NAMED_CHUNK = 500;
/** Describing blank nodes takes more work than naming IRIs, so they come in smaller chunks. */
const BLANK_CHUNK = 200;
let chosenLink;

/** Marks the items that link to the page on the screen. */
export function markChosen(link = chosenLink) {
  chosenLink = link;
  for (const node of byId("tree").querySelectorAll(".node")) {
    node.ariaCurrent = link && node.querySelector(".name").getAttribute("href") === link ? "true" : null;
  }
}

/**
 * Returns the properties of an item of the tree. The Tab key skips it, unless tree-keys.js makes it the tree's one tab
 * stop.
 */
export const asTreeItem = (level) => ({ role: "treeitem", tabIndex: -1, ariaLevel: level });

/** Builds one row of the tree, with a link to `href`. */
export function row(name, href, level = 1) {
  const link = Object.assign(nameLink(name, href), { tabIndex: -1 });
  const properties = { className: "node", ...asTreeItem(level), ariaLabel: link.ariaLabel };
  return element("div", properties, element("span", { className: "toggle", ariaHidden: "true" }), link);
}

/** Shows `pages` in `group`. `build` turns the items of a page into elements. Returns the number of items shown. */
export function showPages(group, pages, build, level = 1) {
  const show = (items) => {
    group.append(...build(items));
    markChosen();
  };
  return paged(group, pages, show, asTreeItem(level));
}

/**
 * Yields pages of the names of the compounds that match `pattern` as `?c`: the named ones first, and then the blank
 * ones.
 */
export async function* compoundPages(pattern, signal) {
  const arrange = async (terms) => [...(await namesOf(terms, signal)).values()].sort(inNameOrder);
  // Most lists are short. One request then brings all the named compounds, and shows whether there are blank ones.
  const sample = await selectCompounds(pattern, `LIMIT ${NAMED_CHUNK}`, signal, { describe: false });
  const isWhole = sample.length < NAMED_CHUNK;
  const fetchNamed = (page) =>
    isWhole
      ? sample.filter((term) => !isBlank(term))
      : selectCompounds(`${pattern} FILTER(!isBlank(?c))`, page, signal);
  yield* pagesOf(fetchNamed, arrange, PAGE, NAMED_CHUNK);
  if (isWhole && !sample.some(isBlank)) return;
  const fetchBlank = (page) => selectCompounds(`${pattern} FILTER isBlank(?c)`, page, signal, { expectBlanks: true });
  yield* pagesOf(fetchBlank, arrange, PAGE, BLANK_CHUNK);
}

function makeExpandable(node, term, level, signal) {
  const children = element("div", { className: "children", hidden: true });
  const load = async (box) => {
    const { node: parent, where } = (await locate(term, signal))("?parent");
    box.role = "group";
    await showCompounds(box, compoundPages(`${where} ?c rtc:subCompoundOf ${parent} .`, signal), signal, level + 1);
  };
  node.ariaExpanded = "false";
  node.querySelector(".toggle").onclick = () => {
    if (!children.firstChild) filling(children, load);
    children.hidden = !children.hidden;
    node.ariaExpanded = String(!children.hidden);
  };
  return children;
}

async function showCounts(terms, cells, signal) {
  try {
    const counts = await countsOf(terms, signal);
    terms.forEach((term, n) => (cells[n].textContent = counts.get(keyOf(term))?.toLocaleString() ?? ""));
  } catch (error) {
    for (const cell of cells) Object.assign(cell, { textContent: "?", title: error.message });
  }
}

/** Shows pages of compounds' names in `group`, and returns the number shown. */
export function showCompounds(group, pages, signal, level = 1) {
  return showPages(
    group,
    pages,
    (names) => {
      const cells = names.map(() =>
        element("span", { className: "count", title: "Triples, with those of sub-compounds" }),
      );
      showCounts(
        names.map(({ term }) => term),
        cells,
        signal,
      );
      return names.map((name, n) => {
        const { term } = name;
        const node = row(name, hasPage(term) && compoundLink(term), level);
        node.append(cells[n]);
        if (isNameable(term)) acceptDrops(node, () => term.value);
        return element(
          "div",
          {},
          node,
          term.hasChildren && hasPage(term) ? makeExpandable(node, term, level, signal) : "",
        );
      });
    },
    level,
  );
}
