/** The ontology around a class: as its axioms spell it, and as a reasoner finds it. */

import { keepAddress } from "../navigation.js";
import { PREDECLARED, textOf, typedIri } from "../rdf/terms.js";
import { captionOf } from "../server/labels.js";
import { classCalled, edgesAround, restrictedProperties, someClass } from "../server/ontology.js";
import { store } from "../server/store.js";
import { h, heading, row, table } from "../widgets/dom.js";
import { count } from "../widgets/format.js";
import { diagramOf, legend, picture } from "../widgets/picture.js";
import { empty, present } from "../widgets/states.js";
import { briefView } from "../widgets/term.js";

/** @import { View } from "../navigation.js" */
/** @import { Term, Triple } from "../rdf/terms.js" */

const IS_A = `<${PREDECLARED.rdfs}subClassOf>`;
const FIRST_CHECKED = 1;

/** @returns {View} */
export function ontologyView() {
  const element = h("div", "view");
  return {
    element,
    show: (parameters) =>
      present(element, "Reading the ontology…", (signal) => comparer(parameters, signal)),
  };
}

/** @param {URLSearchParams} parameters @param {AbortSignal} signal */
async function comparer(parameters, signal) {
  const asked = typedIri(`<${parameters.get("class")}>`, {});
  const [first, properties] = await Promise.all([
    asked ?? someClass(signal),
    restrictedProperties(signal),
    store.schema(),
  ]);
  if (!first) {
    const advice = "No class has a superclass. Drop an OWL or OBO file on this page to load one.";
    return empty("No ontology", advice);
  }
  let center = first;
  const content = h("div", "stack");
  const input = h("input", { type: "search", placeholder: "A class's label, name or IRI" });
  input.ariaLabel = "Class";
  const boxes = properties.map((value, index) =>
    h("input", {
      type: "checkbox",
      value,
      checked: index < FIRST_CHECKED,
      onchange: () => go(center),
    }),
  );

  /** @param {Term | ((signal: AbortSignal) => Promise<Term | undefined>)} target */
  function go(target) {
    present(content, "Classifying the ontology…", async (signal) => {
      const type = typeof target === "string" ? target : await target(signal);
      if (!type) return empty("No such class", `No class's label contains “${input.value}”.`);
      center = type;
      keepAddress("ontology", { class: textOf(center) });
      input.value = await captionOf(center);
      const chosen = boxes.filter((box) => box.checked).map((box) => box.value);
      return sideBySide(center, await edgesAround(center, chosen, signal), go);
    });
  }

  const captions = await Promise.all(properties.map(captionOf));
  const choices = boxes.map((box, index) => h("label", "choice", box, captions[index]));
  const form = h("form", "bar", input, h("button", "", "Show"), choices);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const words = input.value.trim();
    go(typedIri(words, store.prefixes) ?? ((signal) => classCalled(words, signal)));
  });
  go(center);
  const about =
    "The classes around one class, before and after reasoning. Click one to move there.";
  return [heading("Ontology", about), h("section", "card", form), content];
}

/** @param {Term} center @param {Awaited<ReturnType<typeof edgesAround>>} edges @param {(type: Term) => void} onNode */
async function sideBySide(center, { stated, inferred, isCut }, onNode) {
  const keys = (/** @type {Triple[]} */ edges) => new Set(edges.map(String));
  const [isStated, isInferred] = [keys(stated), keys(inferred)];
  const all = [...stated, ...inferred.filter((edge) => !isStated.has(`${edge}`))];
  if (!all.length) return empty("No edges", "This class has no superclass and no subclass.");

  /** Both sides lay out all the edges, so that a class is in the same place in each.
   * @param {string} title @param {Set<string>} own @param {string} summary */
  async function side(title, own, summary) {
    const statements = all.map((triple) => {
      const kind = isStated.has(`${triple}`) ? "stated" : "inferred";
      return { triple, kind: own.has(`${triple}`) ? kind : "absent" };
    });
    const diagram = await diagramOf(statements, [center]);
    for (const [index, edge] of diagram.edges.entries())
      if (all[index][1] === IS_A) edge.label = "";
    const drawing = await picture(`${title}: see the table of edges`, {
      ...diagram,
      ranks: { upright: "BT", tallest: 680 },
      onNode,
    });
    const header = h("header", "bar", h("h2", "", title), h("span", "muted", summary));
    return drawing && h("section", "card", header, drawing);
  }

  const [added, dropped] = [isInferred.difference(isStated), isStated.difference(isInferred)];
  const changes = `${added.size} new, ${dropped.size} dropped`;
  const sides = await Promise.all([
    side("Syntactic", isStated, count(stated.length, "edge")),
    side("Inferred", isInferred, `${count(inferred.length, "edge")}: ${changes}`),
  ]);
  const key = legend({ stated: "stated (unlabelled: is a)", inferred: "found by the reasoner" });
  if (isCut) key.append("Only the nearest classes are shown.");
  const rows = all.map((edge) =>
    row(
      ...edge.map(briefView),
      ...[isStated, isInferred].map((own) => (own.has(`${edge}`) ? "yes" : "no")),
    ),
  );
  const listing = table(["Class", "Edge", "Class", "Syntactic", "Inferred"], rows);
  return [
    h("div", "halves ontology", sides),
    sides[0] && key,
    h(
      "details",
      { className: "card", open: !sides[0] },
      h("summary", "", "The edges as a table"),
      listing,
    ),
  ];
}
