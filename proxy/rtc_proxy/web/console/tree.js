// Fills the sidebar with the top of the tree of compounds, or with the results of a search.

import { latestOnly } from "./client.js";
import { byId, element, filling, quiet } from "./dom.js";
import { moreButton } from "./paging.js";
import { dataPredicates, forgetPredicates, searchSections } from "./search.js";
import { asTreeItem, compoundPages, showCompounds } from "./tree-items.js";
import { focusTree, startTreeKeys } from "./tree-keys.js";

// A root has no parent, or only parents on a cycle through itself. GROUP BY stands in for DISTINCT, under which
// Oxigraph would run the filters for every link.
const ROOTS = `{ SELECT ?c { [] rtc:subCompoundOf ?c } GROUP BY ?c } FILTER(BOUND(?c) && !isLiteral(?c))
  FILTER NOT EXISTS { ?c rtc:subCompoundOf ?above FILTER NOT EXISTS { ?above rtc:subCompoundOf+ ?c } }`;
const SINGLES = `COMPOUND ?c {}
  FILTER NOT EXISTS { ?c rtc:subCompoundOf ?above FILTER(!isLiteral(?above)) } FILTER NOT EXISTS { [] rtc:subCompoundOf ?c }`;
const TYPING_PAUSE_MS = 250;
const nextSignal = latestOnly();

function topSections(signal) {
  const listing = (pattern) => (group) => showCompounds(group, compoundPages(pattern, signal), signal);
  return [
    { heading: "Hierarchies", fill: listing(ROOTS) },
    { heading: "On their own", fill: listing(SINGLES) },
  ];
}

/** Shows a section in `holder`. If it stays empty, it shows `whenEmpty`, or is removed if there is no such text. */
function showSection(holder, { heading, fill }, whenEmpty) {
  return filling(holder, async (group) => {
    Object.assign(group, { role: "group", ariaLabel: heading }).append(element("h3", { ariaHidden: "true" }, heading));
    if (await fill(group)) return;
    if (whenEmpty) group.append(quiet(whenEmpty));
    else holder.remove();
  });
}

/** Shows a costly section after the `earlier` ones: at once if they found nothing, and otherwise when the user asks. */
async function offerSection(holder, section, earlier, signal) {
  holder.ariaBusy = "true";
  await Promise.all(earlier);
  holder.ariaBusy = null;
  if (signal.aborted) return;
  if (!byId("tree").querySelector(".node")) return showSection(holder, section);
  holder.append(moreButton(holder, () => showSection(holder, section, "None."), asTreeItem(1), section.offer));
}

/** Fills the sidebar. Without a search, returns the link of the first compound as soon as that is known. */
export async function showTree() {
  const signal = nextSignal();
  const text = byId("search").value.trim();
  const sections = text ? searchSections(text, signal) : topSections(signal);
  const holders = sections.map(() => element("div"));
  byId("tree").replaceChildren(...holders);
  const done = [];
  sections.forEach((section, n) =>
    done.push(section.offer ? offerSection(holders[n], section, [...done], signal) : showSection(holders[n], section)),
  );
  Promise.all(done).then(
    () =>
      signal.aborted || byId("tree").firstChild || byId("tree").append(quiet(text ? "Nothing was found." : "None.")),
  );
  if (text) return;
  await done[0];
  const roots = holders[0].querySelectorAll(".node");
  if (roots.length === 1) roots[0].querySelector(".toggle").click();
  if (!roots.length) await done[1];
  return holders[roots.length ? 0 : 1].querySelector("a.name")?.getAttribute("href");
}

export function startTree() {
  const search = byId("search");
  let timer;
  search.oninput = () => {
    // The predicates are fetched from the first letter on, so that they have come by the time that the user stops
    // typing.
    if (search.value) dataPredicates();
    clearTimeout(timer);
    timer = setTimeout(showTree, TYPING_PAUSE_MS);
  };
  // Other programs may write to the store, so each visit to the search box starts from fresh predicates.
  search.onfocus = forgetPredicates;
  search.onkeydown = (event) => {
    if (event.key !== "ArrowDown") return;
    event.preventDefault();
    focusTree();
  };
  startTreeKeys();
}
