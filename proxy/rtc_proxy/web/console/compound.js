// Shows the chosen compound: its place in the hierarchy, its annotations and its content.

import { go } from "./address.js";
import { annotationTables } from "./annotations.js";
import { addressOf, latestOnly, select } from "./client.js";
import { byId, element, filling, paged, pagesOf, quiet, table, tableRow, termNode } from "./dom.js";
import { draw } from "./drawing.js";
import { showHierarchy } from "./hierarchy.js";
import { namesOf } from "./names.js";
import { clipped, inOrder, iriTerm, isNameable, isTrue, keyOf, textOf } from "./terms.js";
import { showTriple, tripleButton } from "./triple.js";

const PAGE = 100;
const DRAWN = 25;
/** A drawing of at most this many triples fits beside the table. */
const BESIDE = 10;
const DOWNLOADS = { turtle: "ttl", ntriples: "nt", jsonld: "jsonld" };
const nextSignal = latestOnly();
const statusOf = ({ asserted }) => (isTrue(asserted) ? "asserted" : "unasserted");

function drawContent(box, rows, signal) {
  const nodes = new Map();
  const node = (term, own) => {
    const literal = term.type.endsWith("literal");
    const id = literal ? own : keyOf(term);
    nodes.set(id, { id, label: clipped(textOf(term), 26), kind: literal ? "literal" : "" });
    return id;
  };
  const edges = rows.slice(0, DRAWN).map((row, number) => ({
    source: node(row.s, `subject ${number}`),
    target: node(row.o, `object ${number}`),
    label: clipped(textOf(row.p), 22),
    kind: statusOf(row),
    onTap: () => showTriple([row.s, row.p, row.o]),
  }));
  draw(box, { nodes: [...nodes.values()], edges, direction: "LR", description: "The triples of the table, as a graph", signal });
  if (rows.length > DRAWN) box.append(quiet(`The first ${DRAWN} triples of the table.`, "p"));
}

async function showContent(box, iri, signal) {
  const fetchRows = (page) => select(`SELECT ?s ?p ?o (EXISTS { ?s ?p ?o } AS ?asserted) {
    { SELECT * { COMPOUND <${iri}> { ?s ?p ?o } } ${page} } }`, signal);
  const order = ({ s, p, o }) => [s, p, o].map((term) => textOf(term).slice(0, 200)).join(" ");
  const arrange = (rows) => rows.sort((a, b) => inOrder(order(a), order(b)));
  const grid = table(["subject", "predicate", "object", ""], []);
  const [picture, listing] = [element("div", { id: "picture" }), element("div", { id: "triples", className: "scroll" }, grid)];
  const shown = await paged(listing, pagesOf(fetchRows, arrange, PAGE), (rows) => {
    if (rows.length && !picture.parentNode) {
      box.append(element("div", { className: rows.length > BESIDE ? "stack" : "pair" }, picture, listing));
      drawContent(picture, rows, signal);
    }
    for (const row of rows) {
      const triple = [row.s, row.p, row.o];
      const line = tableRow([...triple.map((term) => termNode(term)), tripleButton(triple, statusOf(row), statusOf(row))]);
      line.onclick = ({ target }) => target.closest("button") || String(getSelection()) || showTriple(triple);
      grid.tBodies[0].append(line);
    }
  });
  if (!shown) box.append(quiet("It is empty.", "p"));
}

export function showCompound(iri) {
  const signal = nextSignal();
  const term = iriTerm(iri);
  byId("compound-iri").textContent = iri;
  byId("compound-parts").hidden = byId("compound-actions").hidden = true;
  return filling(byId("compound-name"), async (heading) => {
    const exists = isNameable(term) && (await select(`SELECT (1 AS ?one) { COMPOUND <${iri}> {} }`, signal)).length;
    if (!exists) throw new Error("There is no compound of this name.");
    const { title, context } = (await namesOf([term], signal)).get(iri);
    heading.append(element("h2", {}, title, " ", quiet(context)));
    document.title = `${title} · rtc-proxy`;
    byId("compound-parts").hidden = byId("compound-actions").hidden = false;
    byId("query-it").onclick = () =>
      go({ view: "query", query: `SELECT ?s ?p ?o WHERE {\n  GRAPH <${iri}> { ?s ?p ?o }\n}\nLIMIT 1000` });
    byId("compound-downloads").replaceChildren(...Object.entries(DOWNLOADS).map(([format, ending]) => {
      const href = addressOf(`store?${new URLSearchParams({ graph: iri, format, elements: "all" })}`);
      return element("a", { className: "button", href, download: `${textOf(term)}.${ending}`, title: "Download its triples" }, ending);
    }));
    filling(byId("hierarchy"), (box) => showHierarchy(box, iri, signal));
    filling(byId("annotations"), async (box) => box.append(...(await annotationTables([term], signal))(term)));
    filling(byId("content"), (box) => showContent(box, iri, signal));
  });
}
