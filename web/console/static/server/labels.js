/** Resources' labels. Those asked for at the same moment share one query. */

import {
  isBlank,
  isBuiltIn,
  isIri,
  lastPart,
  shorten,
  suffixOf,
  TYPE,
  textOf,
} from "../rdf/terms.js";
import { select } from "./sparql.js";
import { store } from "./store.js";

/** @import { Term } from "../rdf/terms.js" */

export const LABELS = "rdfs:label <http://www.w3.org/2004/02/skos/core#prefLabel>";

/** @type {Map<Term, Promise<string | undefined>>} */
const known = new Map();
/** @type {{terms: Term[], labels: Promise<Map<Term, string>>} | undefined} */
let batch;

store.addEventListener("change", () => known.clear());

/** @param {Term} term @returns {Promise<string | undefined>} */
export async function labelOf(term) {
  if (!isIri(term) || isBuiltIn(term)) return undefined;
  if (!known.has(term)) {
    if (!batch) {
      /** @type {Term[]} */
      const terms = [];
      const labels = Promise.resolve().then(() => {
        batch = undefined;
        return readLabels(terms);
      });
      batch = { terms, labels };
    }
    batch.terms.push(term);
    known.set(
      term,
      batch.labels.then((labels) => labels.get(term)),
    );
  }
  return known.get(term);
}

/** The shortest words for a term, where a picture has no room for more. @param {Term} term */
export function briefName(term) {
  if (term === TYPE) return "a";
  if (isBlank(term)) return `_:${term.slice(2).slice(-4)}`;
  if (!isIri(term)) return textOf(term);
  if (/^<urn:oxichain:(?:chain|closure):/.test(term)) return term.split(":")[2];
  return isBuiltIn(term) ? shorten(term, store.prefixes) : lastPart(term);
}

/** Its label, or else its brief name. @param {Term} term */
export const captionOf = async (term) => (await labelOf(term)) || briefName(term);

/** @param {Term[]} terms */
async function readLabels(terms) {
  const patterns = LABELS.split(" ").map(
    (property) => `{ VALUES ?term { ${terms.join(" ")} } ?term ${property} ?label }`,
  );
  // Names will do where labels cannot be had; the view's own requests report the failure.
  const rows = await select(`SELECT ?term ?label { ${patterns.join(" UNION ")} }`).catch(() => {
    for (const term of terms) known.delete(term);
    return [];
  });
  rows.sort((a, b) => fitness(a[1]) - fitness(b[1]));
  return new Map(rows.map(([term, label]) => [term, textOf(label)]));
}

/** The reader's language is best, then none, then English. @param {Term} label */
function fitness(label) {
  const language = suffixOf(label).split("-")[0];
  return ["@en", "", `@${navigator.language.split("-")[0]}`].lastIndexOf(language);
}
