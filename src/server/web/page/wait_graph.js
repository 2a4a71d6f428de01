// Those who wait for nobody stand on the left, and each waiter to the right of all that it waits
// for. Sizes are in pixels.

import { svg } from "./dom.js";
import { shortened } from "./format.js";

const NODE_WIDTH = 170;
const NODE_HEIGHT = 44;
const COLUMN_WIDTH = 330;
const ROW_HEIGHT = 60;

function layOut(waits) {
  const nodes = new Map();
  const nodeFor = ({ id, client, name = "" }) => {
    id ??= `client ${client}`;
    if (!nodes.has(id)) nodes.set(id, { id, name, column: 0 });
    return nodes.get(id);
  };
  const edges = waits.map(({ waiter, holder, key }) => ({
    holder: nodeFor(holder),
    waiter: nodeFor(waiter),
    key,
  }));
  for (let pass = 0; pass < edges.length; pass++) {
    for (const { waiter, holder } of edges)
      waiter.column = Math.max(waiter.column, holder.column + 1);
  }
  let rows = 0;
  // A node goes in the next free row, with its first waiter beside it and the others below.
  const place = (node) => {
    if ("row" in node) return;
    node.row = rows;
    for (const { waiter, holder } of edges) {
      if (holder === node && waiter.column === node.column + 1) place(waiter);
    }
    if (rows === node.row) rows++;
  };
  [...nodes.values()].sort((a, b) => a.column - b.column).forEach(place);
  return { nodes: [...nodes.values()], edges, rows };
}

function drawEdge({ waiter, holder, key }) {
  const fromX = waiter.column * COLUMN_WIDTH;
  const fromY = waiter.row * ROW_HEIGHT + NODE_HEIGHT / 2;
  const toX = holder.column * COLUMN_WIDTH + NODE_WIDTH + 2;
  const toY = holder.row * ROW_HEIGHT + NODE_HEIGHT / 2;
  const bend = `H${toX + 50}C${toX + 25} ${fromY} ${toX + 35} ${toY} ${toX + 10} ${toY}`;
  return [
    svg("path", {
      class: "wait",
      d: `M${fromX} ${fromY}${bend}H${toX}`,
      "marker-end": "url(#tip)",
    }),
    svg("text", { class: "key", x: fromX - 6, y: fromY - 6 }, shortened(key, 16)),
  ];
}

function drawNode({ id, name, column, row }) {
  return svg(
    "g",
    {
      class: column === 0 ? "holder" : "waiter",
      transform: `translate(${column * COLUMN_WIDTH} ${row * ROW_HEIGHT})`,
    },
    svg("rect", { width: NODE_WIDTH, height: NODE_HEIGHT, rx: 7 }),
    svg("text", { class: "party", x: 10, y: 18 }, id),
    svg("text", { x: 10, y: 35 }, shortened(name, 20)),
  );
}

export function waitGraph(waits) {
  const { nodes, edges, rows } = layOut(waits);
  const width = Math.max(...nodes.map((node) => node.column)) * COLUMN_WIDTH + NODE_WIDTH + 4;
  const height = (rows - 1) * ROW_HEIGHT + NODE_HEIGHT + 4;
  const tip = { viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 6, markerHeight: 6 };
  const frame = { width, height, viewBox: `-2 -2 ${width} ${height}` };
  return svg(
    "svg",
    { id: "waits", role: "img", "aria-label": "Who waits for whom", ...frame },
    svg("marker", { id: "tip", orient: "auto", ...tip }, svg("path", { d: "M0 0L8 4L0 8z" })),
    edges.map(drawEdge),
    nodes.map(drawNode),
  );
}
