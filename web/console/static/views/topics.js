/** The store's topics: groups of properties that belong together, and queries over them. */

import { navigate, runQuery } from "../navigation.js";
import { getJson } from "../server/http.js";
import { store } from "../server/store.js";
import { button, h, heading } from "../widgets/dom.js";
import { clip, count } from "../widgets/format.js";
import { picture } from "../widgets/picture.js";
import { empty, present } from "../widgets/states.js";
import { briefView } from "../widgets/term.js";

/** @import { View } from "../navigation.js" */
/** @import { Named, Schema } from "../server/store.js" */
/** @import { Diagram, Dot, Line } from "../widgets/picture.js" */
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
const MOST_DRAWN = 48;
const MOST_LISTED = 12;

/** @returns {View} */
export function topicsView() {
  const content = h("div", "topics");
  const about = "Groups of properties that belong together. On the map, each topic has its colour.";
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
  const cards = new Map(topics.map((topic) => [topic, topicCard(topic)]));
  const map = topicMap(topics, await store.schema(), (topic) => cards.get(topic)?.focus());
  const drawing = await picture("The classes that each topic's properties link", map);
  return [drawing && h("section", "card", drawing), h("div", "stack", [...cards.values()])];
}

/**
 * Each property as an edge between the classes that it most often links, in its topic's colour.
 * One that leads to no class is a leaf; one that starts from none hangs on its topic.
 * @param {Topic[]} topics @param {Schema} schema @param {(topic: Topic) => void} onTopic
 * @returns {Diagram}
 */
function topicMap(topics, schema, onTopic) {
  const classes = new Map(schema.classes.map((type) => [type.iri, type]));
  const links = new Map(schema.predicates.map(({ iri, links }) => [iri, links[0]]));
  const each = Math.max(3, Math.floor(MOST_DRAWN / topics.length));
  /** @type {Map<string, Dot>} */
  const nodes = new Map();
  /** @type {Line[]} */
  const edges = [];
  /** @param {string} id @param {string} label @param {Partial<Dot>} [look] */
  const node = (id, label, look) => nodes.set(id, { id, label: clip(label, 30), ...look }) && id;

  for (const topic of topics.slice(0, MOST_DRAWN / each)) {
    const hue = topic.id % HUES;
    for (const { iri, label } of topic.predicates.slice(0, each)) {
      const [from, to] = [links.get(iri)?.from, links.get(iri)?.to].map((end) =>
        classes.get(end ?? ""),
      );
      const source = from
        ? node(from.iri, from.label, { kind: "strong" })
        : node(`${topic.id}`, topic.label, { kind: "focus", hue });
      const line = { source, hue, onClick: () => onTopic(topic) };
      if (to)
        edges.push({
          ...line,
          target: node(to.iri, to.label, { kind: "strong" }),
          label: clip(label, 24),
        });
      else edges.push({ ...line, target: node(iri, label, { hue }), label: "", kind: "tie" });
    }
  }
  const onNode = (/** @type {string} */ id) => {
    const topic = topics.find((topic) => `${topic.id}` === id);
    return topic ? onTopic(topic) : navigate("explore", { iri: id });
  };
  return { nodes: [...nodes.values()], edges, onNode };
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
