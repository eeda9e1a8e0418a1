/** Node-and-edge pictures, on Cytoscape.js. */

import dagre from "@dagrejs/dagre";
import cytoscape from "cytoscape";
import fcose from "cytoscape-fcose";

/** @import { Diagram } from "../static/widgets/picture.js" */

cytoscape.use(fcose);

const LARGEST_ZOOM = 1.15;
const MARGIN = 20;

/** @param {HTMLElement} container @param {Diagram} diagram */
export function draw(container, diagram) {
  const ruler = /** @type {OffscreenCanvasRenderingContext2D} */ (
    new OffscreenCanvas(1, 1).getContext("2d")
  );
  ruler.font = `13px ${getComputedStyle(container).fontFamily}`;
  const nodes = diagram.nodes.map((node) => ({
    classes: node.kind,
    data: { ...node, width: ruler.measureText(node.label).width + 22 },
  }));
  const edges = diagram.edges.map((edge, index) => ({
    classes: edge.kind,
    data: { ...edge, id: `edge ${index}`, width: ruler.measureText(edge.label).width * 0.85 },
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
  if (diagram.direction) arrangeInRanks(graph, diagram.direction);
  else arrangeByForce(graph);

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

/** @param {cytoscape.Core} graph @param {"LR" | "BT"} rankdir */
function arrangeInRanks(graph, rankdir) {
  const plan = new dagre.graphlib.Graph({ multigraph: true });
  plan.setGraph({ rankdir, nodesep: rankdir === "LR" ? 30 : 14, ranksep: 34, edgesep: 14 });
  for (const node of graph.nodes()) {
    plan.setNode(node.id(), { width: node.data("width"), height: 30 });
  }
  for (const edge of graph.edges()) {
    const { source, target, width, id } = edge.data();
    plan.setEdge(source, target, { width, height: 14, labelpos: "c" }, id);
  }
  dagre.layout(plan);
  for (const node of graph.nodes()) {
    const { x, y } = plan.node(node.id());
    node.position({ x, y });
  }
  // Bend each edge through the place that was kept free for its label, and so around the nodes.
  for (const edge of graph.edges().filter((edge) => !edge.isLoop())) {
    const [from, to] = [edge.source().position(), edge.target().position()];
    const { x = 0, y = 0 } = plan.edge(edge.source().id(), edge.target().id(), edge.id());
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    const aside = (dx * (y - from.y) - dy * (x - from.x)) / Math.hypot(dx, dy);
    if (Math.abs(aside) > 4) edge.data("bend", 2 * aside);
  }
}

/** @param {cytoscape.Core} graph */
function arrangeByForce(graph) {
  const options = {
    name: "fcose",
    quality: "proof",
    animate: false,
    nodeRepulsion: 9000,
    idealEdgeLength: (/** @type {cytoscape.EdgeSingular} */ edge) => 50 + edge.data("width"),
  };
  graph.layout(options).run();
}

/** @param {HTMLElement} container @returns {cytoscape.StylesheetJson} */
function styles(container) {
  const page = getComputedStyle(container);
  const color = (/** @type {string} */ name) => page.getPropertyValue(`--${name}`);
  const tinted = (/** @type {string} */ name) => ({
    color: color(name),
    "line-color": color(name),
    "target-arrow-color": color(name),
  });
  const font = { label: "data(label)", "font-family": page.fontFamily };
  return [
    {
      selector: "node",
      style: {
        ...font,
        shape: "round-rectangle",
        width: "data(width)",
        height: 30,
        "font-size": 13,
        "text-valign": "center",
        color: color("text"),
        "background-color": color("sunken"),
        "border-color": color("line-strong"),
        "border-width": 1,
      },
    },
    { selector: "node.literal", style: { "border-width": 0, color: color("literal") } },
    {
      selector: "node.focus",
      style: {
        color: color("on-accent"),
        "background-color": color("accent"),
        "border-width": 0,
      },
    },
    {
      selector: "node[hue]",
      style: {
        "border-color": (node) => color(`hue-${node.data("hue")}`),
        "background-color": (node) => color(`hue-${node.data("hue")}`),
        "background-opacity": (node) => (node.hasClass("focus") ? 1 : 0.12),
      },
    },
    {
      selector: "edge",
      style: {
        ...font,
        ...tinted("muted"),
        width: 1.3,
        "font-size": 11,
        "curve-style": "bezier",
        "target-arrow-shape": "triangle",
        "arrow-scale": 0.9,
        "text-background-color": color("surface"),
        "text-background-opacity": 1,
        "text-background-padding": "2px",
      },
    },
    {
      selector: "edge[bend]",
      style: { "curve-style": "unbundled-bezier", "control-point-distances": "data(bend)" },
    },
    { selector: "edge.inferred", style: { ...tinted("inferred"), "line-style": "dashed" } },
    { selector: "edge.conclusion", style: { ...tinted("inferred"), width: 3, "font-size": 13 } },
    { selector: "edge.chain", style: { ...tinted("chain"), "line-style": "dashed" } },
    { selector: "edge.tie", style: { ...tinted("line-strong"), "target-arrow-shape": "none" } },
    { selector: ".dimmed, node.absent", style: { opacity: 0.25 } },
    { selector: "edge.absent", style: { display: "none" } },
  ];
}
