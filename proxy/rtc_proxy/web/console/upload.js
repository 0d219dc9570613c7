// Adds a file's triples to a compound, by the Graph Store Protocol.

import { health, request } from "./client.js";
import { byId, element, errorNode } from "./dom.js";
import { notify } from "./notice.js";

const TYPES = {
  ttl: "text/turtle",
  ttls: "text/turtle",
  turtle: "text/turtle",
  n3: "text/turtle",
  nt: "application/n-triples",
  rdf: "application/rdf+xml",
  owl: "application/rdf+xml",
  xml: "application/rdf+xml",
  jsonld: "application/ld+json",
  json: "application/ld+json",
};
let writable = false;
let whenAdded;

async function add(file, iri) {
  const [, ending, zipped] = file.name.toLowerCase().match(/\.(\w+?)(\.gz)?$/) ?? [];
  if (!Object.hasOwn(TYPES, ending)) {
    throw new Error(
      "Only Turtle, N-Triples, RDF/XML and JSON-LD can be added here. `rtc-proxy load` reads other files.",
    );
  }
  const headers = { "Content-Type": TYPES[ending], ...(zipped && { "Content-Encoding": "gzip" }) };
  await request(`store?${new URLSearchParams({ graph: iri })}`, { method: "POST", headers, body: file });
}

async function addAll(files, iri) {
  if (!writable) return notify(errorNode(new Error("This proxy is read-only. Start it with --writable to add files.")));
  if (!files.length || !confirm(`Add the triples of ${files.map(({ name }) => name).join(", ")} to\n${iri}?`)) return;
  const lines = [];
  let added = false;
  for (const file of files) {
    byId("notice").replaceChildren(`Adding ${file.name}…`);
    try {
      await add(file, iri);
      lines.push(element("p", {}, `Added ${file.name}.`));
      added = true;
    } catch (error) {
      lines.push(errorNode(new Error(`${file.name}: ${error.message}`)));
    }
  }
  notify(...lines);
  if (added) whenAdded(iri);
}

/** Lets the user drop files on `node`. `target` returns the IRI of the compound to add them to, if there is one. */
export function acceptDrops(node, target) {
  node.ondragover = (event) => {
    if (!event.dataTransfer.types.includes("Files") || !target()) return;
    event.preventDefault();
    node.classList.toggle("target", writable);
  };
  node.ondragleave = () => node.classList.remove("target");
  node.ondrop = (event) => {
    if (!event.dataTransfer.files.length || !target()) return;
    event.preventDefault();
    node.classList.remove("target");
    addAll([...event.dataTransfer.files], target());
  };
}

export async function startUploads(chosen, added) {
  whenAdded = added;
  // The Graph Store Protocol needs an IRI, so a blank compound takes no file.
  acceptDrops(
    byId("compound"),
    () => !byId("compound-parts").hidden && byId("compound").dataset.kind === "uri" && chosen(),
  );
  const picker = byId("file");
  picker.onchange = () => addAll([...picker.files], chosen()).then(() => (picker.value = ""));
  byId("add").onclick = () => picker.click();
  writable = Boolean((await health).writable);
  byId("add").hidden = !writable;
}
