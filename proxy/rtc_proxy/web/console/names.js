// Chooses display names for compounds, so that they can be told apart.
//
// A compound has a title: its label, or else the end of its IRI. Many may have the same title, so a compound may also
// have a context: the label of the IRI that its own extends, or more of that IRI. A blank compound without a label is
// called by its annotations, or else by its elements.

import { labelsOf } from "./labels.js";
import { nanopublicationNames } from "./nanopublications.js";
import { ending, inOrder, iriTerm, isBlank, keyOf, TAIL } from "./terms.js";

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

function blankName(term, labels) {
  const label = labels.label(term);
  const [first, second] = labels.facts(term);
  return { title: label ?? first ?? "Blank compound", context: (!label && second) || "" };
}

function iriName(term, labels) {
  const label = labels.label(term);
  const stemLabels = label ? [] : stemsOf(term.value).map((stem) => labels.label(iriTerm(stem)));
  return { title: label ?? lastPart(term.value), context: stemLabels.find(Boolean) ?? "" };
}

/** Adds to the context of names that would read the same. */
function tellApart(names) {
  if (bearers.size > REMEMBERED) bearers.clear();
  for (const { term, title } of names) {
    bearers.set(title, !bearers.has(title) || bearers.get(title) === term.value ? term.value : null);
  }
  const bare = names.filter((name) => !name.context && (bearers.get(name.title) === null || isPart(name)));
  for (const name of bare) name.context = origin(name, 1);
  for (const alike of Map.groupBy(names, ({ title, context }) => `${inBrief(title)}\n${inBrief(context)}`).values()) {
    if (alike.length < 2) continue;
    const parts = [1, 2, 3].find((n) => new Set(alike.map((name) => inBrief(origin(name, n)))).size === alike.length);
    for (const name of alike) {
      const more = parts ? origin(name, parts) : name.term.value;
      name.context = bare.includes(name) || !name.context ? more : `${name.context} · ${more}`;
    }
  }
}

/** Returns a Map from each term's key to its `{ term, title, context }`. No two IRIs get names that read the same. */
export async function namesOf(terms, signal) {
  const iris = terms.filter(({ type }) => type === "uri");
  const stems = iris.flatMap(({ value }) => stemsOf(value)).map(iriTerm);
  const [labels, published] = await Promise.all([
    labelsOf([...terms, ...stems], signal),
    nanopublicationNames(iris, signal),
  ]);
  const nameOf = (term) => {
    if (isBlank(term)) return blankName(term, labels);
    if (term.type !== "uri") return { title: labels.text(term), context: "" };
    const part = published.get(term.value);
    return part ? { ...part, title: labels.label(term) ?? part.title } : iriName(term, labels);
  };
  const names = new Map(
    terms.map((term) => [keyOf(term), { term, ...nameOf(term), isPublished: published.has(term.value) }]),
  );
  tellApart([...names.values()].filter(({ term }) => term.type === "uri"));
  return names;
}

/** Returns the last `parts` segments of the IRI, not counting the one that the name already shows. */
function origin({ term: { value: iri }, title, isPublished }, parts) {
  const isShown = isPublished || title === lastPart(iri);
  return ending(isShown ? iri.slice(0, iri.lastIndexOf(lastPart(iri))).replace(/[._]$/, "") : iri, parts);
}

const isPart = ({ term, title }) => title === lastPart(term.value) && title !== ending(term.value);

/** Returns the start and the end of a long text, which is all that a narrow tree shows of it. */
const inBrief = (text) => (text.length > 24 ? text.slice(0, 14) + text.slice(-TAIL) : text);

/** Returns the text that a name sorts by. The parts of one thing share it, so they are listed together. */
const group = ({ term, title, context, isPublished }) => (isPublished || isBlank(term) ? title : context || title);

/** Orders names for a list: IRIs come before blank nodes. */
export function inNameOrder(a, b) {
  const byKind = Number(isBlank(a.term)) - Number(isBlank(b.term));
  return byKind || inOrder(group(a), group(b)) || inOrder(a.title, b.title) || inOrder(a.term.value, b.term.value);
}
