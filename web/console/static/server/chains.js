/** Chains of properties between two classes. */

import { isBuiltIn } from "../rdf/terms.js";
import { getJson } from "./http.js";

/** @import { Named, Schema } from "./store.js" */
/** @typedef {Named & {inverse: boolean, reaches: Named | null}} Step */
/** @typedef {{steps: Step[], pairs: number, estimated: boolean, starts: number, ends: number, query: string}} Chain */
/** @typedef {{from: Named, to: Named, chains: Chain[], message: string | null}} Chains */

export const MOST_STEPS = 6;
const CLASSES_TRIED = 30;

/** @param {string} from @param {string} to @param {number} steps @param {AbortSignal} [signal] @returns {Promise<Chains>} */
export const findChains = (from, to, steps, signal) =>
  getJson("chains", { from: `<${from}>`, to: `<${to}>`, max_steps: `${steps}` }, signal);

/**
 * Two classes that the properties' commonest links lead far apart: a pair to start the user with.
 * @param {Schema} schema
 */
export function farthestClasses(schema) {
  const classes = schema.classes.filter(({ iri }) => !isBuiltIn(`<${iri}>`));
  const byIri = new Map(classes.map((type) => [type.iri, type]));
  const links = schema.predicates
    .filter(({ iri }) => !isBuiltIn(`<${iri}>`))
    .flatMap(({ links }) => links.slice(0, 1));
  const leaving = Map.groupBy(links, (link) => link.from);
  /** @type {{from: Named, to: Named, steps: number} | undefined} */
  let best;
  for (const from of classes.filter(({ iri }) => leaving.has(iri)).slice(0, CLASSES_TRIED)) {
    let paths = [[from]];
    for (let steps = 1; steps <= MOST_STEPS; steps++) {
      const longer = paths.flatMap((path) =>
        (leaving.get(path[0].iri) ?? []).flatMap((link) => {
          const next = byIri.get(link.to ?? "");
          return next && !path.includes(next) ? [[next, ...path]] : [];
        }),
      );
      paths = [...new Map(longer.map((path) => [path[0], path])).values()];
      if (paths.length && steps > (best?.steps ?? 0)) best = { from, to: paths[0][0], steps };
    }
  }
  return best;
}
