// Finds the text by which the console shows a term: its label, or else the end of its IRI.

import { select } from "./client.js";
import { inOrder, isBlank, isNameable, listOf, partsOf, textOf } from "./terms.js";
import { RDF, RDFS } from "./vocabulary.js";

const TOPIC_NAMES = ["http://psi.topicmaps.org/iso13250/model/name-type", "http://psi.topicmaps.org/iso13250/model/topic-name"];
const USUAL = [
  `${RDFS}label`,
  "http://www.w3.org/2004/02/skos/core#prefLabel",
  "http://purl.org/dc/terms/title",
  "http://purl.org/dc/elements/1.1/title",
  "http://schema.org/name",
  "https://schema.org/name",
  "http://xmlns.com/foaf/0.1/name",
  ...TOPIC_NAMES,
];
const MOST_SUB_PROPERTIES = 10;
/** A blank node without a label is called by this many of its facts. */
const FACTS_IN_A_NAME = 2;
const LANGUAGE = navigator.language.split("-")[0];
let predicates;

/** Returns the predicates that give labels, the preferred ones first. They include the data's sub-properties of rdfs:label. */
export function labelPredicates() {
  predicates ??= select(`SELECT ?p { ?p <${RDFS}subPropertyOf> <${RDFS}label> } ORDER BY ?p LIMIT ${MOST_SUB_PROPERTIES}`)
    .then((rows) => [...new Set([...USUAL, ...rows.map(({ p }) => p).filter(isNameable).map(({ value }) => value)])]);
  predicates.catch(() => (predicates = undefined));
  return predicates;
}

/** Returns the best of some labels, each with the `rank` of its predicate. One in the browser's language is preferred. */
function bestOf(labels) {
  const isForeign = ({ label }) => Number(!(label["xml:lang"] ?? LANGUAGE).startsWith(LANGUAGE));
  const inPreference = (a, b) => isForeign(a) - isForeign(b) || a.rank - b.rank || inOrder(a.label.value, b.label.value);
  return labels.filter(({ label }) => label.value.trim()).sort(inPreference)[0]?.label.value;
}

async function storedLabels(iris, signal) {
  const names = listOf(iris);
  if (!names) return new Map();
  const arms = (await labelPredicates()).map((predicate) => `?x <${predicate}> ?label`);
  // A topic map's scoped name is stored as a classic statement, and serves where a topic has no other name.
  arms.push(`?name <${RDF}subject> ?x ; <${RDF}predicate> <${TOPIC_NAMES[0]}> ; <${RDF}object> ?label`);
  const union = arms.map((arm, rank) => `{ ${arm} BIND(${rank} AS ?rank) }`).join(" UNION ");
  const rows = await select(`SELECT ?x ?label ?rank { VALUES ?x { ${names} } ${union} FILTER isLiteral(?label) }`, signal);
  const byIri = Map.groupBy(rows, ({ x }) => x.value);
  return new Map([...byIri].map(([iri, own]) => [iri, bestOf(own.map(({ label, rank }) => ({ label, rank: Number(rank.value) })))]));
}

const namingFacts = (term) => (term.facts ?? []).slice(0, FACTS_IN_A_NAME);

/** Returns the term, and those that the text for it may mention. */
function mentionedBy(term) {
  if (term.type === "triple") return partsOf(term.value).flatMap(mentionedBy);
  return [term, ...namingFacts(term).flatMap(([, ...terms]) => terms)];
}

/**
 * Fetches the labels of `terms`, and returns three functions of a term. `label` returns its label, if it has one.
 * `text` returns the text to show for it. `facts` returns the most telling facts of a blank node, as texts.
 */
export async function labelsOf(terms, signal) {
  const [ranks, stored] = await Promise.all([labelPredicates(), storedLabels(terms.flatMap(mentionedBy), signal)]);

  function label(term) {
    if (!isBlank(term)) return term.type === "uri" ? stored.get(term.value) : undefined;
    const stated = (term.facts ?? []).filter(([kind, p, o]) => kind === "has" && ranks.includes(p.value) && o.type !== "uri");
    return bestOf(stated.map(([, p, o]) => ({ label: o, rank: ranks.indexOf(p.value) })));
  }

  const facts = (term) => namingFacts(term).map(([, ...parts]) => parts.map((part) => (isBlank(part) ? "[]" : text(part))).join(" "));

  function text(term) {
    if (term.type === "triple") return `<< ${partsOf(term.value).map(text).join(" ")} >>`;
    return label(term) ?? (term.facts?.length ? `[ ${facts(term).join(" ; ")} ]` : textOf(term));
  }

  return { label, text, facts };
}
