// Names the four parts of a nanopublication after what it says.
//
// Their IRIs all end in the same few words, such as `assertion` and `Head`, and the rest is a hash. So each part gets
// the nanopublication's label, or else a summary of its assertion.

import { select } from "./client.js";
import { labelsOf } from "./labels.js";
import { clipped, isLiteral, listOf } from "./terms.js";
import { RDF } from "./vocabulary.js";

const NP = "http://www.nanopub.org/nschema#";
const PARTS = { hasAssertion: "assertion", hasProvenance: "provenance", hasPublicationInfo: "publication info" };
/** Only compounds whose IRI ends like this are looked up, so other data costs no request. */
const LOOKS_LIKE_A_PART = /(head|assertion|provenance|pub(lication)?_?info)$/i;
const MOST_TRIPLES = 10_000;
const LONGEST = 120;

async function partsAmong(terms, signal) {
  const arms = Object.entries(PARTS).map(
    ([link, part]) =>
      `{ VALUES ?c { ${listOf(terms)} } ?np <${NP}${link}> ?c ; <${NP}hasAssertion> ?assertion BIND("${part}" AS ?part) }`,
  );
  const heads = listOf(terms.filter(({ value }) => /head$/i.test(value)));
  if (heads)
    arms.push(`{ VALUES ?c { ${heads} } COMPOUND ?c { ?np <${NP}hasAssertion> ?assertion } BIND("head" AS ?part) }`);
  return select(`SELECT * { ${arms.join(" UNION ")} }`, signal);
}

/** Summarises an assertion by the labels in it, or else by its longest text, or else by one of its triples. */
function summaryOf(triples, labels) {
  const sorted = triples.toSorted((a, b) =>
    JSON.stringify([a.p, a.s, a.o]).localeCompare(JSON.stringify([b.p, b.s, b.o])),
  );
  const named = sorted.filter(({ s, o }) => isLiteral(o) && o.value === labels.label(s)).map(({ o }) => o.value);
  if (named.length) return [...new Set(named)].join(", ");
  const [longest] = sorted
    .filter(({ o }) => isLiteral(o) && /\p{L}\s+\p{L}/u.test(o.value))
    .sort((a, b) => b.o.value.length - a.o.value.length);
  if (longest) return longest.o.value;
  const { s, p, o } = sorted.find((triple) => triple.p.value !== `${RDF}type`) ?? sorted[0];
  return [s, p, o]
    .filter((term) => !LOOKS_LIKE_A_PART.test(term.value))
    .map(labels.text)
    .join(" ");
}

/** Returns a Map from the IRI of each nanopublication part among `terms` to its `{ title, context }`. */
export async function nanopublicationNames(terms, signal) {
  const candidates = terms.filter(({ type, value }) => type === "uri" && LOOKS_LIKE_A_PART.test(value));
  const parts = listOf(candidates) ? await partsAmong(candidates, signal) : [];
  const assertions = listOf(parts.map(({ assertion }) => assertion));
  if (!assertions) return new Map();
  const triples = await select(
    `SELECT * { VALUES ?c { ${assertions} } COMPOUND ?c { ?s ?p ?o } } LIMIT ${MOST_TRIPLES}`,
    signal,
  );
  const labels = await labelsOf([...parts.map(({ np }) => np), ...triples.map(({ s }) => s)], signal);
  const contents = Map.groupBy(triples, ({ c }) => c.value);
  return new Map(
    parts.map(({ c, np, assertion, part }) => {
      const content = contents.get(assertion.value);
      const title = labels.label(np) ?? (content ? summaryOf(content, labels) : labels.text(np));
      return [c.value, { title: clipped(title, LONGEST), context: part.value }];
    }),
  );
}
