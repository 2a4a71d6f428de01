// A space's jobs, a page at a time. The page stands still until the user acts or asks, so that no
// job moves away from under a click.

import { actOnAll } from "./actions.js";
import { get, linkTo } from "./api.js";
import { html, show } from "./dom.js";
import { count, moment } from "./format.js";
import { jobRow } from "./job_row.js";
import { button, empty, faint } from "./widgets.js";

const PAGE_SIZE = 20;

function tabs(search, space) {
  const tab = (label, state, number) =>
    html(
      "a",
      { href: linkTo({ ...search, state }), "aria-current": state === search.state && "page" },
      `${label} `,
      faint(count(number)),
    );
  return [
    tab("All", undefined, space.entries),
    tab("Ready", "ready", space.ready),
    tab("Taken", "taken", space.taken),
    tab("Delayed", "delayed", space.delayed),
  ];
}

// A slice may end before it has found anything, so a page can take many.
async function fetchPage(search, start, isWanted) {
  const page = { search, rows: [], next: start };
  do {
    const slice = await get("jobs", { ...search, from: page.next, until: page.until });
    page.rows.push(...slice.jobs.map((job) => ({ job, now: slice.now })));
    Object.assign(page, { next: slice.next, until: slice.until, now: slice.now });
  } while (page.next && page.rows.length < PAGE_SIZE && isWanted());
  const [surplus] = page.rows.splice(PAGE_SIZE);
  if (surplus) page.next = surplus.job.place;
  return page;
}

export function jobList(db, space) {
  const input = html("input", {
    placeholder: "tenant = acme AND size > 100",
    title: "Conditions as after WHERE, or ID and a job's id",
    "aria-label": "Filter",
    spellcheck: "false",
  });
  const form = html("form", { class: "filter", onsubmit }, input, html("button", {}, "Filter"));
  const navigation = html("nav", { class: "tabs" });
  const bulk = html("div", { class: "buttons" });
  const list = html("div");
  const tools = html("div", { class: "bar" }, form, bulk);
  const node = html("section", { id: "jobs", hidden: true }, navigation, tools, list);
  let search;
  let starts; // of this page, and of those before it
  let page;
  let isOutdated;
  let loads = 0;
  let mayAct = false;

  function onsubmit(event) {
    event.preventDefault();
    const filter = input.value.trim() || undefined;
    if (filter === search.filter) load();
    else location.hash = linkTo({ ...search, filter });
  }

  async function load() {
    const turn = ++loads;
    const isWanted = () => node.isConnected && turn === loads;
    const slow = setTimeout(() => isWanted() && draw({ rows: [], problem: "Searching…" }), 400);
    const loaded = await fetchPage(search, starts.at(-1), isWanted).catch((error) => ({
      rows: [],
      problem: html("span", { class: "red" }, error.message),
    }));
    clearTimeout(slow);
    if (isWanted()) draw(loaded);
  }

  async function toggle(row) {
    const { place } = row.job;
    const slice =
      !row.details && (await get("jobs", { db, space, from: place, until: place }).catch(() => {}));
    if (!row.details && !slice?.jobs.length) return load();
    row.details = slice && slice.jobs[0];
    draw(page);
  }

  function bulkButtons() {
    const jobs = page.rows.map((row) => row.job).filter((job) => job.state !== "taken");
    const act =
      (action, state = page.search.state) =>
      () =>
        actOnAll(action, { ...page.search, state, until: page.until });
    return [
      jobs.some((job) => "source" in job) && button("Retry all", act("retry")),
      jobs.some((job) => job.due > 0) && button("Run all now", act("run", "delayed")),
      jobs.length > 0 && button("Delete all", act("delete"), { class: "grave" }),
    ];
  }

  function pager() {
    const turn = (change) => () => {
      change();
      load();
    };
    const back = turn(() => starts.pop());
    const on = turn(() => starts.at(-1) !== page.next && starts.push(page.next));
    return html(
      "div",
      { class: "bar" },
      page.now && faint(`Page ${starts.length}, as of ${moment(page.now)}`),
      html(
        "div",
        { class: "buttons" },
        button("Refresh", load),
        button("Previous", back, { disabled: starts.length <= 1 }),
        button("Next", on, { disabled: !page.next }),
      ),
    );
  }

  function draw(shown) {
    page = shown;
    const rows = page.rows.map((row) => jobRow(row, { search, mayAct, toggle: () => toggle(row) }));
    const none = page.problem ?? (search.filter ? "No job matches." : "There are none.");
    show(bulk, mayAct && bulkButtons());
    show(list, rows.length > 0 ? html("ul", { class: "jobs" }, rows) : empty(none), pager());
  }

  return {
    node,
    select(state, filter) {
      search = { db, space, state, filter };
      starts = [undefined];
      input.value = filter ?? "";
      isOutdated = true;
    },
    refresh(figures, mayActNow, hasActed) {
      node.hidden = false;
      show(navigation, tabs(search, figures));
      if (!isOutdated && !hasActed && mayAct === mayActNow) return;
      isOutdated = false;
      mayAct = mayActNow;
      load();
    },
  };
}
