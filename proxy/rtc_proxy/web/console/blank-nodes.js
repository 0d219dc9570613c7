// Fetches rows together with what is known of the blank nodes in them, and gives each such node a description.
//
// A blank node's label holds only within one answer, so the rows and the nodes' triples must come in the same answer.
// descriptions.js explains what a description is.

import { select } from "./client.js";
import { conditionsFor, isParentLink, keyOfFact, rank } from "./conditions.js";
import { patternOf } from "./descriptions.js";
import { decodeTerm } from "./term-codec.js";
import { isBlank, isLiteral, isNameable, isTrue } from "./terms.js";
import { RDF, withoutMembership } from "./vocabulary.js";

const MOST_STATEMENTS = 20_000;
/**
 * The store cuts the list of a compound's elements to this many characters, because a few are enough to tell it apart.
 */
const SAMPLE_LENGTH = 4000;
const LONGEST_VALUE = 200;
/**
 * These kinds of fact cost more than annotations to fetch. Each is added only if those before it leave compounds alike.
 */
const SAMPLES = ["holds", "contains"];
let answers = 0;

/**
 * Returns a SPARQL expression that writes a term as term-codec.js does. It writes "-" for a term that a description
 * can't use.
 */
const encoded = (x) => `ENCODE_FOR_URI(IF(isIRI(${x}), STR(${x}), IF(isBlank(${x}), "_:", IF(!isLiteral(${x}), "-",
  IF(LANG(${x}) = "", CONCAT('"', STR(${x}), '"^^', STR(DATATYPE(${x}))),
  IF(DATATYPE(${x}) = <${RDF}langString>, CONCAT('"', STR(${x}), '"@', LANG(${x})), "-"))))))`;

/**
 * Returns a sub-query for some elements of each blank compound in the column `name` of `selection`. It renames that
 * column only at the end, because the proxy would read every compound to join a renamed variable.
 */
function sampleOf(kind, selection, name) {
  const [test, keyword] =
    kind === "holds" ? ["", "COMPOUND DIRECT"] : [`FILTER EXISTS { [] rtc:subCompoundOf ?${name} }`, "COMPOUND"];
  return `{ SELECT (?${name} AS ?node) (COUNT(*) AS ?size)
      (SUBSTR(GROUP_CONCAT(?element; SEPARATOR = ","), 1, ${SAMPLE_LENGTH}) AS ?${kind}) {
    { SELECT DISTINCT ?${name} { { ${selection} } FILTER isBlank(?${name}) ${test} } }
    ${keyword} ?${name} { ?es ?ep ?eo }
    BIND(CONCAT(${encoded("?es")}, " ", ENCODE_FOR_URI(STR(?ep)), " ", ${encoded("?eo")}) AS ?element)
  } GROUP BY ?${name} }`;
}

/**
 * Returns the query for the rows of `selection` and for the facts about their blank nodes. A row of facts binds
 * `?node`. Each column has an arm of its own, because Oxigraph scans the store to join a variable that an expression
 * has chosen. Without OPTIONAL, GraphDB would scan it for each node.
 */
function queryFor(selection, columns, compounds, samples) {
  const statements = (name) => `{ SELECT ?node ?property ?value {
    { SELECT DISTINCT (?${name} AS ?node) { { ${selection} } FILTER isBlank(?${name}) } }
    OPTIONAL { ?node ?property ?value ${withoutMembership("?property", "?value")} }
  } LIMIT ${MOST_STATEMENTS} }`;
  const elements = samples.flatMap((kind) => compounds.map((name) => sampleOf(kind, selection, name)));
  return `SELECT * { ${[`{ ${selection} }`, ...columns.map(statements), ...elements].join(" UNION ")} }`;
}

const isUsable = (term) => isNameable(term) || (isLiteral(term) && term.value.length <= LONGEST_VALUE);

/**
 * Returns, for each blank node's label, its `facts` by their keys, and the kinds of fact of which some are `missing`.
 */
function factsIn(rows, labels) {
  const nodes = new Map(labels.map((label) => [label, { facts: new Map(), missing: new Set() }]));
  const statementsAreCut = rows.length >= MOST_STATEMENTS;
  for (const row of rows) {
    const node = nodes.get(row.node.value);
    if (!node) continue;
    const add = (fact) => node.facts.set(keyOfFact(fact), fact);
    if (row.property && isNameable(row.property) && isUsable(row.value)) add(["has", row.property, row.value]);
    for (const kind of ["holds", "contains"].filter((name) => row[name])) {
      const elements = row[kind].value.split(",");
      if (row[kind].value.length === SAMPLE_LENGTH) {
        elements.pop();
        node.missing.add(kind);
      }
      for (const parts of elements
        .map((text) => text.split(" "))
        .filter((three) => three.length === 3 && !three.includes("-"))) {
        const terms = parts.map((part) => decodeTerm(decodeURIComponent(part)));
        if (terms.every((term) => isBlank(term) || isUsable(term))) add([kind, ...terms]);
      }
      if (kind === "holds") node.directSize = Number(row.size.value);
    }
  }
  if (statementsAreCut) for (const node of nodes.values()) node.missing.add("has");
  return nodes;
}

const blanksIn = (rows, columns) => rows.flatMap((row) => columns.map((name) => row[name])).filter(isBlank);

/** Returns `columns`, and after them each other one of `variables` that has a blank node which those lack. */
function columnsToDescribe(rows, variables, columns) {
  return variables.reduce((chosen, name) => {
    const covered = new Set(blanksIn(rows, chosen).map(({ value }) => value));
    return blanksIn(rows, [name]).every(({ value }) => covered.has(value)) ? chosen : [...chosen, name];
  }, columns);
}

/** Copies onto each blank term of one answer what is known of its node. A compound always gets a description. */
function attach(terms, nodes, compoundNodes) {
  answers += 1;
  for (const term of terms) {
    const node = nodes.get(term.value);
    const { ranked, conditions, isUnique, directSize } = node;
    Object.assign(term, { answer: answers, facts: ranked.filter((fact) => !isParentLink(fact)), isUnique, directSize });
    if (compoundNodes.has(node)) term.description = [...conditions, ["compound"]];
    else if (node.isTelling) term.description = conditions;
  }
}

/**
 * Returns the rows of the SELECT query `selection`. Each blank node in the columns `variables` gets its `facts`, the
 * most telling first, and a `description` if it has any. The columns `compounds` hold compounds: if their annotations
 * don't tell them apart, their elements are fetched too. `expectBlanks` saves the request that only looks for blank
 * nodes.
 */
export async function selectDescribed(
  selection,
  variables,
  signal,
  { compounds = [], expectBlanks = false, links } = {},
) {
  let columns = variables.slice(0, 1);
  if (!expectBlanks) {
    const rows = await select(selection, signal, links);
    columns = columnsToDescribe(rows, variables, []);
    if (!columns.length) return rows;
  }
  // The query is repeated, each time with one more column or one more kind of sample, until its answer is enough.
  let samples = [];
  while (true) {
    const answer = await select(queryFor(selection, columns, compounds, samples), signal, links);
    const rows = answer.filter(({ node }) => !node);
    const needed = columnsToDescribe(rows, variables, columns);
    if (needed.length > columns.length) {
      columns = needed;
      continue;
    }
    const nodes = factsIn(
      answer.filter(({ node }) => node),
      blanksIn(rows, variables).map(({ value }) => value),
    );
    const compoundNodes = new Set(blanksIn(rows, compounds).map(({ value }) => nodes.get(value)));
    for (const peers of Map.groupBy(nodes.values(), (node) => compoundNodes.has(node)).values()) {
      rank(peers);
      for (const node of peers) Object.assign(node, conditionsFor(node, peers));
    }
    const unclear = [...compoundNodes].filter(({ isUnique, isTelling }) => !isUnique || !isTelling);
    // A compound with no direct element may have sub-compounds, whose elements then tell it apart.
    const mayImprove = samples.length ? unclear.some(({ directSize }) => !directSize) : unclear.length > 0;
    if (mayImprove && samples.length < SAMPLES.length) {
      samples = SAMPLES.slice(0, samples.length + 1);
      continue;
    }
    attach(blanksIn(rows, variables), nodes, compoundNodes);
    return rows;
  }
}

/**
 * Returns the compounds that match `pattern` as `?c`. Each term says in `hasChildren` whether it has sub-compounds.
 * Blank ones are described, unless `describe` is false.
 */
export async function selectCompounds(pattern, page, signal, { describe = true, expectBlanks = false } = {}) {
  const selection = `SELECT ?c (EXISTS { [] rtc:subCompoundOf ?c } AS ?hasChildren) { { SELECT ?c { ${pattern} } ${page} } }`;
  const rows = await selectDescribed(selection, describe ? ["c"] : [], signal, { compounds: ["c"], expectBlanks });
  return rows.map(({ c, hasChildren }) => Object.assign(c, { hasChildren: isTrue(hasChildren) }));
}

/**
 * Returns the term with its facts, if it is a blank node that was read from a URL, so that it can be shown by its
 * label.
 */
export async function withFacts(term, signal) {
  if (!term.description || term.facts) return term;
  const rows = await selectDescribed(`SELECT ?c { ${patternOf(term.description, "?c")} } LIMIT 2`, ["c"], signal, {
    expectBlanks: true,
  });
  return { ...term, facts: rows.length === 1 ? rows[0].c.facts : term.description.filter(([kind]) => kind === "has") };
}
