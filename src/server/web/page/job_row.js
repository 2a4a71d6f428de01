// One job in a list.

import { actOnJob } from "./actions.js";
import { html } from "./dom.js";
import { count, counted, duration, inLines, moment } from "./format.js";
import { badge, button, facts, faint } from "./widgets.js";

const STATE_COLOURS = { ready: "green", taken: "blue", delayed: "amber" };

function summary(job, now) {
  return [
    job.txn && `by ${job.txn}`,
    job.due > 0 && `due in ${duration(job.due - now)}`,
    job.isDoomed && "on its way to the dead letters",
    job.source !== undefined && `from ${job.source}`,
    job.attempts > 0 && counted(job.attempts, "attempt"),
    `${duration(job.age)} old`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function omitted({ fields, fieldCount }) {
  return fieldCount > fields.length && faint(`and ${count(fieldCount - fields.length)} more`);
}

function inBrief(job) {
  const field = ([name, value]) => [html("code", {}, faint(`${name} `), value), " "];
  return [
    html("p", { class: "fields" }, job.fields.map(field), omitted(job)),
    job.reason && html("code", { class: "red" }, inLines(job.reason).split("\n")[0]),
  ];
}

function atLength(job, now) {
  const block = (text, colour) => html("pre", { class: colour }, inLines(text));
  return facts([
    ...job.fields.map(([name, value]) => [html("code", {}, name), block(value)]),
    ["", omitted(job)],
    ["Reason", job.reason && block(job.reason, "red")],
    ["Failed", job.failedAt && moment(job.failedAt)],
    ["Due", job.due && moment(job.due)],
    ["Expires", job.expires && moment(job.expires)],
    ["Written", moment(now - job.age)],
    ["Version", job.version],
  ]);
}

function actions(job, search) {
  const act = (action) => () => actOnJob(action, search, job);
  return [
    job.source !== undefined && button("Retry", act("retry")),
    job.due > 0 && button("Run now", act("run")),
    button("Delete", act("delete"), { class: "grave" }),
  ];
}

// `details` is the job at length, if the user has asked for that.
export function jobRow({ job, now, details }, { search, mayAct, toggle }) {
  return html(
    "li",
    {},
    html(
      "div",
      { class: "bar" },
      html("strong", {}, html("code", {}, job.id)),
      job.source !== undefined && job.state === "ready"
        ? badge("dead letter", "red")
        : badge(job.state, STATE_COLOURS[job.state]),
      faint(summary(job, now)),
    ),
    html(
      "div",
      { class: "buttons" },
      button("Details", toggle, { "aria-expanded": `${Boolean(details)}` }),
      mayAct && job.state !== "taken" && actions(job, search),
    ),
    details ? atLength(details, now) : inBrief(job),
  );
}
