// Finds where a triple came from: the compounds that hold it, and the compounds above those.

import { health, select } from "./client.js";
import { patternOf } from "./descriptions.js";
import { lineageOf } from "./lineage.js";
import { isBlank, isNameable, isTrue, keyOf, listOf, sparqlOf } from "./terms.js";

export const MOST_HOLDERS = 40;
const MOST_CANDIDATES = 5000;
/** These engines give a blank node the same label in every answer. */
const KEEP_LABELS = ["oxigraph", "rdf4j", "graphdb"];

/**
 * Writes the triple as a `pattern`. Each term that no query can name becomes a variable, which `where` narrows by the
 * term's description. `unnamed` lists those terms, in the order of their variables.
 */
function tripleInSparql(triple, dialect) {
  const unnamed = [];
  const numberOf = (term) => unnamed.findIndex(({ type, value }) => type === term.type && value === term.value);
  const standIn = (term) => `?b${numberOf(term) < 0 ? unnamed.push(term) - 1 : numberOf(term)}`;
  const pattern = triple.map((term) => sparqlOf(term, dialect, standIn)).join(" ");
  const narrowing = (term, n) => (term.description ? patternOf(term.description, `?b${n}`) : isBlank(term) ? `FILTER isBlank(?b${n})` : "");
  return { pattern, unnamed, where: unnamed.map(narrowing).join(" ") };
}

/**
 * Returns the rows that say which compounds hold the triple directly, and whether it is asserted. If the triple has blank
 * nodes, other triples may match its pattern too; `isPicked` then says that its rows were picked out by the nodes' labels.
 */
async function directRows({ pattern, unnamed, where }, engine, signal) {
  const limit = unnamed.length ? MOST_CANDIDATES : MOST_HOLDERS + 1;
  const rows = await select(`SELECT * {
    { SELECT * { ${where} COMPOUND DIRECT ?first { ${pattern} } } LIMIT ${limit} }
    UNION { SELECT * { ${where} ${pattern} BIND(true AS ?asserted) } LIMIT ${limit} } }`, signal);
  const labelsIn = (row) => JSON.stringify(unnamed.map((_, n) => keyOf(row[`b${n}`])));
  const isWhole = !unnamed.length || rows.length < limit;
  if (isWhole && new Set(rows.map(labelsIn)).size < 2) return { rows, isPicked: false };
  const own = rows.filter((row) => unnamed.every(({ value }, n) => row[`b${n}`].value === value));
  if (isWhole && own.length && KEEP_LABELS.includes(engine)) return { rows: own, isPicked: true };
  throw new Error("Its blank nodes can't be told from those of other triples, so its compounds can't be found.");
}

/** Returns the lineage of the direct holders, of which at least one is blank, so that only the triple's pattern can find it. */
async function lineageByPattern(triple, { pattern, where }, signal) {
  const holders = `{ SELECT DISTINCT ?first { ${where} COMPOUND DIRECT ?first { ${pattern} } } LIMIT ${MOST_HOLDERS} }`;
  const lineage = await lineageOf(holders, signal, true);
  // A blank holder's annotations may be those of many other compounds, so its description also says that it holds this triple.
  if (triple.every((term) => isNameable(term) || term.type.endsWith("literal"))) {
    for (const { term, isFirst } of lineage.compounds) if (isFirst) term.description?.push(["holds", ...triple]);
  }
  return lineage;
}

/**
 * Returns whether the triple `isAsserted`, and as `compounds` the lineage of its direct holders. `hasMoreHolders` says that
 * some of those were left out. Triples of one resource often have the same holders, so callers may share a Map of `lineages`.
 */
export async function provenanceOf(triple, signal, lineages = new Map()) {
  const { dialect, engine } = await health;
  const written = tripleInSparql(triple, dialect);
  const { rows, isPicked } = await directRows(written, engine, signal);
  const holders = rows.map(({ first }) => first).filter(Boolean);
  let lineage = { compounds: [], isCut: false };
  if (!holders.every(isNameable)) {
    if (isPicked) throw new Error("Its blank nodes can't be told from those of other triples, so its blank compounds can't be found.");
    lineage = await lineageByPattern(triple, written, signal);
  } else if (holders.length) {
    const pattern = `VALUES ?first { ${listOf(holders.slice(0, MOST_HOLDERS)).split(" ").sort().join(" ")} }`;
    if (!lineages.has(pattern)) lineages.set(pattern, lineageOf(pattern, signal));
    lineage = await lineages.get(pattern);
  }
  return { ...lineage, isAsserted: rows.some(({ asserted }) => isTrue(asserted)), hasMoreHolders: holders.length > MOST_HOLDERS };
}
