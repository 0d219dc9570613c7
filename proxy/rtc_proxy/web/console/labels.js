// Finds the text by which the console shows a term: its label, or else the end of its IRI.

import { select } from "./client.js";
import { ending, inOrder, isBlank, isNameable, listOf, partsOf, textOf } from "./terms.js";
import { RDF, RDFS } from "./vocabulary.js";

const TOPIC_NAMES = [
  "http://psi.topicmaps.org/iso13250/model/name-type",
  "http://psi.topicmaps.org/iso13250/model/topic-name",
];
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

/**
 * Returns the predicates that give labels, the preferred ones first. They include the data's sub-properties of
 * rdfs:label.
 */
export function labelPredicates() {
  predicates ??= select(
    `SELECT ?p { ?p <${RDFS}subPropertyOf> <${RDFS}label> } ORDER BY ?p LIMIT ${MOST_SUB_PROPERTIES}`,
  ).then((rows) => [
    ...new Set([
      ...USUAL,
      ...rows
        .map(({ p }) => p)
        .filter(isNameable)
        .map(({ value }) => value),
    ]),
  ]);
  predicates.catch(() => (predicates = undefined));
  return predicates;
}

/**
 * Returns the best of some labels, each with the `rank` of its predicate. One in the browser's language is preferred.
 */
function bestOf(labels) {
  const isForeign = ({ label }) => Number(!(label["xml:lang"] ?? LANGUAGE).startsWith(LANGUAGE));
  const inPreference = (a, b) =>
    isForeign(a) - isForeign(b) || a.rank - b.rank || inOrder(a.label.value, b.label.value);
  return labels.filter(({ label }) => label.value.trim()).sort(inPreference)[0]?.label.value;
}

async function storedLabels(iris, signal) {
  const names = listOf(iris);
  if (!names) return new Map();
  const arms = (await labelPredicates()).map((predicate) => `?x <${predicate}> ?label`);
  // A topic map's scoped name is stored as a classic statement, and serves where a topic has no other name. Its
  // predicate is tested by a filter, because Oxigraph would start from a constant, and read every name for each IRI.
  arms.push(
    `?name <${RDF}subject> ?x ; <${RDF}predicate> ?kind ; <${RDF}object> ?label FILTER(STR(?kind) = "${TOPIC_NAMES[0]}")`,
  );
  const union = arms.map((arm, rank) => `{ ${arm} BIND(${rank} AS ?rank) }`).join(" UNION ");
  const rows = await select(
    `SELECT ?x ?label ?rank { VALUES ?x { ${names} } ${union} FILTER isLiteral(?label) }`,
    signal,
  );
  const byIri = Map.groupBy(rows, ({ x }) => x.value);
  return new Map(
    [...byIri].map(([iri, own]) => [iri, bestOf(own.map(({ label, rank }) => ({ label, rank: Number(rank.value) })))]),
  );
}

const namingFacts = (term) => (term.facts ?? []).slice(0, FACTS_IN_A_NAME);

/** Returns the term, and those that the text for it may mention. */
function mentionedBy(term) {
  if (term.type === "triple") return partsOf(term.value).flatMap(mentionedBy);
  return [term, ...namingFacts(term).flatMap(([, ...terms]) => terms)];
}

/** Returns the end of an IRI. The name of a web page or a picture says little without its site, so that is kept too. */
function shortened(iri, parts) {
  const [, host, path] = iri.match(/^https?:\/\/(?:www\.)?([^/]+)\/([^#]*\.(?:html?|php|pdf|jpe?g|png|gif))$/i) ?? [];
  if (!host) return ending(iri, parts);
  return path.split("/").length > parts ? `${host}/…/${ending(iri, parts)}` : `${host}/${path}`;
}

/**
 * Returns a Map from each IRI to its label or its end. Unlabelled IRIs that would read like another get one more
 * segment.
 */
function textsOfIris(terms, stored) {
  const iris = [...new Set(terms.filter(({ type }) => type === "uri").map(({ value }) => value))];
  const alike = Map.groupBy(iris, (iri) => stored.get(iri) ?? shortened(iri, 1));
  return new Map(
    [...alike].flatMap(([text, group]) =>
      group.map((iri) => [iri, group.length > 1 && !stored.get(iri) ? shortened(iri, 2) : text]),
    ),
  );
}

/**
 * Fetches the labels of `terms`, and returns three functions of a term. `label` returns its label, if it has one.
 * `text` returns the text to show for it. `facts` returns the most telling facts of a blank node, as texts.
 */
export async function labelsOf(terms, signal) {
  const mentioned = terms.flatMap(mentionedBy);
  const [ranks, stored] = await Promise.all([labelPredicates(), storedLabels(mentioned, signal)]);
  const iriTexts = textsOfIris(mentioned, stored);

  function label(term) {
    if (!isBlank(term)) return term.type === "uri" ? stored.get(term.value) : undefined;
    const stated = (term.facts ?? []).filter(
      ([kind, p, o]) => kind === "has" && ranks.includes(p.value) && o.type !== "uri",
    );
    return bestOf(stated.map(([, p, o]) => ({ label: o, rank: ranks.indexOf(p.value) })));
  }

  const facts = (term) =>
    namingFacts(term).map(([, ...parts]) => parts.map((part) => (isBlank(part) ? "[]" : text(part))).join(" "));

  function text(term) {
    if (term.type === "triple") return `<< ${partsOf(term.value).map(text).join(" ")} >>`;
    if (term.type === "uri") return iriTexts.get(term.value) ?? textOf(term);
    return label(term) ?? (term.facts?.length ? `[ ${facts(term).join(" ; ")} ]` : textOf(term));
  }

  return { label, text, facts };
}
