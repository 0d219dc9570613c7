// Draws a compound's place in the hierarchy: its ancestors, and as many levels of sub-compounds as there is room for.

import { go } from "./address.js";
import { annotationsOf } from "./annotations.js";
import { select } from "./client.js";
import { quiet } from "./dom.js";
import { draw } from "./drawing.js";
import { LABELS, namesOf } from "./names.js";
import { clipped, inOrder, iriTerm, isNameable, keyOf, listOf, textOf } from "./terms.js";

const LEVELS = { up: 12, down: 3 };
const WIDEST = { up: 12, down: 6 };
const LINES = 2;

/**
 * Walks the hierarchy up or down, one level at a time. Returns the compounds that it `found`, the keys of those whose
 * neighbours were `cut` for lack of room, and the links to `blank` nodes, which no later query could name.
 */
async function walk(start, way, signal) {
  const link = way === "up" ? "?c rtc:subCompoundOf ?next" : "?next rtc:subCompoundOf ?c";
  const found = new Map([[keyOf(start), start]]);
  const cut = new Set();
  const blank = [];
  for (let level = 0, last = [start]; listOf(last); level++) {
    const room = level < LEVELS[way] ? WIDEST[way] : 0;
    const each = last.filter(isNameable).map((term) =>
      `{ SELECT * { VALUES ?c { <${term.value}> } ${link} FILTER(!isLiteral(?next)) } LIMIT ${room + 1} }`);
    const rows = await select(`SELECT * { ${each.join(" UNION ")} }`, signal);
    const fresh = new Map(rows.filter(({ next }) => !found.has(keyOf(next))).map(({ next }) => [keyOf(next), next]));
    // Beyond the first level, a level that doesn't fit is left out whole, because a part of it would mislead.
    last = fresh.size > room && level > 0 ? [] : [...fresh.values()].slice(0, room);
    for (const term of last) found.set(keyOf(term), term);
    for (const { c, next } of rows) {
      if (!found.has(keyOf(next))) cut.add(keyOf(c));
      else if (!isNameable(next)) blank.push(way === "up" ? { child: c, parent: next } : { child: next, parent: c });
    }
  }
  return { found, cut, blank };
}

export async function showHierarchy(box, iri, signal) {
  const [up, down] = await Promise.all(["up", "down"].map((way) => walk(iriTerm(iri), way, signal)));
  const terms = [...new Map([...up.found, ...down.found]).values()];
  const listed = listOf(terms);
  const among = `VALUES ?child { ${listed} } ?child rtc:subCompoundOf ?parent FILTER(?parent IN (${listed.replaceAll(" ", ", ")}))`;
  const [names, own, named] = await Promise.all([
    namesOf(terms, signal), annotationsOf(terms, false, signal), select(`SELECT * { ${among} }`, signal),
  ]);
  const links = [...named, ...up.blank, ...down.blank];
  if (!links.length) return box.append(quiet("It has no parent and no sub-compound.", "p"));

  const nodes = [...names].sort(([a], [b]) => inOrder(b, a)).map(([id, { term, title, context }]) => {
    const stated = own.filter(({ c, p }) => keyOf(c) === id && !LABELS.includes(p.value));
    const lines = [title, context, ...stated.slice(0, LINES).map(({ p, o }) => `${textOf(p)}: ${textOf(o)}`)];
    const label = [...lines, stated.length > LINES && "…"].filter(Boolean).map((line) => clipped(line, 28)).join("\n");
    const onTap = isNameable(term) && (() => go({ compound: term.value }));
    return { id, label, kind: id === iri ? "chosen" : "", onTap: onTap || undefined };
  });
  const edges = links.map(({ child, parent }) => ({ source: keyOf(child), target: keyOf(parent) }));
  edges.sort((a, b) => inOrder(b.source, a.source));
  for (const [way, { cut }] of Object.entries({ up, down })) {
    for (const key of cut) {
      const id = `more ${way} ${key}`;
      nodes.push({ id, label: "more…", kind: "more" });
      edges.push(way === "up" ? { source: key, target: id } : { source: id, target: key });
    }
  }
  const description = links.map(({ child, parent }) => `${names.get(keyOf(child)).title} is under ${names.get(keyOf(parent)).title}`);
  draw(box, { nodes, edges, direction: "BT", description: description.join(". "), signal });
}
