// Draws a graph: dagre places the nodes, and Cytoscape shows them. The tables beside it say the same in text.

import { element } from "./dom.js";
import { cytoscape, dagre } from "./graphs.js";

const FONT = 12;
const MARGIN = 12;
const TALLEST = 460;
const SMALLEST_ZOOM = 0.7;
const dark = matchMedia("(prefers-color-scheme: dark)");
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT}px sans-serif`;

function sizeOf(label) {
  const lines = label.split("\n");
  return {
    width: Math.max(...lines.map((line) => ruler.measureText(line).width)) + 16,
    height: lines.length * 15 + 10,
  };
}

function styles() {
  const probe = document.body.appendChild(element("span"));
  const [page, panel, line, text, quiet, accent, warn] = [
    "page",
    "panel",
    "line",
    "text",
    "quiet",
    "accent",
    "warn",
  ].map((name) => {
    probe.style.color = `var(--${name})`;
    return getComputedStyle(probe).color;
  });
  probe.remove();
  const type = { label: "data(label)", "font-size": FONT, "font-family": "sans-serif" };
  const box = { shape: "round-rectangle", width: "data(width)", height: "data(height)", "border-width": 1 };
  const arrow = (colour) => ({ "line-color": colour, "target-arrow-color": colour, color: colour });
  return Object.entries({
    node: {
      ...type,
      ...box,
      "text-wrap": "wrap",
      "text-max-width": 999,
      "line-height": 1.25,
      "text-valign": "center",
      color: text,
      "background-color": panel,
      "border-color": accent,
    },
    "node.literal": { shape: "rectangle", "background-color": page, "border-color": line },
    "node.chosen": { "background-color": accent, color: page },
    "node.more": { "background-color": page, "border-style": "dashed", "border-color": quiet, color: quiet },
    edge: {
      ...type,
      ...arrow(quiet),
      width: 1.3,
      "curve-style": "bezier",
      "target-arrow-shape": "triangle",
      "text-background-color": page,
      "text-background-opacity": 1,
      "text-background-padding": 1,
      "text-events": "yes",
    },
    "edge.unasserted": { ...arrow(warn), "line-style": "dashed" },
  }).map(([selector, style]) => ({ selector, style }));
}

/**
 * Draws into `box`. A node is `{ id, label, kind, onTap }`, and an edge is `{ source, target, label, kind, onTap }`.
 * `direction` is that of the arrows: "BT" or "LR". The drawing lasts until `signal` is aborted.
 */
export function draw(box, { nodes, edges, direction, description, signal }) {
  signal.throwIfAborted();
  const numbers = new Map(nodes.map(({ id }, number) => [id, `n${number}`]));
  const layout = new dagre.graphlib.Graph({ multigraph: true });
  layout.setGraph({ rankdir: direction, nodesep: 14, ranksep: direction === "LR" ? 70 : 42, edgesep: 8 });
  for (const { id, label } of nodes) layout.setNode(numbers.get(id), sizeOf(label));
  edges.forEach(({ source, target, label }, number) => {
    const room = label ? { width: sizeOf(label).width, height: FONT, labelpos: "c" } : {};
    layout.setEdge(numbers.get(source), numbers.get(target), room, `e${number}`);
  });
  dagre.layout(layout);

  const canvas = element("div", { className: "canvas", role: "img", ariaLabel: description });
  const hint = element("span", { className: "hint", hidden: true }, "Drag to see more");
  const frame = box.appendChild(element("div", { className: "drawing" }, canvas, hint));
  const elements = [
    ...nodes.map(({ id, label, kind, onTap }) => {
      const { x, y, width, height } = layout.node(numbers.get(id));
      return {
        data: { id: numbers.get(id), label, width, height },
        position: { x, y },
        classes: kind,
        scratch: { onTap },
      };
    }),
    ...edges.map(({ source, target, label = "", kind, onTap }) => ({
      data: { source: numbers.get(source), target: numbers.get(target), label },
      classes: kind,
      scratch: { onTap },
    })),
  ];
  // The wheel scrolls the page, so zooming has buttons.
  const options = {
    layout: { name: "preset" },
    userZoomingEnabled: false,
    boxSelectionEnabled: false,
    autounselectify: true,
  };
  const graph = (canvas.graph = cytoscape({ container: canvas, elements, style: styles(), ...options }));
  const middle = () => ({ x: graph.width() / 2, y: graph.height() / 2 });

  function fit(smallest) {
    const { w, h } = graph.elements().boundingBox();
    const zoom = Math.max(smallest, Math.min(1.1, (canvas.clientWidth - 2 * MARGIN) / w, (TALLEST - 2 * MARGIN) / h));
    canvas.style.height = `${Math.max(110, Math.min(TALLEST, h * zoom + 2 * MARGIN))}px`;
    graph.resize().zoom(zoom);
    graph.center();
    // A drawing that doesn't fit is centred on the chosen node, or else shown from its top left corner.
    const { x1, y1 } = graph.elements().renderedBoundingBox();
    const chosen = graph.$(".chosen");
    const aim = (axis, start) =>
      start >= 0 ? 0 : chosen.length ? middle()[axis] - chosen.renderedPosition(axis) : MARGIN - start;
    graph.panBy({ x: aim("x", x1), y: aim("y", y1) });
    hint.hidden = x1 >= 0 && y1 >= 0;
  }

  const zoomBy = (factor) => graph.zoom({ level: graph.zoom() * factor, renderedPosition: middle() });
  const buttons = [
    ["+", "Zoom in", () => zoomBy(1.3)],
    ["−", "Zoom out", () => zoomBy(1 / 1.3)],
    ["□", "Show all", () => fit(0.01)],
  ];
  frame.append(
    element(
      "div",
      { className: "zoom" },
      ...buttons.map(([sign, name, onclick]) => element("button", { ariaLabel: name, title: name, onclick }, sign)),
    ),
  );
  // Cytoscape caches its position on the page, which changes as content loads above it, so it must measure again.
  frame.addEventListener("pointerdown", () => graph.resize(), { capture: true });
  frame.addEventListener("pointerenter", () => graph.resize());
  graph.on("tap", "*", ({ target }) => target.scratch("onTap")?.());
  graph.on("mouseover mouseout", "*", ({ type, target }) => {
    canvas.style.cursor = type === "mouseover" && target.scratch("onTap") ? "pointer" : "";
  });

  let width = 0;
  const watcher = new ResizeObserver(() => {
    if (frame.clientWidth && frame.clientWidth !== width)
      requestAnimationFrame(() => signal.aborted || fit(SMALLEST_ZOOM));
    width = frame.clientWidth;
  });
  watcher.observe(frame);
  dark.addEventListener("change", () => graph.style(styles()), { signal });
  signal.addEventListener("abort", () => {
    watcher.disconnect();
    graph.destroy();
  });
}
