// Completes variables, prefixes, compounds, predicates and keywords in the editor. A completion declares the prefix
// that it uses.

import { select } from "./client.js";
import { namesOf } from "./names.js";
import { addPrefixesFor, COMMENT_IRI_OR_STRING, declaredIn, knownPrefixes, namespaceOf } from "./prefixes.js";
import { containing, inOrder, isNameable } from "./terms.js";

const KEYWORDS =
  `SELECT CONSTRUCT DESCRIBE ASK WHERE PREFIX GRAPH COMPOUND ASSERTED UNASSERTED DIRECT FROM NAMED OPTIONAL
  UNION MINUS FILTER EXISTS BIND VALUES DISTINCT GROUP HAVING ORDER LIMIT OFFSET COUNT`.split(/\s+/);
const AFTER_A_GRAPH_WORD =
  /\b(?:GRAPH|FROM|NAMED|COMPOUND|ASSERTED|UNASSERTED|DIRECT|\w*:(?:subCompoundOf|elementOf))\s+$/i;
const SAMPLE = 20_000;
const FEW = 300;
let known;

const iris = (query, signal) =>
  select(query, signal).then(
    (rows) => rows.map(({ x }) => x).filter(isNameable),
    () => [],
  );

/**
 * Collects the terms to offer. Reading every predicate would take too long, so they come from a sample of the triples.
 */
async function learn() {
  const sample = (pattern) => iris(`SELECT DISTINCT ?x { { SELECT ?x { ${pattern} } LIMIT ${SAMPLE} } }`);
  const [plain, stated, held, compounds, prefixes] = await Promise.all([
    sample("?s ?x ?o"),
    sample("{ SELECT ?c { COMPOUND ?c {} } LIMIT 200 } ?c rtc:subCompoundOf? ?s . ?s ?x ?o"),
    sample("COMPOUND ?c { ?s ?x ?o }"),
    iris(`SELECT ?x { COMPOUND ?x {} FILTER isIRI(?x) } LIMIT ${FEW}`),
    knownPrefixes(),
  ]);
  const predicates = [...new Set([...plain, ...stated, ...held].map(({ value }) => value))];
  addPrefixesFor(predicates.map(namespaceOf), prefixes);
  return { predicates, prefixes, compounds, names: await namesOf(compounds).catch(() => new Map()) };
}

export function forgetCompletions() {
  known = undefined;
}

/** Returns an editor action that inserts `text`, and declares the prefix if the query lacks it. */
function inserting(text, prefix, namespace, declared) {
  return (view, _, from, to) => {
    const line = prefix === undefined || declared.has(prefix) ? "" : `PREFIX ${prefix}: <${namespace}>\n`;
    const changes = [
      { from: 0, insert: line },
      { from, to, insert: text },
    ];
    view.dispatch({ changes, selection: { anchor: line.length + from + text.length }, userEvent: "input.complete" });
  };
}

function iriOption(iri, prefixes, declared, more) {
  const [prefix, namespace] =
    [...declared, ...prefixes].find(
      ([name, start]) =>
        prefixes.get(name) === start && iri.startsWith(start) && /^\w[\w-]*$/.test(iri.slice(start.length)),
    ) ?? [];
  const text = namespace ? `${prefix}:${iri.slice(namespace.length)}` : `<${iri}>`;
  return { label: text, apply: inserting(text, prefix, namespace, declared), iri, ...more };
}

async function compoundsLike(word, prefixes, { compounds, names }, context) {
  if (compounds.length < FEW || word.length < 3) return names;
  const [, prefix, local] = word.match(/^(?:([\w-]*):)?(.*)/);
  const text = word.startsWith("<") ? word.slice(1) : (prefixes.get(prefix) ?? "") + local;
  const search = new AbortController();
  context.addEventListener("abort", () => search.abort(), { onDocChange: true });
  const found = await iris(`SELECT ?x { COMPOUND ?x {} FILTER(${containing("?x", text)}) } LIMIT 50`, search.signal);
  return new Map([...names, ...(await namesOf(found, search.signal).catch(() => []))]);
}

/**
 * Offers the query's other variables that start as `word` does. The word being typed, at `from`, is not one of them.
 */
function variablesLike(word, from, context) {
  const rest = `${context.state.sliceDoc(0, from)} ${context.state.sliceDoc(context.pos).replace(/^[\p{L}\p{N}_]*/u, "")}`;
  const names = [...rest.replace(COMMENT_IRI_OR_STRING, " ").matchAll(/[?$]([\p{L}\p{N}_]+)/gu)].map(
    ([, name]) => word[0] + name,
  );
  const fitting = [...new Set(names)].filter((name) => name.toLowerCase().startsWith(word.toLowerCase()));
  // A variable that is already whole needs no completion, and Enter after it must start a new line.
  return fitting.includes(word)
    ? null
    : { from, filter: false, options: fitting.sort(inOrder).map((label) => ({ label })) };
}

export async function complete(context) {
  const { from, text: word } = context.matchBefore(/<[^<>\s]*|[?$]?[\p{L}\p{N}_:-]*/u);
  const before = context.state.sliceDoc(Math.max(0, from - 200), from);
  const line = before
    .slice(before.lastIndexOf("\n") + 1)
    .replace(/<[^<>\s]*>|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g, "");
  const wantsCompound = AFTER_A_GRAPH_WORD.test(before);
  if (/^\d|^<$/.test(word) || /["'#]/.test(line) || !(word || context.explicit)) return null;
  if (/^[?$]/.test(word)) return variablesLike(word, from, context);

  const data = await (known ??= learn());
  const declared = new Map(declaredIn(context.state.doc.toString()));
  const prefixes = new Map([...data.prefixes, ...declared]);
  let options;
  if (/\bPREFIX\s+$/i.test(before)) {
    options = [...prefixes]
      .filter(([name]) => !declared.has(name))
      .map(([name, iri]) => ({ label: `${name}: <${iri}>` }));
  } else if (wantsCompound) {
    options = [...(await compoundsLike(word, prefixes, data, context))].map(([iri, { title, context }]) =>
      iriOption(iri, prefixes, declared, { detail: context || (iri.endsWith(title) ? "" : title) }),
    );
    if (/\b(COMPOUND|ASSERTED|UNASSERTED|FROM)\s+$/i.test(before)) {
      options.push(...["ASSERTED", "UNASSERTED", "DIRECT", "NAMED"].map((label) => ({ label })));
    }
  } else {
    options = [
      ...KEYWORDS.map((label) => ({ label })),
      ...[...prefixes]
        .filter(([name]) => name)
        .map(([name, iri]) => ({ label: `${name}:`, detail: iri, apply: inserting(`${name}:`, name, iri, declared) })),
      ...data.predicates.map((iri) => iriOption(iri, prefixes, declared)),
    ];
  }
  const typed = word.toLowerCase();
  const rank = ({ label, detail = "", iri = "" }) => {
    const [name, full] = [label.toLowerCase(), `<${iri}>`.toLowerCase()];
    return [
      name.startsWith(typed) || full.startsWith(typed),
      name.includes(`:${typed}`),
      name.includes(typed),
      wantsCompound && detail.toLowerCase().includes(typed),
    ].indexOf(true);
  };
  const fitting = options.filter((option) => rank(option) >= 0 && option.label !== word);
  return { from, filter: false, options: fitting.sort((a, b) => rank(a) - rank(b) || inOrder(a.label, b.label)) };
}
