// Shows one triple's provenance in a dialog: the compounds that hold it, with their own and inherited annotations.

import { go, state, tripleLink } from "./address.js";
import { annotationTable, cutNotice } from "./annotations.js";
import { withFacts } from "./blank-nodes.js";
import { latestOnly } from "./client.js";
import { byId, element, filling, nameLink, quiet, termNode } from "./dom.js";
import { labelsOf } from "./labels.js";
import { textsFor } from "./lineage.js";
import { inNameOrder } from "./names.js";
import { MOST_HOLDERS, provenanceOf } from "./provenance.js";
import { decodeTerm } from "./term-codec.js";
import { keyOf } from "./terms.js";

/** The dialog has a table for at most this many compounds. */
const SHOWN = 2 * MOST_HOLDERS;
const nextSignal = latestOnly();
/**
 * This remembers the triple last chosen on the screen, because its terms know more than a URL can: labels and facts.
 */
let chosen = { link: "", triple: [] };

async function showHolders(box, triple, signal) {
  const { direct, compounds, isAsserted, isCut, hasMoreHolders } = await provenanceOf(triple, signal);
  if (!compounds.length)
    return box.append(
      quiet(isAsserted ? "No compound holds it." : "No compound holds it, and the graph doesn't assert it.", "p"),
    );
  const texts = await textsFor(compounds, signal);
  const nameOf = ({ term }) => texts.names.get(keyOf(term));
  box.append(
    element(
      "p",
      { className: isAsserted ? "asserted" : "unasserted" },
      isAsserted ? "The graph asserts it." : "The graph doesn't assert it: it is only an element.",
    ),
  );
  const ordered = compounds.toSorted(
    (a, b) => Number(direct.includes(b)) - Number(direct.includes(a)) || inNameOrder(nameOf(a), nameOf(b)),
  );
  for (const compound of ordered.slice(0, SHOWN)) {
    const how = quiet(direct.includes(compound) ? "holds it directly" : "holds it through a sub-compound");
    const heading = element("div", { className: "bar" }, nameLink(nameOf(compound)), how);
    box.append(element("section", { className: "holder" }, heading, annotationTable(compound, texts)));
  }
  if (hasMoreHolders || compounds.length > SHOWN)
    box.append(quiet("More compounds hold it than can be shown here.", "p"));
  if (isCut) box.append(cutNotice());
}

async function showTripleText(triple, signal) {
  const terms = await Promise.all(triple.map((term) => withFacts(term, signal)));
  const labels = await labelsOf(terms, signal);
  byId("triple-text").replaceChildren(...terms.flatMap((term) => [termNode(term, labels.text(term)), " "]));
}

/** Opens the dialog if the URL names a triple, and closes it otherwise. */
export function showTriple() {
  const { s, p, o } = state();
  const signal = nextSignal();
  if (!(s && p && o)) return byId("triple").close();
  byId("triple-text").replaceChildren();
  if (!byId("triple").open) byId("triple").showModal();
  filling(byId("holders"), async (box) => {
    const triple = chosen.link === location.hash ? chosen.triple : [s, p, o].map(decodeTerm);
    await Promise.all([showTripleText(triple, signal), showHolders(box, triple, signal)]);
  });
}

export function openTriple(triple) {
  chosen = { link: tripleLink(triple), triple };
  go(chosen.link);
}

export function tripleButton(triple, text, className = "") {
  const title = "Which compounds hold this triple?";
  return element("button", { className: `link ${className}`, title, onclick: () => openTriple(triple) }, text);
}

export function startTriple() {
  const dialog = byId("triple");
  dialog.onclose = () => !dialog.open && state().s && go(tripleLink());
  dialog.onclick = ({ target }) => (target === dialog || target.closest("#close")) && dialog.close();
}
