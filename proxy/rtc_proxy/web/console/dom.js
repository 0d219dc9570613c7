// Builds the page's elements. Data only ever becomes text nodes, plain attributes and links to the console's own pages.

import { compoundLink, resourceLink } from "./address.js";
import { hasPage, isLiteral, TAIL, textOf } from "./terms.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const quiet = (text, tag = "span") => element(tag, { className: "quiet" }, text);
export const counted = (count, noun) => `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

/** Shows a term as `text`, with the whole term as its tooltip. An IRI or a described blank node links to its page. */
export function termNode(term, text) {
  const className = `term ${!isLiteral(term) ? term.type : /\s/.test(term.value) ? "literal" : "word"}`;
  const title = [...new Set([text, term.description ? "A blank node" : textOf(term, false), term.datatype])]
    .filter(Boolean)
    .join("\n");
  return hasPage(term)
    ? element("a", { className, title, href: resourceLink(term) }, text)
    : element("span", { className, title }, text);
}

/** Builds a line of text. An IRI's end often tells most, so a line without spaces that doesn't fit loses its middle. */
function line(className, text) {
  const letters = [...text];
  const keepsEnd = letters.length > 2 * TAIL && !/\s\S{0,15}$/.test(text);
  const parts = keepsEnd ? [letters.slice(0, -TAIL), letters.slice(-TAIL)] : [letters];
  return element("span", { className }, ...parts.map((part) => element("span", {}, part.join(""))));
}

/** Shows a name on one or two lines. It links to `href`, which is the compound's page unless it is given. */
export function nameLink({ term, title, context }, href = hasPage(term) && compoundLink(term)) {
  const lines = [line("title", title), context && line("context", context)];
  const hint = [title, context, term.type === "uri" ? term.value : href ? "" : "No query can name this node."]
    .filter(Boolean)
    .join("\n");
  const properties = { className: `name ${term.type}`, title: hint, ariaLabel: `${title} ${context}`.trim() };
  return href ? element("a", { ...properties, href }, ...lines) : element("span", properties, ...lines);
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

/**
 * Puts a new box in `container` for `work` to fill, so that a slow answer to an earlier request lands outside the page.
 */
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
