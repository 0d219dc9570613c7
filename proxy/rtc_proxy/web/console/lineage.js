// Fetches some compounds with all the compounds above them, and works out what each one inherits.

import { selectDescribed } from "./blank-nodes.js";
import { labelsOf } from "./labels.js";
import { namesOf } from "./names.js";
import { inOrder, isBlank, isLiteral, keyOf, textOf } from "./terms.js";
import { SUB_COMPOUND_OF, withoutMembership } from "./vocabulary.js";

const MOST_ROWS = 5000;

/**
 * Fetches the compounds that `pattern` binds to `?first`, and their ancestors. Returns them as `compounds`, and says
 * in `isCut` whether the answer reached its limit. A compound is `{ term, annotations, parents, firstFor }`.
 *
 * One pattern may serve several look-ups, which it numbers in `?number`; without that variable the number is 0.
 * `firstFor` has the numbers of the look-ups that found the compound itself, so it is empty for a mere ancestor.
 */
export async function lineageOf(pattern, signal, expectBlanks = false) {
  const selection = `SELECT ?c ?firstFor ?p ?o {
    { SELECT DISTINCT ?c (IF(sameTerm(?c, ?first), COALESCE(?number, 0), -1) AS ?firstFor) {
      ${pattern} ?first rtc:subCompoundOf* ?c FILTER(!isLiteral(?c)) } }
    OPTIONAL { ?c ?p ?o ${withoutMembership("?p", "?o")} } } LIMIT ${MOST_ROWS}`;
  const rows = await selectDescribed(selection, ["c", "o"], signal, { compounds: ["c"], expectBlanks });
  const compounds = new Map();
  for (const [key, own] of Map.groupBy(rows, ({ c }) => keyOf(c))) {
    const statements = new Map(
      own.filter(({ p }) => p).map(({ p, o }) => [JSON.stringify([p.value, keyOf(o)]), { p, o }]),
    );
    const firstFor = new Set(own.map((row) => Number(row.firstFor.value)).filter((number) => number >= 0));
    compounds.set(key, { term: own[0].c, firstFor, statements: [...statements.values()] });
  }
  for (const compound of compounds.values()) {
    const isParentLink = ({ p }) => p.value === SUB_COMPOUND_OF;
    const order = ({ p, o }) => `${textOf(p)} ${isBlank(o) ? "" : textOf(o)}`;
    compound.annotations = compound.statements
      .filter((each) => !isParentLink(each))
      .sort((a, b) => inOrder(order(a), order(b)));
    compound.parents = compound.statements
      .filter((each) => isParentLink(each) && !isLiteral(each.o))
      .map(({ o }) => compounds.get(keyOf(o)))
      .filter(Boolean);
  }
  return { compounds: [...compounds.values()], isCut: rows.length === MOST_ROWS };
}

/** Returns the compounds and all above them, each once, the nearest first. */
export function withAncestors(compounds) {
  const reached = new Set(compounds);
  for (const each of reached) for (const parent of each.parents) reached.add(parent);
  return [...reached];
}

/**
 * Returns the compound's annotations as `{ p, o, from }`: its own, and then those that it inherits `from` ever farther
 * up.
 */
export function withInherited(compound) {
  return withAncestors([compound]).flatMap((each) =>
    each.annotations.map(({ p, o }) => ({ p, o, from: each === compound ? undefined : each.term })),
  );
}

/**
 * Fetches what it takes to show these compounds: their `names`, and `labels` for them and for the terms of their
 * annotations.
 */
export async function textsFor(compounds, signal) {
  const stated = compounds.flatMap(({ term, annotations }) => [term, ...annotations.flatMap(({ p, o }) => [p, o])]);
  const [names, labels] = await Promise.all([
    namesOf(
      compounds.map(({ term }) => term),
      signal,
    ),
    labelsOf(stated, signal),
  ]);
  return { names, labels };
}
