/** Queries made from the store's schema, each of which has rows. */

import { withPrefixes } from "../rdf/sparql.js";
import { isBuiltIn } from "../rdf/terms.js";
import { farthestClasses, findChains } from "../server/chains.js";
import { sizes, store } from "../server/store.js";

/** @typedef {{title: string, about: string, text: string}} Example */

const INFERRED = `SELECT ?subject ?property ?object WHERE {
  GRAPH oc:inferred { ?subject ?property ?object }
} LIMIT 10000`;
const COUNTS = `SELECT ?property (COUNT(*) AS ?triples) WHERE {
  ?subject ?property ?object
} GROUP BY ?property ORDER BY DESC(?triples)`;

/** @returns {Promise<Example[]>} */
export async function examples() {
  const [schema, graphs] = await Promise.all([store.schema(), store.readGraphs()]);
  const isOwn = (/** @type {{iri: string}} */ { iri }) => !isBuiltIn(`<${iri}>`);
  const ends = farthestClasses(schema);
  // The other examples are worth showing even if the search for chains fails.
  const found = ends && (await findChains(ends.from.iri, ends.to.iri, ends.steps).catch(() => {}));
  const chain = found?.chains
    .filter(({ steps }) => !steps.some((step) => step.inverse))
    .sort((a, b) => b.steps.length - a.steps.length)[0];
  const type = ends?.from ?? schema.classes.find(isOwn) ?? schema.classes[0];
  const named = graphs.asserted.find(({ graph, size }) => graph && size)?.graph;

  /** @type {Example[]} */
  const made = [];
  /** @param {string} title @param {string} about @param {string} body */
  const add = (title, about, body) =>
    made.push({ title, about, text: withPrefixes(body, schema.prefixes) });
  if (found && chain) {
    const about = `A chain of ${chain.steps.length} properties, ranked by its number of paths.`;
    made.push({ title: `From ${found.from.label} to ${found.to.label}`, about, text: chain.query });
  }
  if (sizes(graphs).inferred) {
    add("What was inferred", "Triples that nobody stated, each with its proof.", INFERRED);
  }
  if (type) {
    const members = `SELECT ?member WHERE { ?member a ${type.name} }`;
    add(`Every ${type.label}`, "The members of a class. Click one to walk on from it.", members);
    const around = `CONSTRUCT { ?member ?property ?object } WHERE {
  { ${members} LIMIT 2 }
  ?member ?property ?object
  FILTER(isIRI(?object))
} LIMIT 40`;
    add("Draw a neighbourhood", `Two of the class ${type.label}, and what they link to.`, around);
  }
  if (schema.triples) add("Count by property", "What the store is made of.", COUNTS);
  if (named) {
    const inside = `SELECT ?s ?p ?o WHERE { GRAPH ${named} { ?s ?p ?o } } LIMIT 1000`;
    add("A named graph", "Its first triples.", inside);
  }
  return made;
}
