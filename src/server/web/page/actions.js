// What the buttons do: ask first where something can be lost, act, and say how it went.

import { post } from "./api.js";
import { html, show } from "./dom.js";
import { count, counted, shortened } from "./format.js";
import { button } from "./widgets.js";

const JOB_ACTIONS = {
  retry: {
    verb: "Retry",
    past: "Retried",
    consequence: "Each dead letter goes back to the space that it came from, with no attempts.",
  },
  run: { verb: "Run", past: "Released", consequence: "Their delays end now." },
  delete: { verb: "Delete", past: "Deleted", consequence: "This cannot be undone." },
};

const notice = document.querySelector("#notice");
let isBusy = false;

function tell(text, colour, control = button("Close", () => show(notice))) {
  show(notice, html("span", { class: colour }, text), control);
}

function confirm(question, consequence, verb) {
  const dialog = document.querySelector("dialog");
  show(dialog.querySelector("#question"), question);
  show(dialog.querySelector("#consequence"), consequence);
  show(dialog.querySelector("#yes"), verb);
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

// One action runs at a time. `work` returns what to say, and in which colour.
async function perform(work) {
  if (isBusy) return;
  isBusy = true;
  show(notice);
  try {
    tell(...(await work()));
  } catch (error) {
    tell(error.message, "red");
  }
  isBusy = false;
  dispatchEvent(new Event("acted"));
}

async function inSlices(action, search) {
  const { past } = JOB_ACTIONS[action];
  const total = { done: 0, skipped: 0 };
  let { from } = search;
  let isStopped = false;
  do {
    const slice = await post(action, { ...search, from }).catch((failure) => ({
      done: 0,
      skipped: 0,
      error: failure.message,
    }));
    total.done += slice.done;
    total.skipped += slice.skipped;
    total.why ??= slice.why;
    total.error = slice.error;
    from = slice.next;
    const stop = button("Stop", () => (isStopped = true));
    tell(`${past} ${counted(total.done, "job")} so far…`, "", stop);
  } while (from && !total.error && !isStopped);
  const sentences = [
    `${past} ${counted(total.done, "job")}.`,
    total.skipped > 0 && `Skipped ${count(total.skipped)}. ${total.why}`,
    total.error ?? (from && "Stopped before the end."),
  ];
  return [sentences.filter(Boolean).join(" "), total.error ? "red" : total.skipped ? "amber" : ""];
}

export async function actOnJob(action, { db, space }, job) {
  const question = `Delete job ${shortened(job.id, 60)}?`;
  if (action === "delete" && !(await confirm(question, JOB_ACTIONS.delete.consequence, "Delete")))
    return;
  const search = { db, space, from: job.place, until: job.place, version: job.version };
  await perform(() => inSlices(action, search));
}

// `search.until` keeps out the jobs that were written after the list was shown.
export async function actOnAll(action, search) {
  const { verb, consequence } = JOB_ACTIONS[action];
  const which = search.filter ? ` that match ${shortened(search.filter, 80)}` : "";
  const jobs = `${search.state ?? ""} jobs in ${shortened(search.space, 60)}${which}`;
  if (await confirm(`${verb} all ${jobs.trim()}?`, consequence, `${verb} all`))
    await perform(() => inSlices(action, search));
}

export function setPaused({ db, space }, isPaused) {
  return perform(async () => {
    await post(isPaused ? "pause" : "resume", { db, space });
    return [`${isPaused ? "Paused" : "Resumed"} ${shortened(space, 60)}.`];
  });
}

export function rollBackButton({ txn, name, state }) {
  const consequence =
    state === "prepared"
      ? "It is prepared: its other participants may already have committed."
      : "Its changes are undone, and each job that it took goes back with one more attempt.";
  const question = `Roll back ${txn}${name ? ` (${shortened(name, 40)})` : ""}?`;
  const rollBack = async () => {
    if (!(await confirm(question, consequence, "Roll back"))) return;
    await perform(async () => {
      await post("rollback", { txn });
      return [`Rolled back ${txn}.`];
    });
  };
  return button("Roll back", rollBack, { class: "grave" });
}
