/** Where a picture's nodes go. */

import dagre from "@dagrejs/dagre";
import cytoscape from "cytoscape";
import fcose from "cytoscape-fcose";

const READABLE_ZOOM = 0.85;

cytoscape.use(fcose);

/**
 * Edges point rightwards, or else `upright` if the picture then comes out larger.
 * @param {cytoscape.Core} graph @param {"TB" | "BT"} upright @param {number} tallest in pixels
 */
export function arrangeInRanks(graph, upright, tallest) {
  const [wide, tall] = [planOf(graph, "LR"), planOf(graph, upright)];
  /** @param {typeof wide} plan */
  const zoomOf = (plan) => {
    const { width = 1, height = 1 } = plan.graph();
    return Math.min(graph.width() / width, tallest / height, READABLE_ZOOM);
  };
  const plan = zoomOf(tall) > zoomOf(wide) ? tall : wide;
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
export function arrangeByForce(graph) {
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
  for (const node of graph.nodes())
    node.style({ width: size(node), height: node.data("height") + 6 });
  graph.layout(options).run();
  graph.nodes().removeStyle("width height");
  graph.nodes().positions((node) => ({ x: node.position("x") * stretch, y: node.position("y") }));
  graph.edges().not(":loop").addClass("slanted");
}

/** @param {cytoscape.Core} graph @param {"LR" | "TB" | "BT"} rankdir */
function planOf(graph, rankdir) {
  const plan = new dagre.graphlib.Graph({ multigraph: true });
  const gaps = rankdir === "LR" ? { nodesep: 24, ranksep: 40 } : { nodesep: 12, ranksep: 26 };
  plan.setGraph({ rankdir, ...gaps, edgesep: 14 });
  for (const node of graph.nodes()) {
    plan.setNode(node.id(), { width: node.data("width"), height: node.data("height") });
  }
  for (const edge of graph.edges()) {
    const { source, target, width, id } = edge.data();
    plan.setEdge(source, target, { width, height: 14, labelpos: "c" }, id);
  }
  dagre.layout(plan);
  return plan;
}
