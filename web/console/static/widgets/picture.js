/** A node-and-edge picture. Without the bundle there are none, and each view has its text. */

import { loadBundled } from "../bundles.js";
import { navigate } from "../navigation.js";
import { isIri, isLiteral, textOf } from "../rdf/terms.js";
import { captionOf } from "../server/labels.js";
import { button, h } from "./dom.js";
import { clip } from "./format.js";

/** @import { Term, Triple } from "../rdf/terms.js" */
/** @typedef {{id: string, label: string, kind?: string, hue?: number}} Dot */
/** @typedef {{source: string, target: string, label: string, kind?: string, hue?: number, onClick?: () => void}} Line */
/**
 * @typedef {object} Diagram
 * @property {Dot[]} nodes
 * @property {Line[]} edges
 * @property {{upright: "TB" | "BT", tallest: number}} [ranks] lines the nodes up, in a picture
 *   that may grow to that many pixels; otherwise they repel each other
 * @property {(id: string) => void} [onNode]
 */

const LONGEST_LABEL = 40;
const DARK = matchMedia("(prefers-color-scheme: dark)");

/** Draws once it has a size, and frees itself on leaving the page. @param {string} description @param {Diagram} diagram */
export async function picture(description, diagram) {
  /** @type {typeof import("../../bundled/drawing.js") | undefined} */
  const library = await loadBundled("drawing");
  if (!library) return undefined;
  /** @type {ReturnType<typeof library.draw> | undefined} */
  let drawing;
  const canvas = h("div", { className: "canvas", role: "img", ariaLabel: description });
  const restyle = () => drawing?.restyle();
  const adapt = () => {
    if (!canvas.isConnected && drawing) {
      observer.disconnect();
      DARK.removeEventListener("change", restyle);
      drawing.destroy();
    } else if (canvas.clientWidth) {
      drawing ??= library.draw(canvas, diagram);
      drawing.fit();
    }
  };
  // A frame later, since drawing may itself change the size.
  const observer = new ResizeObserver(() => requestAnimationFrame(adapt));
  observer.observe(canvas);
  DARK.addEventListener("change", restyle);
  const controls = [
    Object.assign(
      button("+", () => drawing?.zoom(1.4)),
      { ariaLabel: "Zoom in" },
    ),
    Object.assign(
      button("−", () => drawing?.zoom(1 / 1.4)),
      { ariaLabel: "Zoom out" },
    ),
    button("Fit", () => drawing?.fit()),
  ];
  return h("div", "picture", canvas, h("div", "zoom", controls));
}

/**
 * @param {{triple: Triple, kind?: string, onClick?: () => void}[]} statements
 * @param {Term[]} focus the nodes to stress
 * @returns {Promise<Diagram>}
 */
export async function diagramOf(statements, focus = []) {
  const caption = async (/** @type {Term} */ term) => clip(await captionOf(term), LONGEST_LABEL);
  const terms = new Set(statements.flatMap(({ triple }) => [triple[0], triple[2]]));
  const nodes = [...terms].map(async (id) => ({
    id,
    label: await caption(id),
    kind: focus.includes(id) ? "focus" : isLiteral(id) ? "literal" : undefined,
  }));
  const edges = statements.map(async ({ triple: [source, predicate, target], kind, onClick }) => {
    return { source, target, label: await caption(predicate), kind, onClick };
  });
  return {
    nodes: await Promise.all(nodes),
    edges: await Promise.all(edges),
    onNode: (term) => isIri(term) && navigate("explore", { iri: textOf(term) }),
  };
}

/** @param {Record<string, string>} meanings by kind of edge */
export const legend = (meanings) =>
  h(
    "div",
    "legend",
    Object.entries(meanings).map(([kind, meaning]) => h("span", kind, meaning)),
  );
