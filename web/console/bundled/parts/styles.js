/** How a picture looks, in the colours of the page. */

/** @import cytoscape from "cytoscape" */

/** @param {HTMLElement} container @returns {cytoscape.StylesheetJson} */
export function styles(container) {
  const page = getComputedStyle(container);
  const color = (/** @type {string} */ name) => page.getPropertyValue(`--${name}`);
  const tinted = (/** @type {string} */ name) => ({
    color: color(name),
    "line-color": color(name),
    "target-arrow-color": color(name),
  });
  const hue = (/** @type {cytoscape.NodeSingular | cytoscape.EdgeSingular} */ element) =>
    color(`hue-${element.data("hue")}`);
  const font = { label: "data(text)", "font-family": page.fontFamily };
  return [
    {
      selector: "node",
      style: {
        ...font,
        shape: "round-rectangle",
        width: "data(width)",
        height: "data(height)",
        "text-wrap": "wrap",
        "line-height": 1.15,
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
    { selector: ":loop", style: { "loop-direction": "0deg", "control-point-step-size": 40 } },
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
