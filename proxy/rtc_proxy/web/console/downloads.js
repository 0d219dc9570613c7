// Saves the answer to a query as a file.

import { post } from "./client.js";
import { element, errorNode } from "./dom.js";
import { notify } from "./notice.js";

/** These map each value of the proxy's `format` parameter to the ending of a file name. */
export const ROW_FORMATS = { csv: "csv", tsv: "tsv", json: "json", xml: "xml", xlsx: "xlsx" };
export const GRAPH_FORMATS = { turtle: "ttl", ntriples: "nt", jsonld: "jsonld" };

/** Builds a button that posts `fields` to the SPARQL endpoint, and saves the whole answer under `fileName`. */
export function downloadButton(fileName, fields) {
  const onclick = async () => {
    try {
      const href = URL.createObjectURL(await (await post("sparql", fields)).blob());
      element("a", { href, download: fileName }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      notify(errorNode(error));
    }
  };
  return element("button", { onclick, title: "Download the whole answer" }, fileName.split(".").at(-1));
}
