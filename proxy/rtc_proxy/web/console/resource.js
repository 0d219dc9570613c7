// Shows the page of a resource: the statements that mention it, each with the compounds that it came from.

import { compoundLink, resourceLink } from "./address.js";
import { annotationsInBrief, cutNotice } from "./annotations.js";
import { selectDescribed, withFacts } from "./blank-nodes.js";
import { latestOnly } from "./client.js";
import { inReadingOrder } from "./content.js";
import { isCompound } from "./descriptions.js";
import { byId, element, errorNode, filling, nameLink, quiet, table, tableRow, termNode } from "./dom.js";
import { labelsOf } from "./labels.js";
import { textsFor } from "./lineage.js";
import { inNameOrder } from "./names.js";
import { locateOrOffer, showHeading } from "./page-heading.js";
import { paged, pagesOf } from "./paging.js";
import { provenanceOfEach } from "./provenance.js";
import { decodeTerm } from "./term-codec.js";
import { isBlank, keyOf, partsOf } from "./terms.js";
import { tripleButton } from "./triple.js";
import { MEMBERSHIP, noneOf } from "./vocabulary.js";

/** Each statement is shown with the annotations of its compounds, so a page is short. */
const PAGE = 20;
const CHUNK = 200;
const HOLDERS_IN_A_ROW = 3;
const COLUMNS = { s: "subject", p: "predicate", o: "object" };
const SECTIONS = [
  { position: "s", heading: "As subject" },
  { position: "o", heading: "As object" },
  { position: "p", heading: "As predicate" },
];
const nextSignal = latestOnly();

function holdersInBrief(triple, { direct, hasMoreHolders, isCut }, texts) {
  const nameOf = ({ term }) => texts.names.get(keyOf(term));
  if (!direct.length && !hasMoreHolders) return [quiet("No compound holds it.")];
  const shown = direct
    .toSorted((a, b) => inNameOrder(nameOf(a), nameOf(b)))
    .slice(0, HOLDERS_IN_A_ROW)
    .map((compound) =>
      element("div", { className: "source" }, nameLink(nameOf(compound)), annotationsInBrief(compound, texts)),
    );
  const rest = direct.length - shown.length;
  const more =
    rest || hasMoreHolders ? [tripleButton(triple, hasMoreHolders ? "and more compounds" : `and ${rest} more`)] : [];
  return [...shown, ...more, isCut ? cutNotice() : ""];
}

/** Fills the `cell` of each statement with its compounds. A statement whose compounds can't be found shows why. */
async function showSources(statements, signal) {
  const outcomes = await Promise.allSettled(
    provenanceOfEach(
      statements.map(({ triple }) => triple),
      signal,
    ),
  );
  const [texts] = await Promise.allSettled([
    textsFor([...new Set(outcomes.flatMap(({ value }) => value?.compounds ?? []))], signal),
  ]);
  statements.forEach(({ triple, cell }, n) => {
    const failure = outcomes[n].reason ?? texts.reason;
    cell.replaceChildren(...(failure ? [errorNode(failure)] : holdersInBrief(triple, outcomes[n].value, texts.value)));
    cell.ariaBusy = "false";
  });
}

/** Lists the triples, asserted or only elements, that have the resource in `position`. Returns the number shown. */
function showStatements(box, { position, heading }, term, located, signal) {
  const { node, where } = located("?x");
  const others = Object.keys(COLUMNS).filter((name) => name !== position);
  const variables = others.map((name) => `?${name}`).join(" ");
  const pattern = Object.keys(COLUMNS)
    .map((name) => (name === position ? node : `?${name}`))
    .join(" ");
  const isNoLink = position === "p" ? "" : `FILTER(${noneOf("?p", MEMBERSHIP)})`;
  const carried = `${variables} ${where ? "?x" : ""}`;
  const fetchRows = async (page) => {
    const selection = `SELECT ${carried} (EXISTS { ${pattern} } AS ?asserted) { { SELECT DISTINCT ${carried} {
      { ${where} ${pattern} ${isNoLink} } UNION { ${where} COMPOUND ?c { ${pattern} } } } ${page} } }`;
    const rows = await selectDescribed(
      selection,
      others.filter((name) => name !== "p"),
      signal,
      { links: "hide" },
    );
    // The resource keeps its own term, also where a statement mentions it twice, so that it is recognised as one node.
    const same = (row, name) =>
      name === position || (row.x && isBlank(row[name]) && row[name].value === row.x.value) ? term : row[name];
    return rows.map((row) => ({ ...row, s: same(row, "s"), p: same(row, "p"), o: same(row, "o") }));
  };
  const grid = table([...others.map((name) => COLUMNS[name]), "", "compounds that hold it, and their annotations"], []);
  const section = element(
    "section",
    { className: `statements ${position}`, ariaLabel: heading },
    element("h3", {}, heading),
    grid,
  );
  return paged(
    section,
    pagesOf(fetchRows, (rows) => inReadingOrder(rows, signal), PAGE, CHUNK),
    (items) => {
      if (!section.parentNode) box.append(section);
      const statements = items.map(({ triple, texts, status }) => {
        const cell = element("div", { ariaBusy: "true" });
        const nodes = triple.map((part, n) =>
          part.type === "triple" ? tripleButton(partsOf(part.value), texts[n]) : termNode(part, texts[n]),
        );
        const shown = nodes.filter((_, n) => Object.keys(COLUMNS)[n] !== position);
        grid.tBodies[0].append(tableRow([...shown, tripleButton(triple, status, status), cell]));
        return { triple, cell };
      });
      showSources(statements, signal);
    },
  );
}

/** Shows the resource that `address` refers to. The address is an IRI, or a blank node's description. */
export function showResource(address) {
  const signal = nextSignal();
  byId("resource-iri").textContent = "";
  byId("statements").replaceChildren();
  byId("as-compound").hidden = true;
  return filling(byId("resource-name"), async (heading) => {
    const decoded = decodeTerm(address);
    const located = await locateOrOffer(heading, decoded, resourceLink, signal);
    if (!located) return;
    const term = await withFacts(decoded, signal);
    byId("resource-iri").textContent = isBlank(term) ? "A blank node" : term.value;
    const [labels, asCompound] = await Promise.all([labelsOf([term], signal), isCompound(located, signal)]);
    showHeading(heading, { title: labels.text(term), context: "" });
    Object.assign(byId("as-compound"), { hidden: !asCompound, href: compoundLink(term) });
    filling(byId("statements"), async (box) => {
      const sections = SECTIONS.filter(({ position }) => position !== "p" || !isBlank(term));
      const counts = await Promise.all(
        sections.map((section) => showStatements(box.appendChild(element("div")), section, term, located, signal)),
      );
      if (!counts.some(Boolean)) box.append(quiet("No statement mentions it.", "p"));
    });
  });
}
