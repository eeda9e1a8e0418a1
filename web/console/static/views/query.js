/** Ask, and see the answer. */

import { suggest } from "../editor/completion.js";
import { createEditor, placeOf } from "../editor/editor.js";
import { examples } from "../editor/examples.js";
import { draft, earlier, remember, saveDraft } from "../editor/history.js";
import { addressOf } from "../navigation.js";
import { Sparql } from "../rdf/sparql.js";
import { fetchAnswer } from "../results/answer.js";
import { resultsView } from "../results/results.js";
import { update } from "../server/sparql.js";
import { store } from "../server/store.js";
import { openDialog } from "../widgets/dialogs.js";
import { button, field, fill, h, menu } from "../widgets/dom.js";
import { clip, count, growth } from "../widgets/format.js";
import { inference, inferenceSwitch, setInference } from "../widgets/inference.js";
import { empty, failure, loading, present } from "../widgets/states.js";

/** @import { View } from "../navigation.js" */
/** @import { Schema } from "../server/store.js" */

/** @returns {Promise<View>} */
export async function queryView() {
  /** @type {AbortController | undefined} */
  let running;
  /** @type {Schema | undefined} */
  let schema;
  /** @type {Sparql | undefined} The query whose answer is on show. */
  let answered;
  let schemaVersion = -1;

  const host = h("div", "editor");
  const gallery = h("div");
  const output = h("section", { className: "card output", ariaLabel: "Results" }, gallery);
  const editor = await createEditor(host, {
    placeholder: "Write a SPARQL query or update, or pick an example below.",
    onChange: () => saveDraft(editor.text()),
    suggest: (before, after) => suggest(before, after, schema),
  });
  editor.setText(draft());

  const runButton = button("Run", run, "primary");
  const cancelButton = button("Cancel", () => running?.abort());
  cancelButton.hidden = true;
  const toolbar = h(
    "div",
    "bar",
    runButton,
    cancelButton,
    h("kbd", "", /Mac/.test(navigator.platform) ? "⌘ Enter" : "Ctrl+Enter"),
    inferenceSwitch(() => answered?.text === editor.text() && run()),
    h("span", "gap"),
    button("Examples", showExamples),
    menu("History", historyItems),
    button("Share", () => share(editor.text())),
  );
  const element = h("div", "view query", h("section", "card", host, toolbar), output);

  async function run() {
    const sparql = new Sparql(editor.text());
    if (!sparql.form) return editor.focus();
    running?.abort();
    const work = new AbortController();
    [running, answered] = [work, undefined];
    remember(sparql.text);
    editor.markError();
    const progress = h("span", "", "Running…");
    fill(output, loading(progress));
    cancelButton.hidden = false;
    const outcome = await perform(sparql, work.signal, progress).catch((error) => {
      if (work.signal.aborted) return [cancellation(sparql)];
      editor.markError(placeOf(error.message));
      return [failure(error)];
    });
    if (running !== work) return;
    [running, answered] = [undefined, sparql.isUpdate ? undefined : sparql];
    if (document.activeElement === cancelButton) runButton.focus();
    cancelButton.hidden = true;
    fill(output, outcome);
  }

  /** Whatever the editor held stays in the history. @param {string} text */
  function replaceText(text) {
    if (text !== editor.text()) remember(editor.text());
    editor.setText(text);
  }

  /** @param {string} text */
  function runText(text) {
    replaceText(text);
    run();
  }

  function showExamples() {
    running?.abort();
    [running, answered] = [undefined, undefined];
    cancelButton.hidden = true;
    fill(output, gallery);
    present(gallery, "Looking at the data for examples…", () => exampleCards(runText));
  }

  function historyItems() {
    const items = earlier().map(({ text, at }) => {
      const gist = clip(text.replace(/^\s*PREFIX.*$/gim, "").replace(/\s+/g, " "), 160);
      const when = new Date(at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
      const onclick = () => {
        replaceText(text);
        editor.focus();
      };
      return h("button", { onclick }, h("code", "", gist), h("small", "", when));
    });
    return items.length
      ? items
      : [h("p", "muted", "The queries that you run will be listed here.")];
  }

  addEventListener("keydown", (event) => {
    const isRun = event.key === "Enter" && (event.ctrlKey || event.metaKey);
    if (isRun && !element.hidden && !document.querySelector("dialog")) run();
  });
  addEventListener("run-query", (event) => runText(/** @type {CustomEvent} */ (event).detail));
  const refresh = () => {
    if (schemaVersion === store.version) return;
    schemaVersion = store.version;
    if (output.contains(gallery)) showExamples();
    // Without the schema there are fewer completions, which is no reason to stop the user.
    store.schema().then(
      (read) => (schema = read),
      () => (schemaVersion = -1),
    );
  };
  store.addEventListener("change", () => element.hidden || refresh());

  return {
    element,
    show(shared) {
      if (shared.has("text")) {
        replaceText(shared.get("text") ?? "");
        setInference(shared.get("infer") ?? "true");
        history.replaceState(null, "", addressOf("query"));
        fill(output, empty("From a link", "Read it, then press Run."));
      }
      refresh();
    },
  };
}

/** @param {Sparql} sparql @param {AbortSignal} signal @param {HTMLElement} progress */
async function perform(sparql, signal, progress) {
  if (sparql.isUpdate) {
    await store.readGraphs();
    await update(sparql.text, { infer: inference(), signal });
    return [empty("Updated", growth(await store.changed()))];
  }
  const report = (/** @type {number} */ rows) => fill(progress, `${count(rows, "row")} so far…`);
  return resultsView(await fetchAnswer(sparql, inference(), signal, report));
}

/** @param {Sparql} sparql */
function cancellation({ isUpdate }) {
  const advice = isUpdate
    ? "An update applies whole or not at all. It may have ended just before you cancelled."
    : "The server has been told to stop.";
  return empty("Cancelled", advice);
}

/** @param {(text: string) => void} onPick */
async function exampleCards(onPick) {
  const cards = (await examples()).map(({ title, about, text }) =>
    h("button", { onclick: () => onPick(text) }, h("strong", "", title), h("span", "muted", about)),
  );
  if (cards.length) return [h("h2", "", "Examples from your data"), h("div", "examples", cards)];
  const load = h("a", { href: addressOf("data") }, "choose some");
  return empty("The store is empty", "Drop files anywhere on this page, or ", load, ".");
}

/** @param {string} text */
function share(text) {
  const link = new URL(addressOf("query", { text, infer: inference() }), location.href).href;
  const input = h("input", { value: link, readOnly: true, autofocus: true });
  const note = h("p", { role: "status" }, "The link holds the query and the inference setting.");
  openDialog("Share this query", "question", note, field("Link", input));
  input.select();
  // Where the browser keeps the clipboard from us, the link is selected, ready to be copied.
  navigator.clipboard?.writeText(link).then(
    () => note.append(" It has been copied."),
    () => {},
  );
}
