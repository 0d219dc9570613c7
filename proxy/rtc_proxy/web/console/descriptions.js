// Finds a blank node again by its description.
//
// No SPARQL query can name a blank node, and its label may change from one answer to the next. So the console refers to
// one by a description: a list of conditions that the node meets. Each condition is an array:
//
//   ["compound"]             the node is a compound
//   ["has", p, o]            the graph has the triple `node p o`
//   ["holds", s, p, o]       the triple is a direct element of the node
//   ["contains", s, p, o]    the triple is in the node's content, and the node has sub-compounds
//
// "not has", "not holds" and "not contains" are their negations. A blank node among the terms stands for any blank
// node.

import { select } from "./client.js";
import { isParentLink } from "./conditions.js";
import { DAMAGED_LINK } from "./term-codec.js";
import { isBlank, isNameable, sparqlOf } from "./terms.js";

const PATTERNS = new Map([
  ["compound", (node) => `COMPOUND ${node} {}`],
  ["has", (node, terms) => `${node} ${terms} .`],
  ["holds", (node, terms) => `COMPOUND DIRECT ${node} { ${terms} }`],
  ["contains", (node, terms) => `COMPOUND ${node} { ${terms} } FILTER EXISTS { [] rtc:subCompoundOf ${node} }`],
]);

/** This error says that several blank nodes meet a description. `pattern` matches them all as `?c`. */
export class Ambiguous extends Error {
  constructor(pattern) {
    super("Several blank nodes fit this description, so a query can't find the one that is meant.");
    this.pattern = pattern;
  }
}

/** Returns a graph pattern that binds `variable`, once each, to the blank nodes that meet the description. */
export function patternOf(description, variable) {
  const [joined, filters] = [[], []];
  // A parent may have thousands of sub-compounds, so the other conditions come first.
  const parentLast = (a, b) => Number(isParentLink(a)) - Number(isParentLink(b));
  for (const [kind, ...terms] of description.toSorted(parentLast)) {
    const negated = String(kind).startsWith("not ");
    const build = PATTERNS.get(negated ? kind.slice(4) : kind);
    if (!build) throw new Error(DAMAGED_LINK);
    const others = [];
    const standIn = (term) => {
      if (!isBlank(term)) throw new Error(DAMAGED_LINK);
      others.push(`${variable}_${filters.length}_${others.length}`);
      return others.at(-1);
    };
    const pattern = build(variable, terms.map((term) => sparqlOf(term, null, standIn)).join(" "));
    if (negated || others.length || kind === "compound") {
      const body = [pattern, ...others.map((other) => `FILTER isBlank(${other})`)].join(" ");
      filters.push(`FILTER ${negated ? "NOT " : ""}EXISTS { ${body} }`);
    } else {
      joined.push(pattern);
    }
  }
  if (!joined.length) joined.push(`COMPOUND ${variable} {}`);
  return [...joined, `FILTER isBlank(${variable})`, ...filters].join("\n  ");
}

/**
 * Returns a function that puts an IRI or a described blank node into a query. That function takes a spare variable, and
 * returns the `node` to write in triple patterns and the pattern `where` that must stand beside them.
 * A description is checked first: it must fit exactly one node, or the query would mix up several.
 */
export async function locate(term, signal) {
  if (isNameable(term)) return () => ({ node: `<${term.value}>`, where: "" });
  if (!term.description) throw new Error("No query can name this node.");
  const pattern = patternOf(term.description, "?c");
  const { length } = await select(`SELECT ?c { ${pattern} } LIMIT 2`, signal);
  if (length > 1) throw new Ambiguous(pattern);
  if (!length)
    throw new Error("No blank node fits this description. Its triples may have changed since the link was made.");
  return (variable) => ({ node: variable, where: patternOf(term.description, variable) });
}

/** Returns a pattern that binds `variable` to a located term. */
export function binding(located, variable) {
  const { node, where } = located(variable);
  return where || `VALUES ${variable} { ${node} }`;
}

/** Tells whether a located term is a compound. */
export async function isCompound(located, signal) {
  const { node, where } = located("?c");
  return (await select(`SELECT (1 AS ?one) { ${where} FILTER EXISTS { COMPOUND ${node} {} } }`, signal)).length > 0;
}
