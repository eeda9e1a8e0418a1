/** Loading, inconsistencies, jobs and graphs. It is kept current while it is on show. */

import { getJson } from "../server/http.js";
import { store } from "../server/store.js";
import { meaningOf } from "../why/rules.js";
import { showContradiction } from "../why/why.js";
import { button, fill, h } from "../widgets/dom.js";
import { failure, present } from "../widgets/states.js";
import { termView } from "../widgets/term.js";
import { graphTables } from "./graphs.js";
import { jobList } from "./jobs.js";
import { loader } from "./loading.js";

/** @import { Step } from "../why/proof.js" */

const POLL = 1000; // ms

export function dataView() {
  const notice = h("div");
  /** @param {Promise<unknown>} work */
  const report = (work) =>
    work.then(
      () => fill(notice),
      (error) => fill(notice, failure(error)),
    );
  const files = loader();
  const jobs = jobList(report);
  const problems = h("div");
  const graphs = h("div", "stack");
  const element = h("div", "view", files.element, notice, problems, jobs.element, graphs);
  let [drawn, checked] = ["", -1];
  let isPolling = false;

  store.addEventListener("graphs", () => {
    if (element.hidden || !store.graphs) return;
    const now = JSON.stringify([store.graphs, store.prefixes]);
    if (now !== drawn) fill(graphs, graphTables(store.graphs, report));
    drawn = now;
    if (checked === store.version) return;
    checked = store.version;
    if (store.graphs.consistent) fill(problems);
    else present(problems, "Looking for the contradictions…", inconsistencies);
  });

  async function poll() {
    isPolling = true;
    try {
      while (!element.hidden) {
        if (!document.hidden) await Promise.all([jobs.refresh(), store.readGraphs()]);
        await new Promise((resolve) => setTimeout(resolve, POLL));
      }
    } catch (error) {
      fill(notice, failure(error, button("Try again", show)));
    }
    isPolling = false;
  }

  function show() {
    fill(notice);
    if (!isPolling) poll();
    store.schema().catch(() => {}); // for its prefixes; without them, IRIs are shown in full
  }

  return { element, show, load: files.load };
}

/** @param {AbortSignal} signal */
async function inconsistencies(signal) {
  /** @type {{inconsistencies: {rule: string, about: string, proof: Step[]}[], more: boolean}} */
  const found = await getJson("check", undefined, signal);
  const items = found.inconsistencies.map(({ rule, about, proof }) => {
    const why = button("Why?", () => showContradiction(proof), "why-button");
    return h(
      "li",
      "",
      h("span", "", termView(about), " ", meaningOf(rule) ?? `Breaks ${rule}.`),
      why,
    );
  });
  return h(
    "section",
    { className: "card inconsistent", ariaLabel: "Inconsistencies" },
    h("h2", "", "The data contradicts its rules"),
    h("ul", "listing", items),
    found.more && h("p", "note", "There are more: `oxichain check` lists them."),
  );
}
