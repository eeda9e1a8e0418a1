/** The dialog that says why a triple holds. */

import { getJson } from "../server/http.js";
import { openDialog } from "../widgets/dialogs.js";
import { button, h } from "../widgets/dom.js";
import { present } from "../widgets/states.js";
import { briefView } from "../widgets/term.js";
import { pathsView } from "./paths.js";
import { proofView } from "./proof.js";

/** @import { Term, Triple } from "../rdf/terms.js" */
/** @import { Step } from "./proof.js" */
/** @typedef {{triple: Triple, graph?: Term, infer: string, isPair?: boolean}} Fact */

/** @param {Fact[]} facts */
export function whyButton(facts) {
  const arePairs = facts.every((fact) => fact.isPair);
  const [text, kind] = arePairs ? ["Paths", "chain"] : ["Why?", "inferred"];
  const element = button(text, () => showWhy(facts), `why-button ${kind}`);
  element.title = arePairs ? "See the paths that link this pair" : "Inferred: see the proof";
  return element;
}

/** @param {Fact[]} facts */
export function showWhy(facts) {
  const sections = facts.map((fact) => {
    const [s, p, o] = fact.triple;
    const link = fact.isPair ? h("span", "muted", "reaches") : briefView(p);
    const reasons = h("div");
    present(reasons, "Looking for the reason…", (signal) => explanation(fact, signal));
    return h("section", "", h("p", "triple headline", briefView(s), link, briefView(o)), reasons);
  });
  openDialog("Why this holds", "why", ...sections);
}

/** @param {Step[]} proof */
export function showContradiction(proof) {
  const reasons = h("section");
  present(reasons, "Drawing…", () => proofView(proof));
  openDialog("Why the data is inconsistent", "why", reasons);
}

/** @param {Fact} fact @param {AbortSignal} signal */
async function explanation({ triple: [s, p, o], graph, infer }, signal) {
  const found = await getJson("explain", { s, p, o, infer, ...(graph && { graph }) }, signal);
  if (found.proof) return proofView(found.proof);
  return pathsView(s, found.paths, found.more, ({ triple, graph }) =>
    showWhy([{ triple, graph: graph ?? undefined, infer, isPair: graph === triple[1] }]),
  );
}
