// Counts the triples of the compounds in the tree.

import { select } from "./client.js";
import { isParentLink } from "./conditions.js";
import { isNameable, keyOf, listOf, sparqlOf } from "./terms.js";

async function namedCounts(terms, signal) {
  if (!terms.length) return [];
  const query = `SELECT ?c (COUNT(*) AS ?n) { VALUES ?c { ${listOf(terms)} } COMPOUND ?c { ?s ?p ?o } } GROUP BY ?c`;
  const counted = (await select(query, signal)).filter(({ c }) => c).map(({ c, n }) => [c.value, Number(n.value)]);
  return [...terms.map((term) => [keyOf(term), 0]), ...counted];
}

const written = (term) => sparqlOf(term, null, () => "UNDEF");
const conditionOf = ({ description = [] }, isParent) =>
  description.find((condition) => condition[0] === "has" && isParentLink(condition) === isParent);

/**
 * Counts blank compounds whose most telling annotation has one predicate, and which have one parent. The values of that
 * annotation find them all in a single query. A value that several blank nodes share gives no count.
 */
async function blankCounts(terms, signal) {
  const [, predicate] = conditionOf(terms[0], false);
  const parent = conditionOf(terms[0], true);
  const values = terms.map((term, n) => `(${n} ${written(conditionOf(term, false)[2])})`).join(" ");
  const found = `VALUES (?row ?value) { ${values} } ?c ${written(predicate)} ?value .
    ${parent ? `?c rtc:subCompoundOf ${written(parent[2])} .` : ""} FILTER isBlank(?c)`;
  const rows = await select(
    `SELECT ?row ?c (COUNT(?p) AS ?n) {
    { ${found} } UNION { ${found} COMPOUND ?c { ?s ?p ?o } } } GROUP BY ?row ?c`,
    signal,
  );
  const byRow = Map.groupBy(
    rows.filter(({ row }) => row),
    ({ row }) => Number(row.value),
  );
  return [...byRow]
    .filter(([, matches]) => matches.length === 1)
    .map(([n, [match]]) => [keyOf(terms[n]), Number(match.n.value)]);
}

/**
 * Returns a Map from each compound's key to the size of its content. A blank compound that is hard to find has no
 * entry.
 */
export async function countsOf(terms, signal) {
  const known = terms.filter(({ directSize, hasChildren }) => directSize && !hasChildren);
  const annotated = terms.filter((term) => !known.includes(term) && conditionOf(term, false));
  const groups = Map.groupBy(annotated, (term) =>
    JSON.stringify([conditionOf(term, false)[1], conditionOf(term, true)]),
  );
  const fetched = await Promise.all([
    namedCounts(terms.filter(isNameable), signal),
    ...[...groups.values()].map((group) => blankCounts(group, signal)),
  ]);
  return new Map([...known.map((term) => [keyOf(term), term.directSize]), ...fetched.flat()]);
}
