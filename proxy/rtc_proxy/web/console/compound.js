// Shows the page of a compound: its place in the hierarchy, its annotations and its content.

import { compoundLink, queryLink, resourceLink } from "./address.js";
import { annotationTable, cutNotice } from "./annotations.js";
import { addressOf, latestOnly, RTC_PREFIX, settings } from "./client.js";
import { showContent } from "./content.js";
import { binding, isCompound } from "./descriptions.js";
import { byId, element, filling } from "./dom.js";
import { downloadButton, GRAPH_FORMATS } from "./downloads.js";
import { showHierarchy } from "./hierarchy.js";
import { lineageOf, textsFor } from "./lineage.js";
import { locateOrOffer, showHeading } from "./page-heading.js";
import { decodeTerm } from "./term-codec.js";
import { hasPage, isBlank, keyOf, textOf } from "./terms.js";

const nextSignal = latestOnly();

/**
 * Shows the buttons that query and download the compound. A blank compound has no graph name, so a query stands in for
 * one.
 */
async function showActions(term, located) {
  const { node, where } = located("?c");
  const home = (await settings()).compounds_in;
  const prologue = where.includes("rtc:") ? RTC_PREFIX : "";
  const body = where
    ? `${home ? `FROM <${home}> ` : ""}WHERE {\n  ${where}\n  COMPOUND ?c { ?s ?p ?o }\n}`
    : `WHERE {\n  GRAPH ${node} { ?s ?p ?o }\n}`;
  // A description is of stored triples. With inference, other compounds could inherit the same annotations.
  byId("query-it").href = queryLink(`${prologue}SELECT ?s ?p ?o ${body}\nLIMIT 1000`, where && "false");
  const query = `${prologue}CONSTRUCT { ?s ?p ?o } ${body}`;
  byId("compound-downloads").replaceChildren(
    ...Object.entries(GRAPH_FORMATS).map(([format, ending]) => {
      if (where) return downloadButton(`compound.${ending}`, { query, format, elements: "all", infer: "false" });
      const href = addressOf(`store?${new URLSearchParams({ graph: term.value, format, elements: "all" })}`);
      return element(
        "a",
        { className: "button", href, download: `${textOf(term)}.${ending}`, title: "Download its triples" },
        ending,
      );
    }),
  );
}

/** Shows the compound that `address` refers to. The address is an IRI, or a blank node's description. */
export function showCompound(address) {
  const signal = nextSignal();
  byId("compound-iri").replaceChildren();
  byId("compound-parts").hidden = byId("compound-actions").hidden = true;
  return filling(byId("compound-name"), async (heading) => {
    const term = decodeTerm(address);
    const missing = new Error("There is no compound of this name.");
    if (!hasPage(term)) throw missing;
    const located = await locateOrOffer(heading, term, compoundLink, signal);
    if (!located) return;
    const link = element(
      "a",
      { href: resourceLink(term), title: "Show the statements about it" },
      isBlank(term) ? "A blank node" : term.value,
    );
    byId("compound-iri").replaceChildren(link);
    const [exists, { compounds, isCut }] = await Promise.all([
      isCompound(located, signal),
      lineageOf(binding(located, "?first"), signal, isBlank(term)),
    ]);
    if (!exists) throw missing;
    const compound = compounds.find(({ firstFor }) => firstFor.size) ?? { term, annotations: [], parents: [] };
    const texts = await textsFor([compound, ...compounds], signal);
    showHeading(heading, texts.names.get(keyOf(compound.term)));
    await showActions(term, located);
    byId("compound").dataset.kind = term.type;
    byId("compound-parts").hidden = byId("compound-actions").hidden = false;
    byId("annotations").replaceChildren(annotationTable(compound, texts), isCut ? cutNotice() : "");
    filling(byId("hierarchy"), (box) => showHierarchy(box, compound, located, signal));
    filling(byId("content"), (box) => showContent(box, located, signal));
  });
}
