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
  if (diagram.isRanked) arrangeInRanks(graph);
  else arrangeByForce(graph);
  if (diagram.tallest) {
    const { w, h } = graph.elements().boundingBox();
    const needed = h * Math.min(LARGEST_ZOOM, graph.width() / w) + 4 * MARGIN;
    container.style.height = `${Math.max(graph.height(), Math.min(needed, diagram.tallest))}px`;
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

/** @param {cytoscape.Core} graph */
function arrangeInRanks(graph) {
  const plan = new dagre.graphlib.Graph({ multigraph: true });
  plan.setGraph({ rankdir: "LR", nodesep: 24, ranksep: 40, edgesep: 14 });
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
  // Bend each edge through the places that were kept free for it, and so around the nodes.
  for (const edge of graph.edges().filter((edge) => !edge.isLoop())) {
    const [from, to] = [edge.source().position(), edge.target().position()];
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    const length = Math.hypot(dx, dy);
    /** @type {cytoscape.Position[]} */
    const points = plan.edge(edge.source().id(), edge.target().id(), edge.id()).points.slice(1, -1);
    edge.data({
      along: points.map(({ x, y }) => (dx * (x - from.x) + dy * (y - from.y)) / length ** 2),
      aside: points.map(({ x, y }) => (dx * (y - from.y) - dy * (x - from.x)) / length),
    });
  }
}

/** @param {cytoscape.Core} graph */
function arrangeByForce(graph) {
  // Nodes are wide and so is the page: lay out discs, then stretch the result sideways.
  const stretch = Math.max(1, Math.min(2.2, graph.width() / graph.height()));
  const size = (/** @type {cytoscape.NodeSingular} */ node) => node.data("width") / stretch;
  const options = {
    name: "fcose",
    quality: "proof",
    animate: false,
    nodeRepulsion: 20000,
    gravity: 0.8,
    gravityRange: 1.5,
    idealEdgeLength: 35 + 0.7 * Math.max(0, ...graph.edges().map((edge) => edge.data("width"))),
  };
  for (const node of graph.nodes()) node.style({ width: size(node), height: 36 });
  graph.layout(options).run();
  graph.nodes().removeStyle("width height");
  graph.nodes().positions((node) => ({ x: node.position("x") * stretch, y: node.position("y") }));
  graph.edges().addClass("slanted");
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
  const hue = (/** @type {cytoscape.SingularData} */ element) =>
    color(`hue-${element.data("hue")}`);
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
    { selector: "node.strong", style: { "font-weight": 600, "border-width": 1.5 } },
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
        "border-color": hue,
        "background-color": hue,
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
      selector: "edge[aside]",
      style: {
        "curve-style": "unbundled-bezier",
        "edge-distances": "node-position",
        "control-point-weights": (edge) => edge.data("along"),
        "control-point-distances": (edge) => edge.data("aside"),
      },
    },
    { selector: "edge.slanted", style: { "text-rotation": "autorotate" } },
    { selector: "edge.inferred", style: { ...tinted("inferred"), "line-style": "dashed" } },
    { selector: "edge.conclusion", style: { ...tinted("inferred"), width: 3, "font-size": 13 } },
    { selector: "edge.chain", style: { ...tinted("chain"), "line-style": "dashed" } },
    { selector: "edge.tie", style: { "target-arrow-shape": "none" } },
    {
      selector: "edge[hue]",
      style: {
        width: 2,
        "font-size": 12,
        color: hue,
        "line-color": hue,
        "target-arrow-color": hue,
      },
    },
    { selector: ".dimmed", style: { opacity: 0.25 } },
    { selector: "edge.absent", style: { display: "none" } },
  ];
}
