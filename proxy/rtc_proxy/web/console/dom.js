// Builds the page's elements. Data only ever becomes text nodes and plain attributes, never markup or links.

import { go } from "./address.js";
import { isNameable, TAIL, textOf } from "./terms.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const quiet = (text, tag = "span") => element(tag, { className: "quiet" }, text);
export const counted = (count, noun) => `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

export function termNode(term, short = true) {
  if (!term) return "";
  const className = !term.type.endsWith("literal") ? term.type : /\s/.test(term.value) ? "literal" : "word";
  return element("span", { className, title: [textOf(term, false), term.datatype].filter(Boolean).join("\n") }, textOf(term, short));
}

/** Builds a line of text in two parts, so that one which doesn't fit loses its middle and keeps its end. */
function line(className, text) {
  const letters = [...text];
  const parts = letters.length > 2 * TAIL ? [letters.slice(0, -TAIL), letters.slice(-TAIL)] : [letters];
  return element("span", { className }, ...parts.map((part) => element("span", {}, part.join(""))));
}

/** Builds a button that shows a compound's name, and opens that compound. */
export function nameButton({ term, title, context }) {
  const lines = [line("title", title), context && line("context", context)];
  const onclick = () => go({ view: "", compound: term.value });
  const hint = isNameable(term) ? [title, context, term.value].filter(Boolean).join("\n") : "No query can name this node.";
  return element("button", { className: "name", disabled: !isNameable(term), title: hint, ariaLabel: `${title} ${context}`.trim(), onclick }, ...lines);
}

export function table(headings, rows) {
  const head = element("tr", {}, ...headings.map((heading) => element("th", {}, heading)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows.map(tableRow)));
}

export function tableRow(cells) {
  return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
}

export function errorNode(error) {
  return error.name === "AbortError" ? "" : element("pre", { className: "error", role: "alert" }, error.message);
}

/** Puts a new box in `container` for `work` to fill, so that a slow answer to an earlier request lands outside the page. */
export async function filling(container, work) {
  const box = element("div", { ariaBusy: "true" });
  container.replaceChildren(box);
  try {
    await work(box);
  } catch (error) {
    box.append(errorNode(error));
  }
  box.ariaBusy = "false";
}

/**
 * Shows the next page of `pages`, with a button for the one after it, and returns the number of items shown.
 * A page is a pair of its items and whether more follow.
 */
export async function paged(container, pages, show) {
  const { value: [items, more] = [[], false] } = await pages.next();
  await show(items);
  if (more) {
    const button = element("button", { className: "more" }, "Show more");
    button.onclick = () => {
      button.remove();
      paged(container, pages, show).catch((error) => container.append(errorNode(error)));
    };
    container.append(button);
  }
  return items.length;
}

/**
 * Yields pages of `size` items. A store takes seconds to sort a million rows, so the rows are fetched unsorted,
 * `chunk` at a time, and `arrange` puts each chunk in order.
 */
export async function* pagesOf(fetchRows, arrange, size, chunk = 500) {
  for (let offset = 0, more = true; more; offset += chunk) {
    const rows = await fetchRows(`LIMIT ${chunk + 1} OFFSET ${offset}`);
    more = rows.length > chunk;
    const items = await arrange(rows.slice(0, chunk));
    for (let start = 0; start < items.length; start += size) {
      yield [items.slice(start, start + size), more || start + size < items.length];
    }
  }
}
