// The deepest spaces, and a search by name.

import { get, linkTo } from "./api.js";
import { html, show } from "./dom.js";
import { count, duration, shortened } from "./format.js";
import { latest, levels, rates, record } from "./trends.js";
import { badge, chart, faint, table } from "./widgets.js";

const SHOWN_SPACES = 50;
const CHANGED_MEANWHILE = 409;
const MOST_RESTARTS = 3;

// The server looks at a slice of the spaces for each request.
async function fetchDeepest(match, isWanted, restarts = 0) {
  const found = { spaces: [], total: 0 };
  let cursor;
  try {
    do {
      const slice = await get("spaces", { match, cursor });
      found.total += slice.count;
      found.spaces.push(...slice.spaces.map((space) => ({ ...space, now: slice.now })));
      found.spaces.sort((a, b) => b.entries - a.entries).splice(SHOWN_SPACES);
      cursor = slice.cursor;
    } while (cursor && isWanted());
  } catch (error) {
    if (error.status !== CHANGED_MEANWHILE) throw error;
    if (restarts < MOST_RESTARTS) return fetchDeepest(match, isWanted, restarts + 1);
    found.isPartial = true;
  }
  return found;
}

export function spaceBadges({ db, exists, isPaused }) {
  return [
    db !== 0 && [" ", badge(`db ${db}`)],
    isPaused && [" ", badge("paused", "amber")],
    !exists && [" ", badge("does not exist")],
  ];
}

function nameCell(row) {
  const { db, space, opens } = row;
  const name = shortened(space, 64) || '""';
  return [opens ? html("a", { href: linkTo({ db, space }) }, name) : name, spaceBadges(row)];
}

function rateCell({ samples }, counter) {
  const rate = latest(rates(samples, counter));
  return rate === undefined ? faint("…") : count(rate);
}

const COLUMNS = [
  ["Space", "name", nameCell],
  ["Depth", "optional", (row) => chart("Depth", { blue: levels(row.samples, "entries") })],
  ["Ready", "number", (row) => count(row.ready)],
  ["Taken", "number optional", (row) => count(row.taken)],
  ["Delayed", "number optional", (row) => count(row.delayed)],
  ["Oldest", "number", (row) => (row.ready > 0 ? duration(row.oldest) : faint("–"))],
  ["In/s", "number optional", (row) => rateCell(row, "writes")],
  ["Done/s", "number optional", (row) => rateCell(row, "completions")],
  ["Failed/s", "number optional", (row) => rateCell(row, "attempts")],
  ["Waiting", "number", (row) => count(row.waiters)],
];

export function spaceList() {
  const remark = faint();
  const list = html("div");
  const search = html("input", {
    type: "search",
    class: "buttons",
    placeholder: "Find a space",
    "aria-label": "Find a space",
    oninput: () => dispatchEvent(new Event("acted")),
  });
  const heading = html("div", { class: "bar" }, html("h2", {}, "Spaces"), remark, search);
  const node = html("section", { id: "spaces" }, heading, list);

  async function refresh() {
    const match = search.value;
    const isWanted = () => node.isConnected && search.value === match;
    const { spaces, total, isPartial } = await fetchDeepest(match, isWanted);
    if (!isWanted()) return;
    // By name, so that a row stays under the pointer while depths change.
    spaces.sort((a, b) => a.db - b.db || a.space.localeCompare(b.space, "en", { numeric: true }));
    const rows = spaces.map((space) => ({ ...space, samples: record(space, space.now) }));
    const all = `${isPartial ? "at least " : ""}${count(total)}`;
    show(remark, total > rows.length && `the ${rows.length} deepest of ${all}`);
    show(list, table(COLUMNS, rows, match ? "No name has that in it." : "There are none yet."));
  }

  return { node, refresh };
}
