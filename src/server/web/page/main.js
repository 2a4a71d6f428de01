// Picks the view that the address names, and keeps it fresh.

import { get } from "./api.js";
import { html, show } from "./dom.js";
import { duration, size } from "./format.js";
import { serverView } from "./server_view.js";
import { spaceView } from "./space_view.js";

const SHORTEST_REST = 1000;
// After a slow refresh the page rests longer, so that watching costs the server little.
const REST_FACTOR = 4;

let view;
let timer;
let refreshes = 0;
let hasActed = false;

function about({ version, uptime, memory, maxmemory, appendfsync, user, hasActions }) {
  const extras = [
    `up ${duration(uptime)}`,
    size(memory) + (maxmemory ? ` of ${size(maxmemory)}` : ""),
    appendfsync ? `appendfsync ${appendfsync}` : "memory only",
    user !== "default" && `user ${user}`,
  ];
  return [
    version,
    html("span", { class: "optional" }, ["", ...extras.filter(Boolean)].join(" · ")),
    !hasActions && html("span", { title: "Set http-actions yes to act from here" }, " · read-only"),
  ];
}

function alarms({ isDiskFull, hasCheckpointFailed, isFollower, group }) {
  const leader = group?.leader ? `The leader is ${group.leader}.` : "It knows of no leader.";
  return [
    isDiskFull && "The disk is full, and writes are refused.",
    hasCheckpointFailed && "The latest checkpoint failed; see the log.",
    isFollower && `This node does not lead, so it has no workers and takes no actions. ${leader}`,
  ].filter(Boolean);
}

async function refresh() {
  clearTimeout(timer);
  if (document.hidden) return;
  const turn = ++refreshes;
  const began = performance.now();
  const texts = [];
  let server;
  try {
    server = await get("server");
    if (turn !== refreshes) return;
    show(document.querySelector("#about"), about(server));
    texts.push(...alarms(server));
    await view.refresh(server, hasActed);
  } catch (error) {
    texts.push(error.message);
  }
  if (turn !== refreshes) return;
  hasActed = false;
  document.body.classList.toggle("stale", !server);
  show(
    document.querySelector("#alarms"),
    texts.map((text) => html("p", { class: "alarm" }, text)),
  );
  const rest = server ? (performance.now() - began) * REST_FACTOR : 0;
  timer = setTimeout(refresh, Math.max(SHORTEST_REST, rest));
}

function navigate() {
  const parameters = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (!view?.follows?.(parameters)) {
    view = "space" in parameters ? spaceView(parameters) : serverView();
    document.title = view.title;
    document.querySelector("main").replaceChildren(...view.nodes);
  }
  refresh();
}

addEventListener("hashchange", navigate);
addEventListener("acted", () => {
  hasActed = true;
  refresh();
});
document.addEventListener("visibilitychange", refresh);
navigate();
