// Fetches some compounds with all the compounds above them, and works out what each one inherits.

import { selectDescribed } from "./blank-nodes.js";
import { labelsOf } from "./labels.js";
import { namesOf } from "./names.js";
import { inOrder, isBlank, isLiteral, isTrue, keyOf, textOf } from "./terms.js";
import { SUB_COMPOUND_OF, withoutMembership } from "./vocabulary.js";

const MOST_ROWS = 3000;

/**
 * Fetches the compounds that `pattern` binds to `?first`, and their ancestors. Returns them as `compounds`, and says
 * whether the answer `isCut` for its size. A compound is `{ term, isFirst, annotations, parents }`.
 */
export async function lineageOf(pattern, signal, expectBlanks = false) {
  const selection = `SELECT ?c ?isFirst ?p ?o {
    { SELECT DISTINCT ?c (sameTerm(?c, ?first) AS ?isFirst) { ${pattern} ?first rtc:subCompoundOf* ?c FILTER(!isLiteral(?c)) } }
    OPTIONAL { ?c ?p ?o ${withoutMembership("?p", "?o")} } } LIMIT ${MOST_ROWS}`;
  const rows = await selectDescribed(selection, ["c", "o"], signal, { compounds: ["c"], expectBlanks });
  const compounds = new Map();
  for (const [key, own] of Map.groupBy(rows, ({ c }) => keyOf(c))) {
    const statements = new Map(own.filter(({ p }) => p).map(({ p, o }) => [JSON.stringify([p.value, keyOf(o)]), { p, o }]));
    compounds.set(key, { term: own[0].c, isFirst: own.some(({ isFirst }) => isTrue(isFirst)), statements: [...statements.values()] });
  }
  for (const compound of compounds.values()) {
    const isParentLink = ({ p }) => p.value === SUB_COMPOUND_OF;
    const order = ({ p, o }) => `${textOf(p)} ${isBlank(o) ? "" : textOf(o)}`;
    compound.annotations = compound.statements.filter((each) => !isParentLink(each)).sort((a, b) => inOrder(order(a), order(b)));
    compound.parents = compound.statements.filter((each) => isParentLink(each) && !isLiteral(each.o))
      .map(({ o }) => compounds.get(keyOf(o))).filter(Boolean);
  }
  return { compounds: [...compounds.values()], isCut: rows.length === MOST_ROWS };
}

/** Returns the compound's annotations as `{ p, o, from }`: its own, and then those that it inherits `from` ever farther up. */
export function withInherited(compound) {
  const reached = new Set([compound]);
  for (const each of reached) for (const parent of each.parents) reached.add(parent);
  return [...reached].flatMap((each) => each.annotations.map(({ p, o }) => ({ p, o, from: each === compound ? undefined : each.term })));
}

/** Fetches what it takes to show these compounds: their `names`, and the `labels` of the terms in their annotations. */
export async function textsFor(compounds, signal) {
  const stated = compounds.flatMap(({ annotations }) => annotations.flatMap(({ p, o }) => [p, o]));
  const [names, labels] = await Promise.all([namesOf(compounds.map(({ term }) => term), signal), labelsOf(stated, signal)]);
  return { names, labels };
}
