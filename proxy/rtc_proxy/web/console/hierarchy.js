// Draws a compound's place in the hierarchy: its ancestors, and as many levels of sub-compounds as there is room for.

import { compoundLink, go } from "./address.js";
import { selectCompounds } from "./blank-nodes.js";
import { Ambiguous, locate } from "./descriptions.js";
import { quiet } from "./dom.js";
import { draw } from "./drawing.js";
import { labelPredicates } from "./labels.js";
import { lineageOf, textsFor } from "./lineage.js";
import { encodeTerm } from "./term-codec.js";
import { clipped, hasPage, inOrder, isBlank, keyOf, listOf } from "./terms.js";

const LEVELS = { up: 12, down: 3 };
const WIDEST = { up: 12, down: 6 };
/** A node shows at most this many annotations. */
const LINES = 2;

/**
 * Returns the node's identifier in the drawing. Its neighbours come in separate answers, so a blank node's label won't
 * do.
 */
const idOf = ({ term }) => (term.isUnique === false ? keyOf(term) : encodeTerm(term));

/**
 * Walks the hierarchy one level at a time. `neighbours` returns those of a compound, or null if they can't be found.
 * Returns the compounds that it `found`, the `links` that it followed, and the compounds whose neighbours were `cut`
 * short.
 */
async function walk(start, way, neighbours) {
  const found = new Map([[idOf(start), start]]);
  const [links, cut] = [[], new Set()];
  for (let level = 0, last = [start]; last.length; level++) {
    const room = level < LEVELS[way] ? WIDEST[way] : 0;
    const lists = await Promise.all(last.map((compound) => neighbours(compound, room + 1)));
    last.forEach((compound, n) => lists[n] ?? cut.add(idOf(compound)));
    const steps = last.flatMap((from, n) => (lists[n] ?? []).map((to) => [idOf(from), idOf(to), to]));
    const fresh = new Map(steps.filter(([, id]) => !found.has(id)).map(([, id, compound]) => [id, compound]));
    // Beyond the first level, a level that doesn't fit is left out whole, because a part of it would mislead.
    last = fresh.size > room && level > 0 ? [] : [...fresh.values()].slice(0, room);
    for (const compound of last) found.set(idOf(compound), compound);
    for (const [from, to] of steps) {
      if (found.has(to)) links.push(way === "up" ? [from, to] : [to, from]);
      else cut.add(from);
    }
  }
  return { found, links, cut };
}

/** Returns at most `limit` sub-compounds, or null if the parent is a blank node that can't be told from others. */
async function childrenOf(term, limit, signal, located) {
  if (term.hasChildren === false) return [];
  if (!located && !hasPage(term)) return null;
  try {
    const { node, where } = (located ?? (await locate(term, signal)))("?parent");
    const children = await selectCompounds(`${where} ?c rtc:subCompoundOf ${node}`, `LIMIT ${limit}`, signal);
    return children.map((child) => ({ term: child, annotations: [], parents: [] }));
  } catch (error) {
    if (error instanceof Ambiguous) return null;
    throw error;
  }
}

/**
 * Fills in the annotations and the parents of the named compounds among `compounds`. A blank one shows its facts
 * instead.
 */
async function addAnnotations(compounds, signal) {
  const names = listOf(compounds.map(({ term }) => term));
  const fetched = names ? (await lineageOf(`VALUES ?first { ${names} }`, signal)).compounds : [];
  for (const compound of compounds) {
    const { annotations = [], parents = [] } = fetched.find(({ term }) => keyOf(term) === keyOf(compound.term)) ?? {};
    Object.assign(compound, { annotations, parents });
  }
}

/** Draws into `box`. `chosen` is a compound from `lineageOf`, and `located` puts it into a query. */
export async function showHierarchy(box, chosen, located, signal) {
  const up = await walk(chosen, "up", ({ parents }) => parents);
  const down = await walk(chosen, "down", (compound, limit) =>
    childrenOf(compound.term, limit, signal, compound === chosen ? located : undefined),
  );
  await addAnnotations(
    [...down.found].filter(([id]) => !up.found.has(id)).map(([, compound]) => compound),
    signal,
  );
  const compounds = new Map([...down.found, ...up.found]);
  const crossLinks = [...compounds].flatMap(([id, { parents }]) => parents.map((parent) => [id, idOf(parent)]));
  const drawable = [...up.links, ...down.links, ...crossLinks].filter(([, parent]) => compounds.has(parent));
  const links = [...new Map(drawable.map((link) => [JSON.stringify(link), link])).values()];
  if (!links.length) return box.append(quiet("It has no parent and no sub-compound.", "p"));

  const [{ names, labels }, labelling] = await Promise.all([
    textsFor([...compounds.values()], signal),
    labelPredicates(),
  ]);
  const nameOf = (id) => names.get(keyOf(compounds.get(id).term));
  const nodes = [...compounds]
    .sort(([a], [b]) => inOrder(b, a))
    .map(([id, { term, annotations }]) => {
      const { title, context } = nameOf(id);
      const stated = isBlank(term) ? [] : annotations.filter(({ p }) => !labelling.includes(p.value));
      const lines = [
        title,
        context,
        ...stated.slice(0, LINES).map(({ p, o }) => `${labels.text(p)}: ${labels.text(o)}`),
      ];
      const label = [...lines, stated.length > LINES && "…"]
        .filter(Boolean)
        .map((line) => clipped(line, 28))
        .join("\n");
      const isChosen = id === idOf(chosen);
      return {
        id,
        label,
        kind: isChosen ? "chosen" : "",
        onTap: hasPage(term) && !isChosen ? () => go(compoundLink(term)) : undefined,
      };
    });
  const edges = links.map(([source, target]) => ({ source, target })).sort((a, b) => inOrder(b.source, a.source));
  for (const [way, { cut }] of Object.entries({ up, down })) {
    for (const key of cut) {
      const id = `more ${way} ${key}`;
      nodes.push({ id, label: "more…", kind: "more" });
      edges.push(way === "up" ? { source: key, target: id } : { source: id, target: key });
    }
  }
  const description = links.map(([child, parent]) => `${nameOf(child).title} is under ${nameOf(parent).title}`);
  draw(box, { nodes, edges, direction: "BT", description: description.join(". "), signal });
}
