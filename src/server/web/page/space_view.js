// One space: its trends, jobs, workers and settings.

import { rollBackButton, setPaused } from "./actions.js";
import { get, linkTo } from "./api.js";
import { html, show } from "./dom.js";
import { count, counted, duration, shortened } from "./format.js";
import { jobList } from "./job_list.js";
import { spaceBadges } from "./space_list.js";
import { latest, levels, rates, record } from "./trends.js";
import { badge, button, card, chart, empty, facts, faint, table, tile } from "./widgets.js";

function heading(space, mayAct) {
  const toggle = () => setPaused(space, !space.isPaused);
  return [
    html("h1", {}, html("a", { href: "#" }, "Spaces"), " / ", shortened(space.space, 120) || '""'),
    spaceBadges(space),
    mayAct &&
      html("div", { class: "buttons" }, button(space.isPaused ? "Resume" : "Pause", toggle)),
  ];
}

function trends(space) {
  const samples = record(space, space.now);
  const [writes, completions, attempts, deadLetters] = [
    "writes",
    "completions",
    "attempts",
    "deadLetters",
  ].map((counter) => rates(samples, counter));
  const perSecond = (points) => (points.length > 0 ? count(latest(points)) : "…");
  const legend = (colour, text) => html("span", { class: colour }, text);
  const depths = levels(samples, "entries");
  const peak = count(Math.max(...depths.map(([, depth]) => depth)));
  const span = duration(space.now - samples[0].now);
  return [
    tile(
      "Depth",
      count(space.entries),
      `peak ${peak} in ${span}`,
      chart("Depth", { blue: depths }),
    ),
    tile(
      "Oldest ready job",
      space.ready > 0 ? duration(space.oldest) : "–",
      `${count(space.ready)} ready`,
      chart("Age of the oldest ready job", { amber: levels(samples, "oldest") }),
    ),
    tile(
      "Done a second",
      legend("green", perSecond(completions)),
      legend("blue", `${perSecond(writes)} written`),
      chart("Jobs written and done", { blue: writes, green: completions }),
    ),
    tile(
      "Failed a second",
      legend("amber", perSecond(attempts)),
      legend("red", `${counted(space.deadLetters, "dead letter")} in all`),
      chart("Failed attempts and dead letters", { amber: attempts, red: deadLetters }),
    ),
  ];
}

function workers({ busy, waiting, taken, waiters }, mayAct) {
  const name = (worker) =>
    worker.clientName || worker.name || worker.txn || `client ${worker.client}`;
  const doing = ({ jobs }) =>
    jobs ? badge(`has ${counted(jobs, "job")}`, "blue") : badge("waits");
  const columns = [
    ["Worker", "name", name],
    ["Address", "optional", (worker) => faint(worker.address ?? "detached")],
    ["State", "", doing],
    ["For", "number", (worker) => duration(worker.age)],
    mayAct && ["", "number", (worker) => worker.txn && rollBackButton(worker)],
  ];
  const remark = `${counted(taken, "job")} taken, ${count(waiters)} waiting`;
  const list = table(columns, [...busy, ...waiting], "Nobody has a job or waits for one.");
  return card("workers", "Workers", remark, list);
}

function settings({ db, settings: given }) {
  if (!given) return card("settings", "Settings", "", empty("The first write makes the space."));
  const { groupBy, groupLimit, backoffMin, backoffMax, deadLetterSpace: dead } = given;
  const limit = groupLimit ? `${count(groupLimit)} at a time` : "no limit";
  const backoff = `${duration(backoffMin)} to ${duration(backoffMax)}`;
  const list = facts([
    ["Locking", `${given.locking}, by ${given.granularity}`.toLowerCase()],
    ["Groups", groupBy !== undefined && `by ${groupBy}, ${limit}${given.isFair ? ", fair" : ""}`],
    ["Rate", given.rate ? `${count(given.rate)} in ${duration(given.rateSpan)}` : "no limit"],
    ["Backoff", backoffMin ? backoff + (given.hasJitter ? ", with jitter" : "") : "none"],
    ["Attempts", given.maxAttempts ? `at most ${count(given.maxAttempts)}` : "no limit"],
    [
      "Dead letters",
      dead !== undefined && [
        html("a", { href: linkTo({ db, space: dead }) }, shortened(dead, 64) || '""'),
        given.isDeadLetterSpaceWrong && [" ", badge("is not a space", "red")],
      ],
    ],
    ["Indexes", given.indexes.map((fields) => `(${fields.join(", ")})`).join(" ") || "none"],
  ]);
  return card("settings", "Settings", "", list);
}

export function spaceView({ db = "0", space: name, state, filter }) {
  const top = html("div", { class: "bar" });
  const tiles = html("div", { class: "tiles" });
  const pair = html("div", { class: "pair" });
  const jobs = jobList(db, name);
  jobs.select(state, filter);
  return {
    title: `${shortened(name, 40)} · txspace`,
    nodes: [top, tiles, pair, jobs.node],
    // Whether a new address only picks other jobs of this space, which it then shows.
    follows(wanted) {
      const isSame = wanted.space === name && (wanted.db ?? "0") === db;
      if (isSame) jobs.select(wanted.state, wanted.filter);
      return isSame;
    },
    async refresh(server, hasActed) {
      const space = await get("space", { db, space: name });
      const mayAct = server.hasActions && !server.isFollower;
      show(top, heading(space, mayAct));
      show(tiles, trends(space));
      show(pair, workers(space, mayAct), settings(space));
      jobs.refresh(space, mayAct, hasActed);
    },
  };
}
