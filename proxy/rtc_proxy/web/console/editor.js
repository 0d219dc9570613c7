// Sets up the query editor, and keeps its drafts.
//
// A draft is text that was typed and not yet run. It is stored under the query that it was begun from, which is the one
// in the URL, so it comes back after a reload or the browser's Back button, and doesn't replace a query from another
// link.

import * as cm from "./codemirror.js";
import { complete } from "./completion.js";
import { byId } from "./dom.js";
import { recall, remember } from "./storage.js";

const MOST_DRAFTS = 20;
let editor;
/** This is the query that the text in the editor was begun from. */
let base = "";

/** This is CodeMirror's SPARQL mode, with the proxy's own keywords added. */
const language = cm.StreamLanguage.define({
  ...cm.sparql,
  token(stream, state) {
    const style = cm.sparql.token(stream, state);
    return style === "variable" && /^(COMPOUND|ASSERTED|UNASSERTED|DIRECT)$/i.test(stream.current())
      ? "keyword"
      : style;
  },
});

function viewIn(id, label, extensions) {
  const common = [cm.lineNumbers(), language, cm.syntaxHighlighting(cm.classHighlighter)];
  const named = cm.EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" });
  return new cm.EditorView({ parent: byId(id), extensions: [...extensions, ...common, named] });
}

function setText(view, text) {
  if (text !== view.state.doc.toString())
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
}

const drafts = () => new Map(recall("localStorage", "drafts") ?? []);

/** Returns `base` as the editor would hold it, which ends every line with a line feed. */
const baseInEditor = () => base.replace(/\r\n?/g, "\n");

export const editorText = () => editor.state.doc.toString();

/** Stores `text` as the draft of the present query. A text that is that query again removes the draft. */
function saveDraft(text) {
  const all = drafts();
  all.delete(base);
  const isDraft = text !== baseInEditor();
  if (isDraft) all.set(base, text);
  const isKept = remember("localStorage", "drafts", [...all].slice(-MOST_DRAFTS));
  byId("draft").hidden = !isDraft;
  byId("draft-note").textContent = isKept
    ? "This draft has not been run."
    : "This draft has not been run, and the browser can't store it.";
}

/** Puts `query` in the editor, or the draft that was begun from it. */
export function edit(query) {
  base = query;
  setText(editor, drafts().get(query) ?? query);
  saveDraft(editorText());
}

/**
 * Forgets the present draft because it is being run, and likewise any older draft that was begun from the same text.
 */
export function finishDraft() {
  saveDraft(baseInEditor());
  base = editorText();
  saveDraft(base);
}

/** Creates the editor. Ctrl+Enter calls `run`. */
export function startEditor(run) {
  const keys = [
    { key: "Mod-Enter", run: () => (run(), true) },
    { key: "Tab", run: cm.acceptCompletion },
  ];
  editor = viewIn("editor", "Query", [
    cm.history(),
    cm.bracketMatching(),
    cm.autocompletion({ override: [complete], icons: false }),
    cm.keymap.of([...keys, ...cm.defaultKeymap, ...cm.historyKeymap]),
    cm.EditorView.updateListener.of(({ docChanged }) => docChanged && saveDraft(editorText())),
  ]);
  byId("discard").onclick = () => setText(editor, base);
}

/** Creates a read-only view of SPARQL in the element `id`, and returns a function that sets its text. */
export function viewer(id, label) {
  const view = viewIn(id, label, [cm.EditorView.editable.of(false)]);
  return (text) => setText(view, text);
}
