// Shows one triple's provenance: the compounds that hold it, with their own and inherited annotations.

import { annotationTables } from "./annotations.js";
import { health, latestOnly, select } from "./client.js";
import { byId, element, filling, nameButton, quiet, termNode } from "./dom.js";
import { inNameOrder, namesOf } from "./names.js";
import { isNameable, isTrue, keyOf, sparqlOf } from "./terms.js";

const SHOWN = 40;
const MOST_ROWS = 5000;
const KEEP_LABELS = ["oxigraph", "rdf4j", "graphdb"];
const nextSignal = latestOnly();

/**
 * Finds the compounds that hold the triple. No query can name a blank node, so each becomes a variable, and the
 * right rows are picked from the answer.
 */
async function holdersOf(triple, signal) {
  const { dialect, engine } = (await health) ?? {};
  const blanks = [];
  const standIn = (term) => {
    if (!blanks.includes(keyOf(term))) blanks.push(keyOf(term));
    return `?b${blanks.indexOf(keyOf(term))}`;
  };
  const pattern = triple.map((term) => sparqlOf(term, dialect, standIn)).join(" ");
  const tests = blanks.map((key, n) => (key.startsWith('["bnode"') ? `FILTER isBlank(?b${n})` : "")).join(" ");
  const rows = await select(`SELECT * {
    { COMPOUND DIRECT ?c { ${pattern} } BIND(true AS ?direct) } UNION { COMPOUND ?c { ${pattern} } }
    ${tests} BIND(EXISTS { ${pattern} } AS ?asserted) } LIMIT ${MOST_ROWS}`, signal);
  const labelsIn = (row) => JSON.stringify(blanks.map((_, n) => keyOf(row[`b${n}`])));
  if (blanks.length && (rows.length === MOST_ROWS || (!KEEP_LABELS.includes(engine) && new Set(rows.map(labelsIn)).size > 1))) {
    throw new Error("Its blank nodes can't be told from those of other triples, so its compounds can't be found.");
  }
  return KEEP_LABELS.includes(engine) ? rows.filter((row) => labelsIn(row) === JSON.stringify(blanks)) : rows;
}

async function showHolders(box, triple, signal) {
  const rows = await holdersOf(triple, signal);
  if (!rows.length) return box.append(quiet("No compound holds it.", "p"));
  const direct = new Set(rows.filter((row) => row.direct).map(({ c }) => keyOf(c)));
  const every = [...new Map(rows.map(({ c }) => [keyOf(c), c])).values()];
  const isAbove = (term) => Number(!direct.has(keyOf(term)));
  const terms = every.sort((a, b) => isAbove(a) - isAbove(b)).slice(0, SHOWN);
  const [names, tableOf] = await Promise.all([namesOf(terms, signal), annotationTables(terms, signal)]);
  const asserted = isTrue(rows[0].asserted);
  box.append(element("p", { className: asserted ? "asserted" : "unasserted" },
    asserted ? "The graph asserts it." : "The graph doesn't assert it: it is only an element."));
  for (const name of [...names.values()].sort((a, b) => isAbove(a.term) - isAbove(b.term) || inNameOrder(a, b))) {
    const how = quiet(isAbove(name.term) ? "holds it through a sub-compound" : "holds it directly");
    const annotations = isNameable(name.term) ? tableOf(name.term) : [quiet("No query can name it, to ask for more.", "p")];
    box.append(element("section", { className: "holder" }, element("div", { className: "bar" }, nameButton(name), how), ...annotations));
  }
  if (every.length > SHOWN) box.append(quiet(`These are ${SHOWN} of its compounds.`, "p"));
}

export function showTriple(triple) {
  byId("triple-text").replaceChildren(...triple.flatMap((term) => [termNode(term), " "]));
  byId("triple").showModal();
  filling(byId("holders"), (box) => showHolders(box, triple, nextSignal()));
}

export function tripleButton(triple, text, className = "") {
  const title = "Which compounds hold this triple?";
  return element("button", { className: `link ${className}`, title, onclick: () => showTriple(triple) }, text);
}

export function startTriple() {
  const dialog = byId("triple");
  dialog.onclose = () => dialog.open || nextSignal();
  dialog.onclick = ({ target }) => (target === dialog || target.closest(".name, #close")) && dialog.close();
}
