// Shows the tree of compounds. A level is fetched when it is opened, and its counts after that.

import { latestOnly, select } from "./client.js";
import { byId, element, filling, nameButton, paged, pagesOf, quiet } from "./dom.js";
import { inNameOrder, LABELS, namesOf } from "./names.js";
import { isNameable, isTrue, listOf, stringLiteral } from "./terms.js";
import { acceptDrops } from "./upload.js";

const PAGE = 50;
// A root has no parent, or only parents on a cycle through itself. GROUP BY stands in for DISTINCT, under which
// Oxigraph would run the filters for every link.
const ROOTS = `{ SELECT ?c { [] rtc:subCompoundOf ?c } GROUP BY ?c } FILTER(BOUND(?c) && !isLiteral(?c))
  FILTER NOT EXISTS { ?c rtc:subCompoundOf ?above FILTER NOT EXISTS { ?above rtc:subCompoundOf+ ?c } }`;
const SINGLES = `COMPOUND ?c {}
  FILTER NOT EXISTS { ?c rtc:subCompoundOf ?above FILTER(!isLiteral(?above)) } FILTER NOT EXISTS { [] rtc:subCompoundOf ?c }`;
const nextSignal = latestOnly();
let chosen;

function searches(text) {
  const has = (variable) => `CONTAINS(LCASE(STR(${variable})), LCASE(${stringLiteral(text)}))`;
  const labelled = (x) => `${LABELS.map((p) => `{ ${x} <${p}> ?label }`).join(" UNION ")} FILTER(${has("?label")})`;
  const part = `{ ${labelled("?x")} } ?x ?p ?c FILTER(isIRI(?c) && STRSTARTS(STR(?c), STR(?x)))`;
  return [
    ["By label", `{ SELECT DISTINCT ?c { { ${labelled("?c")} } UNION { ${part} } } } FILTER EXISTS { COMPOUND ?c {} }`],
    ["By IRI", `COMPOUND ?c {} FILTER(${has("?c")})`],
  ];
}

/** Fills `list` with the compounds that match `pattern`, and returns the IRI of the first. */
async function fill(list, pattern, signal) {
  const fetchRows = (page) => select(`SELECT ?c { ${pattern} } ${page}`, signal);
  const arrange = async (rows) => [...(await namesOf(rows.map(({ c }) => c), signal)).values()].sort(inNameOrder);
  let first;
  await paged(list, pagesOf(fetchRows, arrange, PAGE), async (names) => {
    const terms = names.map(({ term }) => term);
    const parents = await having(terms, "[] rtc:subCompoundOf ?c", signal);
    const counts = new Map();
    list.append(...names.map((name) => item(name, parents.has(name.term.value), counts, signal)));
    markChosen(chosen);
    showCounts(counts, listOf(terms), signal);
    first ??= terms.find(isNameable)?.value;
  });
  return first;
}

async function having(terms, pattern, signal) {
  const names = listOf(terms);
  const rows = names ? await select(`SELECT ?c (EXISTS { ${pattern} } AS ?has) { VALUES ?c { ${names} } }`, signal) : [];
  return new Set(rows.filter(({ has }) => isTrue(has)).map(({ c }) => c.value));
}

function item(name, opens, counts, signal) {
  const iri = name.term.value;
  const toggle = element("button", { className: "toggle", disabled: true, ariaHidden: "true" });
  const count = element("span", { className: "count", title: "Triples, with those of sub-compounds" });
  const node = element("div", { className: "node" }, toggle, nameButton(name), count);
  const children = element("div", { className: "children", hidden: true });
  if (isNameable(name.term)) {
    counts.set((node.dataset.iri = iri), count);
    acceptDrops(node, () => iri);
  }
  if (opens) {
    const load = (box) => fill(box.appendChild(element("ul")), `?c rtc:subCompoundOf <${iri}>`, signal);
    Object.assign(toggle, { disabled: false, ariaHidden: null, ariaLabel: "Sub-compounds", ariaExpanded: "false" });
    toggle.onclick = () => {
      if (!children.firstChild) filling(children, load);
      children.hidden = !children.hidden;
      toggle.ariaExpanded = String(!children.hidden);
    };
  }
  return element("li", {}, node, children);
}

async function showCounts(counts, names, signal) {
  if (!names) return;
  try {
    const rows = await select(`SELECT ?c (COUNT(*) AS ?n) { VALUES ?c { ${names} } COMPOUND ?c { ?s ?p ?o } } GROUP BY ?c`, signal);
    for (const node of counts.values()) node.textContent = "0";
    for (const { c, n } of rows) if (c) counts.get(c.value).textContent = Number(n.value).toLocaleString();
  } catch (error) {
    for (const node of counts.values()) Object.assign(node, { textContent: "?", title: error.message });
  }
}

export function markChosen(iri) {
  chosen = iri;
  for (const node of byId("tree").querySelectorAll(".node")) node.ariaCurrent = iri && node.dataset.iri === iri ? "true" : null;
}

/** Shows the top of the tree, or the search results, and returns the first compound's IRI as soon as that is known. */
export async function showTree() {
  const signal = nextSignal();
  const text = byId("search").value.trim();
  const parts = text ? searches(text) : [["Hierarchies", ROOTS], ["On their own", SINGLES]];
  const holders = parts.map(() => element("div"));
  byId("tree").replaceChildren(...holders);
  const firsts = parts.map(async ([heading, pattern], number) => {
    let first;
    await filling(holders[number], async (box) => {
      const list = element("ul");
      box.append(element("h3", {}, heading), list);
      first = await fill(list, pattern, signal);
      if (!list.firstChild) holders[number].remove();
      if (!byId("tree").firstChild) byId("tree").append(quiet("None."));
    });
    return first;
  });
  const first = (await firsts[0]) ?? (await firsts[1]);
  if (!text && holders[0].querySelectorAll(".node").length === 1) holders[0].querySelector(".toggle").click();
  return first;
}

export function startSearch() {
  let timer;
  byId("search").oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(showTree, 250);
  };
}
