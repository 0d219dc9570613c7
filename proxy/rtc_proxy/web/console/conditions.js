// Chooses the conditions that tell a blank node from the others in the same answer.
//
// A node has `facts`, a Map from each fact's key to the fact, which has the form of a condition in descriptions.js.

import { encodeTerm } from "./term-codec.js";
import { inOrder, isLiteral } from "./terms.js";
import { SUB_COMPOUND_OF } from "./vocabulary.js";

/** A description starts with at most this many conditions of each kind, so that it fits in a URL. */
const FIRST_CONDITIONS = { has: 4, holds: 2, contains: 2 };

export const keyOfFact = ([kind, ...terms]) => JSON.stringify([kind, ...terms.map(encodeTerm)]);
export const isParentLink = ([kind, predicate]) => kind === "has" && predicate?.value === SUB_COMPOUND_OF;

/**
 * Sets each node's `ranked` facts, the most telling first: those that the fewest other nodes share, and literal values.
 */
export function rank(nodes) {
  const shared = new Map();
  for (const { facts } of nodes) for (const key of facts.keys()) shared.set(key, (shared.get(key) ?? 0) + 1);
  for (const node of nodes) {
    const scored = [...node.facts].map(([key, fact]) => ({
      key,
      fact,
      score: [Number(isParentLink(fact)), shared.get(key), Number(fact[0] !== "has"), Number(!isLiteral(fact.at(-1)))],
    }));
    scored.sort((a, b) => a.score.map((part, n) => part - b.score[n]).find(Boolean) || inOrder(a.key, b.key));
    node.ranked = scored.map(({ fact }) => fact);
  }
}

/**
 * Chooses `conditions` that `node` meets and the `others` don't. `isUnique` is false if another has the very same
 * facts, and `isTelling` is false if nothing is known of the node but its parent.
 */
export function conditionsFor(node, others) {
  const firstOfKind = Object.entries(FIRST_CONDITIONS).flatMap(([kind, count]) =>
    node.ranked.filter((fact) => fact[0] === kind && !isParentLink(fact)).slice(0, count),
  );
  const conditions = [...firstOfKind, ...node.ranked.filter(isParentLink).slice(0, 1)];
  const keys = conditions.map(keyOfFact);
  let alike = others.filter((other) => other !== node && keys.every((key) => other.facts.has(key)));
  let isUnique = true;
  while (alike.length) {
    const [other] = alike;
    const own = node.ranked.find((fact) => !other.facts.has(keyOfFact(fact)));
    // A node's lack of a fact is only certain if all its facts of that kind were fetched.
    const foreign = other.ranked.find((fact) => !node.facts.has(keyOfFact(fact)) && !node.missing.has(fact[0]));
    if (!own && !foreign) isUnique = false;
    else conditions.push(own ?? [`not ${foreign[0]}`, ...foreign.slice(1)]);
    const key = (own ?? foreign) && keyOfFact(own ?? foreign);
    alike = alike.slice(1).filter((each) => !key || each.facts.has(key) === Boolean(own));
  }
  return { conditions, isUnique, isTelling: firstOfKind.length > 0 };
}
