import { go, note, state } from "./address.js";
import { addressOf, health } from "./client.js";
import { forgetCompletions } from "./completion.js";
import { showCompound } from "./compound.js";
import { byId } from "./dom.js";
import { showQuery, startQuery } from "./query.js";
import { markChosen, showTree, startSearch } from "./tree.js";
import { startTriple } from "./triple.js";
import { startUploads } from "./upload.js";

let first;
let shown;

function show() {
  const { view, compound = first, query } = state();
  const querying = view === "query";
  for (const [id, on] of [["compound", !querying], ["query", querying]]) {
    byId(id).hidden = !on;
    byId(`${id}-tab`).ariaSelected = String(on);
  }
  byId("triple").close();
  markChosen(compound);
  if (querying) return showQuery(query);
  if (!compound || compound === shown) return;
  byId("nothing").hidden = true;
  showCompound((shown = compound));
  // In a narrow window the compound's tab is below the tree, and may be out of sight.
  if (state().compound) byId("compound-tab").scrollIntoView({ block: "nearest" });
}

function afterUpload(compound) {
  shown = undefined;
  forgetCompletions();
  note({ view: "", compound });
  show();
  showTree();
}

byId("endpoint").textContent = addressOf("sparql");
byId("compound-tab").onclick = () => go({ view: "" });
byId("query-tab").onclick = () => go({ view: "query" });
health.then((found) => {
  const words = found ? [found.engine, found.dialect, found.writable ? "writable" : "read-only"] : ["The store does not answer."];
  byId("health").textContent = words.filter(Boolean).join(", ");
});
startSearch();
startTriple();
startQuery();
startUploads(() => shown, afterUpload);
addEventListener("hashchange", show);
show();
first = await showTree();
byId("nothing").hidden = Boolean(first || shown || byId("search").value || byId("tree").querySelector(".node, .error"));
if (!state().compound) show();
