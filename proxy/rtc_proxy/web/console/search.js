// Searches compounds, resources and literals for a text.
//
// A store has no index for substrings, so each search scans. Each section therefore starts with the scan that is
// quickest, that of labels, and shows its results while the longer scans run.

import { resourceLink, tripleLink } from "./address.js";
import { selectDescribed } from "./blank-nodes.js";
import { select } from "./client.js";
import { labelPredicates, labelsOf } from "./labels.js";
import { pagesOf } from "./paging.js";
import { encodeTerm } from "./term-codec.js";
import { clipped, containing, ending, hasPage, inOrder, isLiteral, isNameable, listOf } from "./terms.js";
import { compoundPages, row, showCompounds, showPages } from "./tree-items.js";
import { MEMBERSHIP, RDF, SUB_COMPOUND_OF } from "./vocabulary.js";

const PAGE = 10;
const CHUNK = 50;
/** Triples with these predicates only spell compounds. They are often most of the store, so the scans leave them out. */
const STRUCTURE = [...MEMBERSHIP, SUB_COMPOUND_OF, `${RDF}subject`, `${RDF}predicate`, `${RDF}object`];
/** An excerpt of a long literal starts this many characters before the match. */
const LEAD = 12;
let predicates;

/** Returns the predicates of the data. They are fetched once for each visit to the search box, and not for each keystroke. */
function dataPredicates() {
  predicates ??= select("SELECT DISTINCT ?p { ?s ?p ?o }").then((rows) => rows.map(({ p }) => p).filter(({ value }) => !STRUCTURE.includes(value)));
  predicates.catch(forgetPredicates);
  return predicates;
}

export function forgetPredicates() {
  predicates = undefined;
}

async function labelled(variable, text) {
  const arms = (await labelPredicates()).map((predicate) => `{ ${variable} <${predicate}> ?label }`);
  return `${arms.join(" UNION ")} FILTER(${containing("?label", text)})`;
}

/** Yields the pages of `pages` without the items that an earlier one had. */
async function* withoutRepeats(pages) {
  const seen = new Set();
  for await (const [items, more] of pages) {
    const earlier = new Set(seen);
    for (const { term } of items) seen.add(encodeTerm(term));
    yield [items.filter(({ term }) => !earlier.has(encodeTerm(term))), more];
  }
}

async function* compounds(text, signal) {
  // A nanopublication has a label and its parts have none. Their IRIs extend that of the nanopublication.
  const parts = `{ ${await labelled("?whole", text)} } ?whole ?p ?c FILTER(isIRI(?c) && STRSTARTS(STR(?c), STR(?whole)))`;
  const byLabel = `{ SELECT DISTINCT ?c { { ${await labelled("?c", text)} } UNION { ${parts} } } } FILTER EXISTS { COMPOUND ?c {} }`;
  yield* compoundPages(byLabel, signal);
  yield* compoundPages(`COMPOUND ?c {} FILTER(isIRI(?c) && ${containing("?c", text)})`, signal);
}

/** Orders texts so that the closest matches come first: the shorter a text is, the more of it the search matched. */
const byCloseness = (a, b) => a.title.length - b.title.length || inOrder(a.title, b.title);

async function* resources(text, signal) {
  const arrange = async (rows) => {
    const terms = rows.map(({ x }) => x).filter(hasPage);
    const labels = await labelsOf(terms, signal);
    const contextOf = (term) => (term.type === "uri" ? ending(term.value, 2) : labels.facts(term).find((fact) => !fact.endsWith(labels.text(term))));
    return terms.map((term) => ({ term, title: labels.text(term), context: contextOf(term) ?? "", href: resourceLink(term) })).sort(byCloseness);
  };
  const matching = (pattern) => pagesOf((page) => selectDescribed(
    `SELECT ?x { { SELECT DISTINCT ?x { ${pattern} } } FILTER NOT EXISTS { COMPOUND ?x {} } } ${page}`, ["x"], signal), arrange, PAGE, CHUNK);
  yield* matching(await labelled("?x", text));
  const used = await dataPredicates();
  const isMatch = `FILTER(isIRI(?x) && ${containing("?x", text)})`;
  yield* matching(`VALUES ?p { ${listOf(used)} } { ?x ?p ?o ${isMatch} } UNION { ?s ?p ?x ${isMatch} }`);
  const named = used.filter((term) => isNameable(term) && term.value.toLowerCase().includes(text.toLowerCase()));
  yield* pagesOf(() => named.slice(0, CHUNK).map((x) => ({ x })), arrange, PAGE, CHUNK);
}

function excerpt(value, text) {
  const start = value.toLowerCase().indexOf(text.toLowerCase()) - LEAD;
  return clipped(start > LEAD ? `…${value.slice(start).toWellFormed()}` : value, 120);
}

/** Yields pages of the triples that match `pattern`. Each leads to the page of its subject, or else to its own provenance. */
function triples(pattern, text, signal) {
  const arrange = async (rows) => {
    const labels = await labelsOf(rows.flatMap(({ s, p, o }) => [s, p, o]), signal);
    return rows.map(({ s, p, o }) => ({
      term: s,
      title: isLiteral(o) ? excerpt(o.value, text) : labels.text(o),
      context: `${labels.text(p)} of ${labels.text(s)}`,
      href: hasPage(s) ? resourceLink(s) : tripleLink([s, p, o]),
    })).sort(byCloseness);
  };
  return pagesOf((page) => selectDescribed(`SELECT DISTINCT ?s ?p ?o { ${pattern} } ${page}`, ["s", "o"], signal), arrange, PAGE, CHUNK);
}

async function* literals(text, signal) {
  const labelling = await labelPredicates();
  const others = listOf((await dataPredicates()).filter(({ value }) => !labelling.includes(value)));
  if (others) yield* triples(`VALUES ?p { ${others} } ?s ?p ?o FILTER(isLiteral(?o) && ${containing("?o", text)})`, text, signal);
}

function unasserted(text, signal) {
  const isMatch = `(isIRI(?s) && ${containing("?s", text)}) || ((isIRI(?o) || isLiteral(?o)) && ${containing("?o", text)})`;
  return triples(`COMPOUND UNASSERTED DIRECT ?c { ?s ?p ?o } FILTER(${isMatch})`, text, signal);
}

/** Returns the sections of the sidebar for a search. */
export function searchSections(text, signal) {
  const listing = (pages) => (group) => showPages(group, pages, (items) => items.map((item) => row(item, item.href)));
  return [
    { heading: "Resources", fill: listing(withoutRepeats(resources(text, signal))) },
    { heading: "Compounds", fill: (group) => showCompounds(group, withoutRepeats(compounds(text, signal)), signal) },
    { heading: "Literals", fill: listing(literals(text, signal)) },
    { heading: "Unasserted triples", fill: listing(unasserted(text, signal)), isSlow: true },
  ];
}
