// Runs the query screen: the editor, the rewritten query beside it, and the results.

import * as cm from "./codemirror.js";
import { go, state } from "./address.js";
import { homeGraph, latestOnly, post, RTC, savedQueries } from "./client.js";
import { complete } from "./completion.js";
import { byId, counted, element, errorNode, table, termNode } from "./dom.js";
import { partsOf } from "./terms.js";
import { tripleButton } from "./triple.js";

const SHOWN_BYTES = 20e6;
const SHOWN_ROWS = 1000;
const ROW_FORMATS = { csv: "csv", tsv: "tsv", json: "json", xml: "xml", xlsx: "xlsx" };
const GRAPH_FORMATS = { turtle: "ttl", ntriples: "nt", jsonld: "jsonld" };
const TRIPLE_COLUMNS = [["s", "p", "o"], ["subject", "predicate", "object"]];
/** Returns the example queries. `from` is the FROM clause that reaches what is said of compounds, if one is needed. */
const examples = (from) => ({
  "Compounds by size": `SELECT ?compound (COUNT(*) AS ?triples) WHERE {
  COMPOUND ?compound { ?s ?p ?o }
}
GROUP BY ?compound
ORDER BY DESC(?triples)
LIMIT 100`,
  "Triples with their provenance": `${RTC}
SELECT * ${from}WHERE {
  COMPOUND DIRECT ?compound { ?s ?p ?o }
  ?compound ?annotation ?value .
  FILTER(?annotation NOT IN (rtc:elements, rtc:subCompoundOf) && ?value != rtc:Compound)
}
LIMIT 100`,
  "Unasserted elements": `SELECT * WHERE {
  COMPOUND UNASSERTED DIRECT ?compound { ?s ?p ?o }
}
LIMIT 100`,
});

function editorIn(id, label, extensions) {
  const common = [cm.lineNumbers(), cm.StreamLanguage.define(cm.sparql), cm.syntaxHighlighting(cm.classHighlighter)];
  const named = cm.EditorView.contentAttributes.of({ "aria-label": label });
  return new cm.EditorView({ parent: byId(id), extensions: [...extensions, ...common, named] });
}

const keys = [{ key: "Mod-Enter", run: () => Boolean(submit()) }, { key: "Tab", run: cm.acceptCompletion }];
const completion = cm.autocompletion({ override: [complete], icons: false });
const editor = editorIn("editor", "Query", [
  cm.history(), cm.bracketMatching(), completion, cm.keymap.of([...keys, ...cm.defaultKeymap, ...cm.historyKeymap]),
]);
const rewritten = editorIn("rewritten", "Rewritten query", [cm.EditorView.editable.of(false)]);
const nextSignal = latestOnly();
let lastRun;

function setText(view, text) {
  view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
}

async function textUpTo(response, limit) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    text += piece.value;
    if (text.length > limit) {
      await reader.cancel();
      return null;
    }
  }
  return text;
}

function resultTable(names, rows) {
  const columns = TRIPLE_COLUMNS.find((three) => three.every((name) => names.includes(name)));
  const cell = (term) => (term?.type === "triple" ? tripleButton(partsOf(term.value), termNode(term, false)) : termNode(term, false));
  const link = (triple) => (triple.every(Boolean) && triple[1].type === "uri" ? tripleButton(triple, "compounds") : "");
  const cells = (row) => [...names.map((name) => cell(row[name])), ...(columns ? [link(columns.map((name) => row[name]))] : [])];
  return table(columns ? [...names, ""] : names, rows.map(cells));
}

function present(text, isGraph) {
  if (text === null) return ["Too large to show here. Download it, or add a LIMIT.", ""];
  if (isGraph) return ["A graph", element("pre", {}, text)];
  const { head, results, boolean } = JSON.parse(text);
  if (!head) return ["Objects", element("pre", {}, text)];
  if (!results) return ["An answer", String(boolean)];
  const total = results.bindings.length;
  const shown = total > SHOWN_ROWS ? `, the first ${SHOWN_ROWS.toLocaleString()} shown` : "";
  return [counted(total, "row") + shown, resultTable(head.vars, results.bindings.slice(0, SHOWN_ROWS))];
}

function downloadButton(query, format, ending) {
  const onclick = async () => {
    try {
      const href = URL.createObjectURL(await (await post("sparql", { query, format })).blob());
      element("a", { href, download: `result.${ending}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      byId("status").replaceChildren(errorNode(error));
    }
  };
  return element("button", { onclick, title: "Download" }, ending);
}

/** Runs the editor's query. A changed query goes into the URL first, so that the browser's history has it. */
async function submit() {
  const query = editor.state.doc.toString();
  if (query === state().query) return run(query);
  lastRun = undefined;
  go({ view: "query", query });
}

export function showQuery(query) {
  if (!query || query === lastRun) return;
  if (query !== editor.state.doc.toString()) setText(editor, query);
  run(query);
}

async function run(query) {
  const signal = nextSignal();
  lastRun = query;
  const started = performance.now();
  byId("status").textContent = "Running…";
  byId("downloads").replaceChildren();
  setText(rewritten, "");
  try {
    const explained = await post("explain", { query }, { signal });
    const changed = explained.headers.get("RTC-Rewritten") === "true";
    setText(rewritten, changed ? await explained.text() : "# It touches no compound, so it is sent as it is.");
    const response = await post("sparql", { query }, { signal });
    const isGraph = response.headers.get("Content-Type").startsWith("text/turtle");
    const [summary, content] = present(await textUpTo(response, SHOWN_BYTES), isGraph);
    byId("status").textContent = `${summary} (${Math.round(performance.now() - started)} ms)`;
    byId("results").replaceChildren(content);
    const formats = Object.entries(isGraph ? GRAPH_FORMATS : ROW_FORMATS);
    byId("downloads").append(...formats.map(([format, ending]) => downloadButton(query, format, ending)));
  } catch (error) {
    if (signal.aborted) return;
    byId("status").textContent = "Failed";
    byId("results").replaceChildren(errorNode(error));
  }
}

export async function startQuery() {
  const menu = byId("examples");
  const offer = (queries) => menu.append(...Object.entries(queries).map(([name, text]) => new Option(name, text)));
  menu.onchange = () => menu.value && (setText(editor, menu.value), submit());
  byId("run").onclick = submit;
  setText(editor, examples("")["Compounds by size"]);
  const home = await homeGraph().catch(() => null); // The tree reports a failure to read this setting.
  offer(examples(home ? `FROM <${home}> ` : ""));
  offer(await savedQueries);
}
