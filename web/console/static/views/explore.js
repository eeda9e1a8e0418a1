/** Find a resource, see its triples, and walk on from it. */

import { navigate } from "../navigation.js";
import { isBuiltIn, literal, typedIri } from "../rdf/terms.js";
import { LABELS } from "../server/labels.js";
import { select } from "../server/sparql.js";
import { store } from "../server/store.js";
import { h } from "../widgets/dom.js";
import { number } from "../widgets/format.js";
import { inferenceSwitch } from "../widgets/inference.js";
import { empty, present } from "../widgets/states.js";
import { termView } from "../widgets/term.js";
import { resourceView } from "./resource.js";

/** @import { View } from "../navigation.js" */

const MOST_LISTED = 60;

/** @returns {View} */
export function exploreView() {
  let asked = new URLSearchParams();
  const content = h("div", "stack");
  const input = h("input", { type: "search", placeholder: "A label, a prefixed name or an IRI" });
  input.ariaLabel = "Find a resource";
  const form = h(
    "form",
    "bar",
    input,
    h("button", "", "Find"),
    h("span", "gap"),
    inferenceSwitch(render),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const find = input.value.trim();
    const term = typedIri(find, store.prefixes);
    navigate("explore", term ? { iri: term.slice(1, -1) } : { find });
  });

  function render() {
    const [iri, words] = [asked.get("iri"), asked.get("find")];
    input.value = words ?? "";
    scrollTo(0, 0);
    present(content, "Reading…", async (signal) => {
      await store.schema();
      if (!iri) return words ? matches(words, signal) : vocabulary();
      const term = typedIri(`<${iri}>`, {});
      return term ? resourceView(term, signal) : empty("Not an IRI", iri);
    });
  }

  return {
    element: h("div", "view", h("section", "card", form), content),
    show(parameters) {
      asked = parameters;
      render();
    },
  };
}

/** By label; failing that, by IRI. @param {string} words @param {AbortSignal} signal */
async function matches(words, signal) {
  const wanted = literal(words.toLowerCase());
  const patterns = [
    `?thing ${LABELS.replace(" ", "|")} ?name FILTER(CONTAINS(LCASE(STR(?name)), ${wanted}))`,
    `?thing a [] FILTER(CONTAINS(LCASE(STR(?thing)), ${wanted})) BIND(?thing AS ?name)`,
  ];
  for (const pattern of patterns) {
    const order = `ORDER BY STRLEN(STR(?name)) LIMIT ${MOST_LISTED}`;
    const rows = await select(`SELECT DISTINCT ?thing { ${pattern} } ${order}`, { signal });
    const items = rows.map(([term]) => h("li", "", termView(term)));
    if (items.length) return listing(`Matches for “${words}”`, items);
  }
  return empty("Nothing found", `No label, and no IRI of a class's member, contains “${words}”.`);
}

async function vocabulary() {
  const { classes, predicates } = await store.schema();
  if (!predicates.length) return empty("The default graph is empty", "Drop files on this page.");
  /** @param {string} title @param {[iri: string, size: number][]} entries */
  const ranked = (title, entries) => {
    entries.sort(([a], [b]) => +isBuiltIn(`<${a}>`) - +isBuiltIn(`<${b}>`));
    const items = entries
      .slice(0, MOST_LISTED)
      .map(([iri, size]) =>
        h("li", "", termView(`<${iri}>`), h("span", "number muted", number(size))),
      );
    return items.length > 0 && listing(title, items);
  };
  return h(
    "div",
    "halves",
    ranked(
      "Classes, by members",
      classes.map((type) => [type.iri, type.instances]),
    ),
    ranked(
      "Properties, by triples",
      predicates.map((property) => [property.iri, property.triples]),
    ),
  );
}

/** @param {string} title @param {HTMLElement[]} items */
const listing = (title, items) =>
  h("section", "card", h("h2", "", title), h("ul", "listing", items));
