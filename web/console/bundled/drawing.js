/** Node-and-edge pictures, on Cytoscape.js. */

import cytoscape from "cytoscape";
import { arrangeByForce, arrangeInRanks } from "./parts/layouts.js";
import { styles } from "./parts/styles.js";

/** @import { Diagram } from "../static/widgets/picture.js" */

const LONG_LABEL = 16;
const LARGEST_ZOOM = 1.15;
const MARGIN = 20;

/** @param {HTMLElement} container @param {Diagram} diagram */
export function draw(container, diagram) {
  const ruler = /** @type {OffscreenCanvasRenderingContext2D} */ (
    new OffscreenCanvas(1, 1).getContext("2d")
  );
  ruler.font = `13px ${getComputedStyle(container).fontFamily}`;
  const nodes = diagram.nodes.map((node) => {
    const lines = linesOf(node.label.replace(/\s+/g, " "));
    const width = Math.max(...lines.map((line) => ruler.measureText(line).width)) + 20;
    const data = { ...node, text: lines.join("\n"), width, height: 15 + 15 * lines.length };
    return { classes: node.kind, data };
  });
  const edges = diagram.edges.map((edge, index) => ({
    classes: edge.kind,
    data: {
      ...edge,
      text: edge.label,
      id: `edge ${index}`,
      width: ruler.measureText(edge.label).width * 0.85,
    },
  }));
  const graph = cytoscape({
    container,
    elements: { nodes, edges },
    style: styles(container),
    layout: { name: "preset" },
    autounselectify: true,
    boxSelectionEnabled: false,
    userZoomingEnabled: false, // the wheel scrolls the page
  });
  if (diagram.ranks) {
    const { upright, tallest } = diagram.ranks;
    arrangeInRanks(graph, upright, tallest);
    const { w, h } = graph.elements().boundingBox();
    const needed = h * Math.min(LARGEST_ZOOM, graph.width() / w) + 3 * MARGIN;
    container.style.height = `${Math.max(graph.height(), Math.min(needed, tallest))}px`;
  } else {
    arrangeByForce(graph);
  }

  /** @param {number} factor */
  const zoom = (factor) => {
    const renderedPosition = { x: graph.width() / 2, y: graph.height() / 2 };
    graph.zoom({ level: graph.zoom() * factor, renderedPosition });
  };
  const fit = () => {
    graph.resize().fit(undefined, MARGIN);
    zoom(Math.min(1, LARGEST_ZOOM / graph.zoom()));
  };
  graph.on("tap", "node", (event) => diagram.onNode?.(event.target.id()));
  graph.on("tap", "edge", (event) => event.target.data("onClick")?.());
  graph.on("mouseover", "node, edge", ({ target }) => {
    const isActive = target.isNode() ? diagram.onNode : target.data("onClick");
    container.classList.toggle("pointing", Boolean(isActive));
    const near = target.isNode()
      ? target.closedNeighborhood()
      : target.connectedNodes().add(target);
    graph.elements().difference(near).addClass("dimmed");
  });
  graph.on("mouseout", "node, edge", () => {
    container.classList.remove("pointing");
    graph.elements().removeClass("dimmed");
  });
  const restyle = () => graph.style(styles(container));
  return { zoom, fit, restyle, destroy: () => graph.destroy() };
}

/** A long label, broken at the space nearest its middle. @param {string} label */
function linesOf(label) {
  const offCenter = (/** @type {number} */ at) => Math.abs(at - label.length / 2);
  const spaces = [...label.matchAll(/ /g)].map(({ index }) => index);
  const [at] = spaces.sort((a, b) => offCenter(a) - offCenter(b));
  return label.length > LONG_LABEL && at ? [label.slice(0, at), label.slice(at + 1)] : [label];
}
