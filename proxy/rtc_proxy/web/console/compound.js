// The chosen compound: its triples, and its annotations with where each comes from.

import { select } from "./client.js";
import { byId, element, paged, table, tableRow, termNode } from "./dom.js";

const PAGE = 200;
const MEMBERSHIP = `rtc:elements, rtc:elementOf, <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>,
  <http://www.w3.org/2006/rdftm/scope>`;

function fill(id, headings, query, cells) {
  const grid = table(headings, []);
  const box = element("div", {}, grid);
  byId(id).replaceChildren(box);
  const fetchPage = (limit, offset) => select(`${query} LIMIT ${limit} OFFSET ${offset}`);
  paged(box, PAGE, fetchPage, (rows) => grid.tBodies[0].append(...rows.map((row) => tableRow(cells(row)))));
}

export function showCompound(iri) {
  byId("compound").hidden = false;
  byId("compound-name").textContent = iri;
  const marked = (mode) => `{ COMPOUND ${mode} <${iri}> { ?s ?p ?o } BIND("${mode}" AS ?mode) }`;
  fill(
    "triples",
    ["subject", "predicate", "object", ""],
    `SELECT * { ${marked("asserted")} UNION ${marked("unasserted")} } ORDER BY ?s ?p ?o`,
    ({ s, p, o, mode }) => [termNode(s), termNode(p), termNode(o), element("span", { className: mode.value }, mode.value)],
  );
  fill(
    "annotations",
    ["predicate", "value", "from"],
    `SELECT * {
      { <${iri}> ?p ?o } UNION { <${iri}> rtc:subCompoundOf+ ?from . ?from ?p ?o FILTER(?from != <${iri}>) }
      FILTER(?p NOT IN (${MEMBERSHIP}))
    } ORDER BY ?from ?p ?o`,
    ({ p, o, from }) => [termNode(p), termNode(o), termNode(from) || element("span", { className: "quiet" }, "itself")],
  );
}
