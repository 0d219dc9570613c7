// Starts the page of a compound or a resource: finds the node that the URL refers to, and shows its name.

import { selectCompounds, selectDescribed } from "./blank-nodes.js";
import { keyOfFact } from "./conditions.js";
import { Ambiguous, locate } from "./descriptions.js";
import { element, nameLink, quiet } from "./dom.js";
import { inNameOrder, namesOf } from "./names.js";

const MOST_CHOICES = 50;

export function showHeading(box, { title, context }) {
  box.append(element("h2", {}, title, " ", quiet(context)));
  document.title = `${title} · rtc-proxy`;
}

/**
 * Lists the blank nodes that share a description. Each is described again, in contrast to the others, so it can be
 * opened.
 */
async function showChoices(box, term, pattern, linkTo, signal) {
  const page = `LIMIT ${MOST_CHOICES}`;
  const candidates = term.description.some(([kind]) => kind === "compound")
    ? await selectCompounds(pattern, page, signal, { expectBlanks: true })
    : (await selectDescribed(`SELECT ?c { ${pattern} } ${page}`, ["c"], signal, { expectBlanks: true })).map(
        ({ c }) => c,
      );
  const distinct = candidates.filter(({ isUnique, description }) => isUnique && description);
  // The new descriptions only tell the candidates from each other, so each also keeps the conditions that found them.
  for (const { description } of distinct) {
    const known = new Set(description.map(keyOfFact));
    description.push(...term.description.filter((condition) => !known.has(keyOfFact(condition))));
  }
  const names = [...(await namesOf(distinct, signal)).values()].sort(inNameOrder);
  box.append(element("h2", {}, "Several blank nodes fit this link"));
  if (names.length) {
    const items = names.map((name) => element("li", {}, nameLink(name, linkTo(name.term))));
    box.append(element("p", {}, "Choose one:"), element("ul", { className: "choices" }, ...items));
  }
  if (distinct.length < candidates.length) {
    box.append(
      element(
        "p",
        {},
        `${candidates.length - distinct.length} of them have the same triples, so no query can tell them apart.`,
      ),
    );
  }
  if (candidates.length === MOST_CHOICES) box.append(quiet(`Only the first ${MOST_CHOICES} were compared.`, "p"));
}

/**
 * Returns what `locate` does. If several blank nodes fit, it offers them in `box`, linked by `linkTo`, and returns
 * nothing.
 */
export async function locateOrOffer(box, term, linkTo, signal) {
  try {
    return await locate(term, signal);
  } catch (error) {
    if (!(error instanceof Ambiguous)) throw error;
    await showChoices(box, term, error.pattern, linkTo, signal);
  }
}
