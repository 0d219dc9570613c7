// Finds where triples came from: the compounds that hold each, and the compounds above those.

import { health, select } from "./client.js";
import { patternOf } from "./descriptions.js";
import { lineageOf, withAncestors } from "./lineage.js";
import { isBlank, isLiteral, isNameable, isTrue, keyOf, listOf, sparqlOf } from "./terms.js";

export const MOST_HOLDERS = 40;
const MOST_CANDIDATES = 5000;
/** These engines give a blank node the same label in every answer. */
const KEEP_LABELS = ["oxigraph", "rdf4j", "graphdb"];

const isSimple = (triple) =>
  triple.every((term) => isNameable(term) || (isLiteral(term) && sparqlOf(term, null, () => "")));
const numberOf = ({ number }) => Number(number?.value ?? 0);

/**
 * Writes the triple as a `pattern`. Each term that no query can name becomes a variable, which `where` narrows by the
 * term's description. `unnamed` lists those terms, in the order of their variables.
 */
function oneInSparql(triple, dialect) {
  const unnamed = [];
  const positionOf = (term) => unnamed.findIndex(({ type, value }) => type === term.type && value === term.value);
  const standIn = (term) => `?b${positionOf(term) < 0 ? unnamed.push(term) - 1 : positionOf(term)}`;
  const pattern = triple.map((term) => sparqlOf(term, dialect, standIn)).join(" ");
  const narrowing = (term, n) =>
    term.description ? patternOf(term.description, `?b${n}`) : isBlank(term) ? `FILTER isBlank(?b${n})` : "";
  return { pattern, unnamed, where: unnamed.map(narrowing).join(" ") };
}

/** Writes several triples of IRIs and literals as one pattern, in which `?number` says which of them matched. */
function severalInSparql(triples) {
  const rows = triples.map((triple, number) => `(${number} ${triple.map((term) => sparqlOf(term)).join(" ")})`);
  return { pattern: "?ts ?tp ?to", where: `VALUES (?number ?ts ?tp ?to) { ${rows.join(" ")} }` };
}

/**
 * Returns a row with `first` for each compound that holds a matching triple directly, and one with `asserted` for each
 * assertion.
 */
function directRows({ pattern, where }, limit, signal) {
  return select(
    `SELECT * {
    { SELECT * { ${where} COMPOUND DIRECT ?first { ${pattern} } } LIMIT ${limit} }
    UNION { SELECT * { ${where} ${pattern} BIND(true AS ?asserted) } LIMIT ${limit} } }`,
    signal,
  );
}

/**
 * Turns the direct rows of `triples` into their provenance. A blank holder has no name, so it is found again by
 * `written`.
 */
async function withLineage(triples, written, rows, signal) {
  const holders = rows.filter(({ first }) => first);
  const most = MOST_HOLDERS * triples.length;
  let lineage = { compounds: [], isCut: false };
  if (!holders.every(({ first }) => isNameable(first))) {
    const pattern = `{ SELECT DISTINCT ?number ?first { ${written.where} COMPOUND DIRECT ?first { ${written.pattern} } } LIMIT ${most} }`;
    lineage = await lineageOf(pattern, signal, true);
  } else if (holders.length) {
    const pairs = holders.slice(0, most).map((row) => `(${numberOf(row)} ${listOf([row.first])})`);
    lineage = await lineageOf(`VALUES (?number ?first) { ${pairs.join(" ")} }`, signal);
  }
  return triples.map((triple, number) => {
    const own = rows.filter((row) => numberOf(row) === number);
    const direct = lineage.compounds.filter(({ firstFor }) => firstFor.has(number));
    // A blank holder's annotations may be those of many other compounds, so its description also names a triple that it
    // holds.
    for (const { term, firstFor } of direct) {
      if (isSimple(triple) && number === Math.min(...firstFor)) term.description?.push(["holds", ...triple]);
    }
    const hasMoreHolders = own.filter(({ first }) => first).length > direct.length;
    return {
      direct,
      compounds: withAncestors(direct),
      isAsserted: own.some(({ asserted }) => isTrue(asserted)),
      hasMoreHolders,
      isCut: lineage.isCut,
    };
  });
}

/**
 * Returns whether the triple `isAsserted`, its `direct` holders, and as `compounds` those with their ancestors.
 * `hasMoreHolders` and `isCut` say that some holders, or some annotations, were left out for their number.
 */
export async function provenanceOf(triple, signal) {
  const { dialect, engine } = await health;
  const written = oneInSparql(triple, dialect);
  const { unnamed } = written;
  const candidates = await directRows(written, unnamed.length ? MOST_CANDIDATES : MOST_HOLDERS + 1, signal);
  // The pattern of a triple with blank nodes may match other triples too. Where labels last, they pick out its own
  // rows.
  const hasLastingName = (term) => !isBlank(term) || (KEEP_LABELS.includes(engine) && !term.lacksLabel);
  const rows = candidates.filter((row) =>
    unnamed.every((term, n) => !hasLastingName(term) || row[`b${n}`].value === term.value),
  );
  const matches = new Set(rows.map((row) => JSON.stringify(unnamed.map((_, n) => keyOf(row[`b${n}`])))));
  const needsPattern = rows.some(({ first }) => first && !isNameable(first));
  if (matches.size > 1 || candidates.length >= MOST_CANDIDATES || (needsPattern && rows.length < candidates.length)) {
    throw new Error("Its blank nodes can't be told from those of other triples, so its compounds can't be found.");
  }
  return (await withLineage([triple], written, rows, signal))[0];
}

/**
 * Returns a promise of each triple's provenance. Those of IRIs and literals share two requests, unless they have many
 * holders.
 */
export function provenanceOfEach(triples, signal) {
  const simple = triples.filter(isSimple);
  const together = async () => {
    const written = severalInSparql(simple);
    const most = MOST_HOLDERS * simple.length;
    const rows = await directRows(written, most + 1, signal);
    const fits = rows.filter(({ first }) => first).length <= most;
    return fits ? withLineage(simple, written, rows, signal) : simple.map((triple) => provenanceOf(triple, signal));
  };
  const shared = simple.length > 1 && together();
  return triples.map((triple) =>
    shared && simple.includes(triple)
      ? shared.then((all) => all[simple.indexOf(triple)])
      : provenanceOf(triple, signal),
  );
}
