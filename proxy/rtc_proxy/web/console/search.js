// Searches compounds, resources and literals for a text.
//
// A store has no index for substrings, so a search must scan. Each section therefore starts with what is quick, exact
// matches and labels, and shows those while the longer scans run.

import { resourceLink, tripleLink } from "./address.js";
import { selectDescribed } from "./blank-nodes.js";
import { select } from "./client.js";
import { labelPredicates, labelsOf } from "./labels.js";
import { pagesOf } from "./paging.js";
import { knownPrefixes, namespaceOf } from "./prefixes.js";
import { encodeTerm } from "./term-codec.js";
import {
  clipped,
  containing,
  hasPage,
  inOrder,
  iriTerm,
  isLiteral,
  isNameable,
  listOf,
  stringLiteral,
} from "./terms.js";
import { compoundPages, row, showCompounds, showPages } from "./tree-items.js";
import { MEMBERSHIP, noneOf, RDF, SUB_COMPOUND_OF } from "./vocabulary.js";

const PAGE = 10;
const CHUNK = 50;
/**
 * These predicates link elements and compounds. Their triples are often most of the store, so the scans skip them.
 */
const STRUCTURE = [...MEMBERSHIP, SUB_COMPOUND_OF, `${RDF}subject`, `${RDF}predicate`, `${RDF}object`];
/** An excerpt of a long literal starts this many characters before the match. */
const LEAD = 12;
/** A store refuses a query with a malformed IRI, so the search only guesses IRIs that are made of these characters. */
const PLAIN_IRI = /^[a-z][a-z\d+.-]*:[\p{L}\p{N}_/.:~()'+,=&?-]+(#[\p{L}\p{N}_/.:~-]*)?$/iu;
let predicates;

/** Returns the predicates of the data. Finding them reads every triple, so they are kept until `forgetPredicates`. */
export function dataPredicates() {
  predicates ??= select("SELECT DISTINCT ?p { ?s ?p ?o }").then((rows) =>
    rows.map(({ p }) => p).filter(({ value }) => !STRUCTURE.includes(value)),
  );
  // The search that waits for them shows the error, and the next one tries again.
  predicates.catch(forgetPredicates);
  return predicates;
}

export function forgetPredicates() {
  predicates = undefined;
}

/**
 * Returns the IRIs that the text may be: itself, a prefixed name, or a local name in one of the data's `namespaces`.
 */
async function irisSpeltBy(text, namespaces) {
  const [, prefix, local] = text.match(/^([\w-]*):(.*)/) ?? [];
  const expanded = (await knownPrefixes()).get(prefix)?.concat(local);
  const whole = text.replace(/^<(.*)>$/, "$1");
  const iris = [/^\w+:\/\/|^urn:/.test(whole) && whole, expanded, ...namespaces.map((namespace) => namespace + text)];
  return listOf(iris.filter((iri) => iri && PLAIN_IRI.test(iri) && URL.canParse(iri)).map(iriTerm));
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
    const keyOf = ({ term, triple = [term] }) => JSON.stringify(triple.map(encodeTerm));
    for (const item of items) seen.add(keyOf(item));
    yield [items.filter((item) => !earlier.has(keyOf(item))), more];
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
    const contextOf = (term) =>
      term.type === "uri"
        ? term.value.replace(/^https?:\/\//, "")
        : labels.facts(term).find((fact) => !fact.endsWith(labels.text(term)));
    return terms
      .map((term) => ({ term, title: labels.text(term), context: contextOf(term) ?? "", href: resourceLink(term) }))
      .sort(byCloseness);
  };
  const matching = (pattern) =>
    pagesOf(
      (page) =>
        selectDescribed(
          `SELECT ?x { { SELECT DISTINCT ?x { ${pattern} } } FILTER NOT EXISTS { COMPOUND ?x {} } } ${page}`,
          ["x"],
          signal,
        ),
      arrange,
      PAGE,
      CHUNK,
    );
  const spelt = async function* (namespaces) {
    const iris = await irisSpeltBy(text, namespaces);
    if (iris)
      yield* matching(
        `VALUES ?x { ${iris} } FILTER(EXISTS { ?x ?p ?o } || EXISTS { ?s ?p ?x } || EXISTS { ?s ?x ?o })`,
      );
  };
  yield* spelt([]);
  yield* matching(await labelled("?x", text));
  const used = await dataPredicates();
  yield* spelt([...new Set(used.map(({ value }) => namespaceOf(value)))]);
  const isMatch = `FILTER(isIRI(?x) && ${containing("?x", text)})`;
  yield* matching(`VALUES ?p { ${listOf(used)} } { ?x ?p ?o ${isMatch} } UNION { ?s ?p ?x ${isMatch} }`);
  const named = used.filter((term) => isNameable(term) && term.value.toLowerCase().includes(text.toLowerCase()));
  yield* pagesOf(() => named.slice(0, CHUNK).map((x) => ({ x })), arrange, PAGE, CHUNK);
}

function excerpt(value, text) {
  const start = value.toLowerCase().indexOf(text.toLowerCase()) - LEAD;
  return clipped(start > LEAD ? `…${value.slice(start).toWellFormed()}` : value, 120);
}

/**
 * Yields pages of the triples that match `pattern`. Each leads to the page of its subject, or else to its own
 * provenance.
 */
function triples(pattern, text, signal) {
  const arrange = async (rows) => {
    const labels = await labelsOf(
      rows.flatMap(({ s, p, o }) => [s, p, o]),
      signal,
    );
    return rows
      .map(({ s, p, o }) => ({
        term: s,
        triple: [s, p, o],
        title: isLiteral(o) ? excerpt(o.value, text) : labels.text(o),
        context: `${labels.text(p)} of ${labels.text(s)}`,
        href: hasPage(s) ? resourceLink(s) : tripleLink([s, p, o]),
      }))
      .sort(byCloseness);
  };
  return pagesOf(
    (page) => selectDescribed(`SELECT DISTINCT ?s ?p ?o { ${pattern} } ${page}`, ["s", "o"], signal),
    arrange,
    PAGE,
    CHUNK,
  );
}

async function* literals(text, signal) {
  const labelling = await labelPredicates();
  const exact = `VALUES ?o { ${stringLiteral(text)} ${/^-?\d+(\.\d+)?$/.test(text) ? text : ""} } ?s ?p ?o`;
  yield* triples(`${exact} FILTER(${noneOf("?p", [...labelling, ...STRUCTURE])})`, text, signal);
  const others = listOf((await dataPredicates()).filter(({ value }) => !labelling.includes(value)));
  if (others)
    yield* triples(`VALUES ?p { ${others} } ?s ?p ?o FILTER(isLiteral(?o) && ${containing("?o", text)})`, text, signal);
}

async function* unasserted(text, signal) {
  const pattern = "COMPOUND UNASSERTED DIRECT ?c { ?s ?p ?o }";
  // Most stores have no such element. This first query is the same for every search, so the proxy can cache its answer.
  if (!(await select(`SELECT ?c { ${pattern} } LIMIT 1`, signal)).length) return;
  const inSubject = `isIRI(?s) && ${containing("?s", text)}`;
  const inObject = `(isIRI(?o) || isLiteral(?o)) && ${containing("?o", text)}`;
  yield* triples(`${pattern} FILTER((${inSubject}) || (${inObject}))`, text, signal);
}

/**
 * Returns the sections of the sidebar for a search. The last one reads every element, so it has the text of
 * a button, `offer`, with which the user can ask for it.
 */
export function searchSections(text, signal) {
  const listing = (pages) => (group) => showPages(group, pages, (items) => items.map((item) => row(item, item.href)));
  return [
    { heading: "Resources", fill: listing(withoutRepeats(resources(text, signal))) },
    { heading: "Compounds", fill: (group) => showCompounds(group, withoutRepeats(compounds(text, signal)), signal) },
    { heading: "Literals", fill: listing(withoutRepeats(literals(text, signal))) },
    { heading: "Unasserted triples", fill: listing(unasserted(text, signal)), offer: "Search unasserted triples too" },
  ];
}
