// Starts the console, and shows the screen that the URL asks for.

import { compoundLink, go, linkTo, state, tripleLink } from "./address.js";
import { addressOf, health } from "./client.js";
import { forgetCompletions } from "./completion.js";
import { showCompound } from "./compound.js";
import { byId } from "./dom.js";
import { showQuery, startQuery } from "./query.js";
import { showResource } from "./resource.js";
import { recall, remember } from "./storage.js";
import { iriTerm } from "./terms.js";
import { markChosen } from "./tree-items.js";
import { showTree, startTree } from "./tree.js";
import { showTriple, startTriple } from "./triple.js";
import { startUploads } from "./upload.js";

const TABS = ["compound", "resource", "query"];
/** Each tab leads back to the link that it last showed. */
const lastLinks = {
  compound: "#",
  resource: "#view=resource",
  query: "#view=query",
  ...recall("sessionStorage", "tabs"),
};
/**
 * This has the address that each page was drawn for, so that opening a dialog or changing tabs doesn't fetch it again.
 */
const drawn = {};
let firstCompound;

function showPage(tab, address, draw) {
  markChosen(address ? linkTo({ [tab]: address }) : "");
  byId(`${tab}-hint`).hidden = Boolean(address) || (tab === "compound" && firstCompound !== null);
  byId(`${tab}-page`).hidden = !address;
  const heading = byId(`${tab}-name`).querySelector("h2");
  if (address && address === drawn[tab] && heading) document.title = `${heading.firstChild.textContent} · rtc-proxy`;
  if (!address || address === drawn[tab]) return;
  draw((drawn[tab] = address));
  // In a narrow window the page is below the tree, and may be out of sight.
  if (state()[tab]) byId(`${tab}-tab`).scrollIntoView({ block: "nearest" });
}

function show() {
  const { view, compound, resource, query, infer } = state();
  const tab = view === "query" ? "query" : resource || view === "resource" ? "resource" : "compound";
  for (const id of TABS) {
    byId(id).hidden = id !== tab;
    Object.assign(byId(`${id}-tab`), { ariaSelected: String(id === tab), tabIndex: id === tab ? 0 : -1 });
  }
  lastLinks[tab] = tripleLink();
  remember("sessionStorage", "tabs", lastLinks);
  if (tab === "query") showQuery(query, infer);
  else if (tab === "resource") showPage(tab, resource, showResource);
  else showPage(tab, compound ?? firstCompound, showCompound);
  showTriple();
}

function afterUpload(iri) {
  drawn.compound = drawn.resource = undefined;
  forgetCompletions();
  history.replaceState(null, "", compoundLink(iriTerm(iri)));
  show();
  showTree();
}

function startTabs() {
  TABS.forEach((id, position) => {
    const tab = byId(`${id}-tab`);
    tab.onclick = () => go(lastLinks[id]);
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!step) return;
      const next = byId(`${TABS.at((position + step) % TABS.length)}-tab`);
      next.focus();
      next.click();
    };
  });
}

function showHealth({ status, reason, engine, dialect, writable }) {
  const trouble = `${status[0].toUpperCase()}${status.slice(1)}${reason ? ` (${reason})` : ""}.`;
  byId("health").textContent =
    status === "ok" ? [engine, dialect, writable ? "writable" : "read-only"].filter(Boolean).join(", ") : trouble;
}

byId("endpoint").textContent = addressOf("sparql");
health.then(showHealth);
startTabs();
startTree();
startTriple();
startQuery();
startUploads(() => drawn.compound, afterUpload);
addEventListener("hashchange", show);
show();
const firstLink = await showTree();
const isEmpty = !firstLink && !byId("search").value && !byId("tree").querySelector(".node, .error");
firstCompound = isEmpty ? null : firstLink && new URLSearchParams(firstLink.slice(1)).get("compound");
if (!byId("compound").hidden && !state().compound) showPage("compound", firstCompound, showCompound);
