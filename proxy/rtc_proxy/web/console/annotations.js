// Fetches and shows the annotations of compounds, both their own and those that they inherit.

import { select } from "./client.js";
import { nameButton, quiet, table, termNode } from "./dom.js";
import { namesOf } from "./names.js";
import { inOrder, keyOf, listOf, textOf } from "./terms.js";

const MOST = 2000;
const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const IS_ANNOTATION = `FILTER(?p NOT IN (rtc:elements, rtc:elementOf, rtc:subCompoundOf, <${RDF}reifies>,
  <http://www.w3.org/2006/rdftm/scope>) && !sameTerm(?o, rtc:Compound))`;

/** Returns rows of `c`, `p` and `o`. With `inherited`, it adds the ancestors' annotations, with the ancestor in `from`. */
export async function annotationsOf(terms, inherited, signal) {
  const values = `VALUES ?c { ${listOf(terms)} }`;
  const above = `UNION { { SELECT DISTINCT ?c ?from { ${values} ?c rtc:subCompoundOf+ ?from FILTER(?from != ?c) } } ?from ?p ?o }`;
  const query = `SELECT * { { ${values} ?c ?p ?o } ${inherited ? above : ""} ${IS_ANNOTATION} } LIMIT ${MOST}`;
  const rows = listOf(terms) ? await select(query, signal) : [];
  const order = ({ p, o, from }) => `${from ? 1 : 0} ${textOf(p)} ${textOf(o)}`;
  return rows.sort((a, b) => inOrder(order(a), order(b)));
}

/** Returns a function that takes one of these compounds, and builds the DOM nodes that show its annotations. */
export async function annotationTables(terms, signal) {
  const rows = await annotationsOf(terms, true, signal);
  const names = await namesOf(rows.map(({ from }) => from).filter(Boolean), signal);
  const cells = ({ p, o, from }) => [termNode(p), termNode(o), from ? nameButton(names.get(keyOf(from))) : quiet("itself")];
  return (term) => {
    const own = rows.filter(({ c }) => keyOf(c) === keyOf(term));
    const shown = own.length ? [table(["predicate", "value", "stated on"], own.map(cells))] : [];
    if (rows.length === MOST) return [...shown, quiet("There are more than can be shown here.", "p")];
    return own.length ? shown : [quiet("Nothing is stated of it, or of any compound above it.", "p")];
  };
}
