// Runs the query screen: sends the editor's query, and shows its results and its rewriting.

import { go, queryLink, state } from "./address.js";
import { addressOf, latestOnly, post, savedQueries, settings } from "./client.js";
import { byId, counted, element, errorNode } from "./dom.js";
import { downloadButton, GRAPH_FORMATS, ROW_FORMATS } from "./downloads.js";
import { edit, editorText, finishDraft, startEditor, viewer } from "./editor.js";
import { examples, FIRST_EXAMPLE } from "./examples.js";
import { withoutComments } from "./prefixes.js";
import { resultTable } from "./results.js";

/** The browser holds a whole result in memory to sort and filter it, so a larger one is only offered as a download. */
const SHOWN_CHARACTERS = 50e6;
const DECLARATION = /^\s*(?:PREFIX\s*[^\s:]*:\s*<[^<>]*>|BASE\s*<[^<>]*>|VERSION\s*(?:"[^"]*"|'[^']*'))/i;
const UPDATE = /^\s*(?:INSERT|DELETE|WITH|LOAD|CLEAR|CREATE|DROP|ADD|COPY|MOVE)\b/i;
const nextRun = latestOnly();
const nextRewriting = latestOnly();
let setRewritten;
/** This is the link of the query whose results are on the screen. */
let lastRun;

const inference = () => (byId("no-inference").checked ? { infer: "false" } : {});
const linkFor = (query) => queryLink(query, inference().infer);

function isUpdate(text) {
  let rest = withoutComments(text);
  while (DECLARATION.test(rest)) rest = rest.replace(DECLARATION, "");
  return UPDATE.test(rest);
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

/** Returns a summary of the answer, and the elements that show it. */
async function present(query, text, isGraph) {
  if (text === null) return ["Too large to show here. Download it, or add a LIMIT.", []];
  if (isGraph) return ["A graph", [element("pre", {}, text)]];
  const { head, results, boolean } = JSON.parse(text);
  if (!head) return ["Objects", [element("pre", {}, text)]];
  if (!results) return ["An answer", [String(boolean)]];
  return [counted(results.bindings.length, "row"), await resultTable(query, head.vars, results.bindings)];
}

function refuseUpdate() {
  byId("status").textContent = "Not sent";
  byId("results").replaceChildren(
    element(
      "p",
      { role: "alert" },
      `This is an update, and the console sends none. Post it to ${addressOf("sparql")} with a SPARQL client; the proxy must run with --writable. `,
      "“Rewriting” shows what the store would get.",
    ),
  );
}

async function run(query) {
  const signal = nextRun();
  const fields = { query, ...inference() };
  lastRun = linkFor(query);
  byId("downloads").replaceChildren();
  showRewriting();
  if (isUpdate(query)) return refuseUpdate();
  const started = performance.now();
  byId("status").textContent = "Running…";
  try {
    const response = await post("sparql", fields, { signal });
    const isGraph = response.headers.get("Content-Type").startsWith("text/turtle");
    const [summary, parts] = await present(query, await textUpTo(response, SHOWN_CHARACTERS), isGraph);
    signal.throwIfAborted();
    byId("status").textContent = `${summary} (${Math.round(performance.now() - started).toLocaleString()} ms)`;
    byId("results").replaceChildren(...parts);
    const formats = Object.entries(isGraph ? GRAPH_FORMATS : ROW_FORMATS);
    byId("downloads").append(
      ...formats.map(([format, ending]) => downloadButton(`result.${ending}`, { ...fields, format })),
    );
  } catch (error) {
    if (signal.aborted) return;
    byId("status").textContent = "Failed";
    byId("results").replaceChildren(errorNode(error));
  }
}

/**
 * Shows what the store would get for the editor's text, if that pane is open. /explain runs nothing, so an update is
 * safe.
 */
async function showRewriting() {
  const signal = nextRewriting();
  if (byId("rewriting").hidden) return;
  const text = editorText();
  setRewritten("");
  try {
    const explained = await post(
      "explain",
      { [isUpdate(text) ? "update" : "query"]: text, ...inference() },
      { signal },
    );
    const isChanged = explained.headers.get("RTC-Rewritten") === "true";
    setRewritten(isChanged ? await explained.text() : "# It touches no compound, so it needs no rewriting.");
  } catch (error) {
    if (!signal.aborted) setRewritten(error.message.replace(/^/gm, "# "));
  }
}

/** Runs the editor's query. A changed query goes into the URL first, so that the browser's history has it. */
function submit() {
  const query = editorText();
  finishDraft();
  lastRun = undefined;
  if (linkFor(query) === queryLink(state().query, state().infer)) showQuery(query, state().infer);
  else go(linkFor(query));
}

/** Shows the query of the URL, and runs it unless its results are on the screen already. */
export function showQuery(query, infer) {
  document.title = "Query · rtc-proxy";
  byId("no-inference").checked = infer === "false";
  if (query && linkFor(query) === lastRun) return;
  edit(query ?? FIRST_EXAMPLE);
  if (query) return run(query);
  nextRun();
  lastRun = undefined;
  for (const id of ["status", "downloads", "results"]) byId(id).replaceChildren();
}

export async function startQuery() {
  startEditor(submit);
  setRewritten = viewer("rewritten", "Rewritten query");
  byId("run").onclick = submit;
  byId("show-rewriting").onclick = ({ currentTarget }) => {
    byId("rewriting").hidden = !byId("rewriting").hidden;
    currentTarget.ariaExpanded = String(!byId("rewriting").hidden);
    showRewriting();
  };
  const menu = byId("examples");
  const offer = (queries) => menu.append(...Object.entries(queries).map(([name, text]) => new Option(name, text)));
  menu.onchange = () => {
    if (menu.value) go(queryLink(menu.value));
    menu.value = "";
  };
  const { compounds_in: home } = await settings().catch(() => ({})); // The tree reports a failure to read the settings.
  offer(examples(home));
  offer(await savedQueries);
}
