// Shows the content of a compound, as a drawing and as a table.

import { selectDescribed } from "./blank-nodes.js";
import { element, quiet, table, tableRow, termNode } from "./dom.js";
import { draw } from "./drawing.js";
import { labelsOf } from "./labels.js";
import { paged, pagesOf } from "./paging.js";
import { clipped, inOrder, isLiteral, isTrue, keyOf } from "./terms.js";
import { openTriple, tripleButton } from "./triple.js";

const PAGE = 100;
const DRAWN = 25;
/** A drawing of at most this many triples fits beside the table. */
const BESIDE = 10;

/** Turns rows of `s`, `p`, `o` and `asserted` into `{ triple, texts, status }`, in the order of their texts. */
export async function inReadingOrder(rows, signal) {
  const labels = await labelsOf(
    rows.flatMap(({ s, p, o }) => [s, p, o]),
    signal,
  );
  const items = rows.map(({ s, p, o, asserted }) => ({
    triple: [s, p, o],
    texts: [s, p, o].map(labels.text),
    status: isTrue(asserted) ? "asserted" : "unasserted",
  }));
  const order = ({ texts }) => texts.map((text) => text.slice(0, 200)).join(" ");
  return items.sort((a, b) => inOrder(order(a), order(b)));
}

function drawContent(box, items, signal) {
  const nodes = new Map();
  const node = (term, text, own) => {
    const id = isLiteral(term) ? own : keyOf(term);
    nodes.set(id, { id, label: clipped(text, 26), kind: isLiteral(term) ? "literal" : "" });
    return id;
  };
  const edges = items.slice(0, DRAWN).map(({ triple, texts, status }, number) => ({
    source: node(triple[0], texts[0], `subject ${number}`),
    target: node(triple[2], texts[2], `object ${number}`),
    label: clipped(texts[1], 22),
    kind: status,
    onTap: () => openTriple(triple),
  }));
  draw(box, {
    nodes: [...nodes.values()],
    edges,
    direction: "LR",
    description: "The triples of the table, as a graph",
    signal,
  });
  if (items.length > DRAWN) box.append(quiet(`The first ${DRAWN} triples of the table.`, "p"));
}

export async function showContent(box, located, signal) {
  const { node, where } = located("?c");
  const fetchRows = (page) =>
    selectDescribed(
      `SELECT ?s ?p ?o (EXISTS { ?s ?p ?o } AS ?asserted) {
    { SELECT ?s ?p ?o { ${where} COMPOUND ${node} { ?s ?p ?o } } ${page} } }`,
      ["s", "o"],
      signal,
    );
  const grid = table(["subject", "predicate", "object", ""], []);
  const [picture, listing] = [
    element("div", { id: "picture" }),
    element("div", { id: "triples", className: "scroll" }, grid),
  ];
  const shown = await paged(
    listing,
    pagesOf(fetchRows, (rows) => inReadingOrder(rows, signal), PAGE),
    (items) => {
      if (items.length && !picture.parentNode) {
        box.append(element("div", { className: items.length > BESIDE ? "stack" : "pair" }, picture, listing));
        drawContent(picture, items, signal);
      }
      for (const { triple, texts, status } of items) {
        const line = tableRow([
          ...triple.map((term, n) => termNode(term, texts[n])),
          tripleButton(triple, status, status),
        ]);
        line.onclick = ({ target }) => target.closest("a, button") || String(getSelection()) || openTriple(triple);
        grid.tBodies[0].append(line);
      }
    },
  );
  if (!shown) box.append(quiet("It is empty.", "p"));
}
