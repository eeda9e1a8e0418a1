/** The store's topics: groups of properties that belong together, and queries over them. */

import { navigate, runQuery } from "../navigation.js";
import { getJson } from "../server/http.js";
import { button, h, heading } from "../widgets/dom.js";
import { clip, count } from "../widgets/format.js";
import { picture } from "../widgets/picture.js";
import { empty, present } from "../widgets/states.js";
import { briefView } from "../widgets/term.js";

/** @import { View } from "../navigation.js" */
/** @import { Named } from "../server/store.js" */
/**
 * @typedef {object} Topic
 * @property {number} id
 * @property {string} label
 * @property {number} triples
 * @property {Named[]} predicates
 * @property {{name: string, share: number}[]} sources
 * @property {{title: string, query: string}[]} queries
 */

const HUES = 6; // as many as the style sheet has
const MOST_DRAWN = 70;
const MOST_LISTED = 12;

/** @returns {View} */
export function topicsView() {
  const content = h("div", "topics");
  const about = "Groups of properties that describe the same kinds of things.";
  return {
    element: h("div", "view", heading("Topics", about), content),
    show: () => present(content, "Finding topics…", topicsOf),
  };
}

/** @param {AbortSignal} signal */
async function topicsOf(signal) {
  /** @type {{topics: Topic[], message: string | null}} */
  const { topics, message } = await getJson("topics", undefined, signal);
  if (!topics.length) return empty("No topics", message);
  const cards = new Map(topics.map((topic) => [`${topic.id}`, topicCard(topic)]));
  const each = Math.max(3, Math.floor(MOST_DRAWN / topics.length));
  const ties = topics
    .slice(0, MOST_DRAWN / each)
    .flatMap((topic) => topic.predicates.slice(0, each).map((predicate) => ({ topic, predicate })));
  const hubs = [...new Set(ties.map(({ topic }) => topic))].map(({ id, label }) => {
    return { id: `${id}`, label: clip(label, 40), kind: "focus", hue: id % HUES };
  });
  const leaves = [...Map.groupBy(ties, ({ predicate }) => predicate.iri)].map(
    ([id, [tie, other]]) => ({
      id,
      label: clip(tie.predicate.label, 30),
      ...(other ? {} : { hue: tie.topic.id % HUES }),
    }),
  );
  const drawing = await picture("Each topic with its properties, as listed beside", {
    nodes: [...hubs, ...leaves],
    edges: ties.map(({ topic, predicate }) => {
      return { source: `${topic.id}`, target: predicate.iri, label: "", kind: "tie" };
    }),
    onNode: (id) => (cards.has(id) ? cards.get(id)?.focus() : navigate("explore", { iri: id })),
  });
  return [drawing && h("section", "card", drawing), h("div", "stack", [...cards.values()])];
}

/** @param {Topic} topic */
function topicCard({ id, label, triples, predicates, sources, queries }) {
  const listed = predicates.slice(0, MOST_LISTED).map(({ iri }) => briefView(`<${iri}>`));
  const others = predicates.length - listed.length;
  const shares = sources.map(({ name, share }) => `${name} ${Math.round(100 * share)}%`);
  const card = h(
    "article",
    { className: "card topic", tabIndex: -1 },
    h("h3", "", label),
    h("small", "", [count(triples, "triple"), ...(shares.length > 1 ? shares : [])].join(" · ")),
    h("p", "chips", listed, others > 0 && h("small", "", `and ${others} more`)),
    queries.map(({ title, query }) => button(title, () => runQuery(query), "runs")),
  );
  card.style.setProperty("--hue", `var(--hue-${id % HUES})`);
  return card;
}
