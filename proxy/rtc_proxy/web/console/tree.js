// The tree of compounds. A level is fetched when it is opened, and its counts after that.

import { isNameable, select, stringLiteral } from "./client.js";
import { byId, element, paged, termNode } from "./dom.js";

const PAGE = 50;
// A compound on a cycle is at the top if the cycle is.
const TOP = `COMPOUND ?c {}
  FILTER NOT EXISTS { ?c rtc:subCompoundOf ?above FILTER NOT EXISTS { ?above rtc:subCompoundOf+ ?c } }`;
const TITLES = "<http://www.w3.org/2000/01/rdf-schema#label>|<http://purl.org/dc/terms/title>";

function found(text) {
  const has = (variable) => `CONTAINS(LCASE(STR(${variable})), ${stringLiteral(text.toLowerCase())})`;
  return `COMPOUND ?c {} FILTER(${has("?c")} || EXISTS { ?c ${TITLES} ?title FILTER(${has("?title")}) })`;
}

function fill(list, pattern, choose) {
  const fetchPage = (limit, offset) =>
    select(`SELECT ?c (EXISTS { [] rtc:subCompoundOf ?c } AS ?opens) { ${pattern} } ORDER BY ?c LIMIT ${limit} OFFSET ${offset}`);
  return paged(list, PAGE, fetchPage, (rows, offset) => {
    if (!rows.length && !offset) list.append(element("li", { className: "quiet" }, "None."));
    const counts = new Map();
    list.append(...rows.map((row) => item(row, counts, choose)));
    showCounts(counts);
  });
}

function item({ c, opens }, counts, choose) {
  const usable = isNameable(c);
  const toggle = element("button", { className: "toggle", disabled: true });
  const name = element("button", { className: "name", disabled: !usable }, termNode(c));
  const count = element("span", { className: "count", title: "Triples, with those of sub-compounds" });
  const children = element("ul", { hidden: true });
  if (usable) counts.set(c.value, count);
  name.onclick = () => {
    document.querySelector("[aria-current]")?.removeAttribute("aria-current");
    name.ariaCurrent = "true";
    choose(c.value);
  };
  if (usable && ["true", "1"].includes(opens.value)) {
    Object.assign(toggle, { disabled: false, textContent: "▸", ariaLabel: "Sub-compounds", ariaExpanded: "false" });
    toggle.addEventListener("click", () => fill(children, `?c rtc:subCompoundOf <${c.value}>`, choose), { once: true });
    toggle.onclick = () => {
      children.hidden = !children.hidden;
      Object.assign(toggle, { textContent: children.hidden ? "▸" : "▾", ariaExpanded: String(!children.hidden) });
    };
  }
  return element("li", {}, element("div", { className: "node" }, toggle, name, count), children);
}

async function showCounts(counts) {
  if (!counts.size) return;
  const names = [...counts.keys()].map((iri) => `<${iri}>`).join(" ");
  try {
    const rows = await select(`SELECT ?c (COUNT(*) AS ?n) { VALUES ?c { ${names} } COMPOUND ?c { ?s ?p ?o } } GROUP BY ?c`);
    for (const node of counts.values()) node.textContent = "0";
    for (const { c, n } of rows) if (c) counts.get(c.value).textContent = Number(n.value).toLocaleString();
  } catch (error) {
    for (const node of counts.values()) Object.assign(node, { textContent: "?", title: error.message });
  }
}

export function startTree(choose) {
  const search = byId("search");
  // A new list each time, so that a slow answer to an earlier search lands outside the page.
  const show = () => {
    const list = element("ul", { id: "tree" });
    byId("tree").replaceWith(list);
    fill(list, search.value.trim() ? found(search.value.trim()) : TOP, choose);
  };
  let timer;
  search.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(show, 250);
  };
  show();
}
