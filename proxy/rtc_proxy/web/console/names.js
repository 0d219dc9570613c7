// Chooses display names for compounds, so that they can be told apart.
//
// A compound has a title: its label, or else the end of its IRI. Many have the same, such as the `assertion` of
// each nanopublication. So it may also have a context: the label of the IRI that its own extends, or more of that IRI.

import { select } from "./client.js";
import { ending, inOrder, iriTerm, keyOf, listOf, TAIL, textOf } from "./terms.js";

export const LABELS = [
  "http://www.w3.org/2000/01/rdf-schema#label",
  "http://www.w3.org/2004/02/skos/core#prefLabel",
  "http://purl.org/dc/terms/title",
  "http://purl.org/dc/elements/1.1/title",
  "http://schema.org/name",
  "https://schema.org/name",
];
const LANGUAGE = navigator.language.split("-")[0];
const REMEMBERED = 20_000;
/** This maps each title to the one compound that was seen with it, or to null if several were. */
const bearers = new Map();

/** Returns the IRI's last part. A very long one may end in a word of its own, as in `NP1234….assertion`. */
function lastPart(iri) {
  return ending(iri).match(/^.{24,}[._]([A-Za-z]{3,20})$/)?.[1] ?? ending(iri);
}

/** Returns the IRI less its last part, both without and with the separator, since either may have a label. */
function stemsOf(iri) {
  const stem = iri.slice(0, iri.lastIndexOf(lastPart(iri)));
  return /\/\/.+[/#]./.test(stem) ? [stem.replace(/[/#._]+$/, ""), stem] : [];
}

async function labelsOf(iris, signal) {
  const names = listOf(iris.map(iriTerm));
  const arms = LABELS.map((p, rank) => `{ ?x <${p}> ?label BIND(${rank} AS ?rank) }`);
  const query = `SELECT * { VALUES ?x { ${names} } ${arms.join(" UNION ")} FILTER isLiteral(?label) }`;
  const rows = names ? await select(query, signal) : [];
  const foreign = ({ label }) => Number(!(label["xml:lang"] ?? LANGUAGE).startsWith(LANGUAGE));
  rows.sort((a, b) => foreign(b) - foreign(a) || b.rank.value - a.rank.value || inOrder(b.label.value, a.label.value));
  return new Map(rows.filter(({ label }) => label.value.trim()).map(({ x, label }) => [x.value, label.value]));
}

function groups(items, keyOfItem) {
  const found = new Map();
  for (const item of items) found.set(keyOfItem(item), [...(found.get(keyOfItem(item)) ?? []), item]);
  return [...found.values()];
}

/** Returns a Map from each term's key to its `{ term, title, context }`. No two of these names read the same. */
export async function namesOf(terms, signal) {
  const iris = terms.filter(({ type }) => type === "uri").map(({ value }) => value);
  const labels = await labelsOf(iris.flatMap((iri) => [iri, ...stemsOf(iri)]), signal);
  const names = new Map();
  if (bearers.size > REMEMBERED) bearers.clear();
  for (const term of terms) {
    const own = term.type === "uri" && labels.get(term.value);
    const stems = term.type === "uri" && !own ? stemsOf(term.value) : [];
    const title = own || (term.type === "uri" ? lastPart(term.value) : textOf(term));
    names.set(keyOf(term), { term, title, context: stems.map((stem) => labels.get(stem)).find(Boolean) ?? "" });
    bearers.set(title, !bearers.has(title) || bearers.get(title) === keyOf(term) ? keyOf(term) : null);
  }
  const unlabelled = [...names.values()].filter((name) => !name.context && (bearers.get(name.title) === null || isPart(name)));
  for (const name of unlabelled) name.context = origin(name, 1);
  for (const alike of groups(names.values(), ({ title, context }) => `${inBrief(title)}\n${inBrief(context)}`)) {
    if (alike.length < 2) continue;
    const parts = [1, 2, 3].find((n) => new Set(alike.map((name) => inBrief(origin(name, n)))).size === alike.length);
    for (const name of alike) {
      const more = parts ? origin(name, parts) : name.term.value;
      name.context = unlabelled.includes(name) || !name.context ? more : `${name.context} · ${more}`;
    }
  }
  return names;
}

/** Returns the last `parts` segments of the IRI, not counting the one that the title already shows. */
function origin({ term, title }, parts) {
  if (term.type !== "uri") return term.value;
  return ending(title === lastPart(term.value) ? term.value.slice(0, term.value.lastIndexOf(title)).replace(/[._]$/, "") : term.value, parts);
}

const isPart = ({ term, title }) => term.type === "uri" && title === lastPart(term.value) && title !== ending(term.value);

/** Returns the start and the end of a long text, which is all that a narrow tree shows of it. */
const inBrief = (text) => (text.length > 24 ? text.slice(0, 14) + text.slice(-TAIL) : text);

export const inNameOrder = (a, b) => inOrder(a.context || a.title, b.context || b.title) || inOrder(a.title, b.title);
