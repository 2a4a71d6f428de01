// Takes jobs, and commits each together with what its handler wrote.

import { DeadlockError, PermanentError, UnavailableError } from "./errors.js";
import { Intake } from "./intake.js";
import { advanceSchedule, configureIfNew, jobOf } from "./queue.js";
import { Backoff } from "./transaction.js";

/** @import { Job } from "./queue.js" */
/** @import { Entry } from "./space.js" */
/** @import { Runner, Txn } from "./transaction.js" */

/**
 * Times are in milliseconds.
 * @typedef {object} WorkerOptions
 * @property {number} [concurrency] How many jobs run at once.
 * @property {number} [lease] How long a worker that has stalled or vanished keeps its jobs.
 * @property {number} [grace] How long a stop waits for the running jobs.
 * @property {(error: unknown, job?: {id: string, queue: string}) => void} [onError]
 */

const SIGNALS = ["SIGINT", "SIGTERM"];

/** @type {Required<WorkerOptions>["onError"]} */
function report(error, job) {
  if (job) console.error("txspace: job %s of %s failed:", job.id, job.queue, error);
  else console.error("txspace: the worker will try again:", String(error));
}

export class Worker {
  #runner;
  #handlers;
  #intake;
  #options;
  #isStopping = false;
  #wake = () => {};
  /**
   * Whether each open transaction has a job.
   * @type {Map<Txn, boolean>}
   */
  #hasJob = new Map();

  /**
   * @param {Runner} runner
   * @param {Map<string, (txn: Txn, job: Job) => unknown>} handlers
   * @param {WorkerOptions} options
   */
  constructor(runner, handlers, options) {
    const { concurrency = 1, lease = 30_000, grace = 25_000, onError = report } = options;
    if (!(handlers.size > 0 && concurrency >= 1 && lease > 0)) {
      throw new TypeError("a worker needs a queue, a concurrency of 1 or more, and a lease");
    }
    this.#runner = runner;
    this.#handlers = handlers;
    this.#intake = new Intake([...handlers.keys()]);
    this.#options = { concurrency, lease, grace, onError };
  }

  /**
   * Works until `stop`, or with `signals` until SIGINT or SIGTERM.
   * @param {{signals?: boolean}} [options]
   */
  async run({ signals = true } = {}) {
    const { concurrency, lease, grace } = this.#options;
    const stop = () => this.stop();
    const renewal = setInterval(() => this.#tell(this.#open(true), "TXSPACE.RENEW"), lease / 3);
    let timer;
    if (signals) SIGNALS.forEach((name) => process.on(name, stop));
    try {
      for (const queue of this.#handlers.keys()) await configureIfNew(this.#runner, queue);
      const done = Promise.all(Array.from({ length: concurrency }, () => this.#work()));
      await Promise.race([done, new Promise((resolve) => (this.#wake = () => resolve(null)))]);
      const late = new Promise((resolve) => (timer = setTimeout(resolve, Math.min(grace, 2e9))));
      await this.#tell(this.#open(false), "TXSPACE.ROLLBACK", "NOATTEMPT");
      await Promise.race([done, late]);
    } finally {
      this.#isStopping = true;
      clearInterval(renewal);
      clearTimeout(timer);
      SIGNALS.forEach((name) => process.off(name, stop));
      const unfinished = [...this.#hasJob.keys()];
      await this.#tell(unfinished, "TXSPACE.ROLLBACK", "NOATTEMPT");
      unfinished.forEach((txn) => txn.commands.stream.unref());
    }
  }

  /** Has `run` take no more jobs, and return once the running ones are done or handed back. */
  stop() {
    this.#isStopping = true;
    this.#wake();
  }

  async #work() {
    const { lease, onError } = this.#options;
    for (let backoff; !this.#isStopping;) {
      try {
        await this.#runner.begin({ lease }, (txn) => this.#workOnce(txn));
        backoff = undefined;
      } catch (error) {
        // A commit in doubt needs no inquiry: either it happened, or the job is back.
        if (!backoff && !this.#isStopping) onError(error);
        await (backoff ??= new Backoff(Infinity)).pause();
      }
    }
  }

  /** @param {Txn} txn */
  async #workOnce(txn) {
    this.#hasJob.set(txn, false);
    try {
      const taken = !this.#isStopping && (await this.#intake.take(txn));
      this.#hasJob.set(txn, true);
      if (taken && !this.#isStopping) await this.#do(txn, ...taken);
      else await txn.rollback("NOATTEMPT");
    } finally {
      this.#hasJob.delete(txn);
    }
  }

  /**
   * @param {Txn} txn
   * @param {string} queue
   * @param {Entry} entry
   */
  async #do(txn, queue, entry) {
    try {
      if ("cron" in entry.fields) await advanceSchedule(txn, queue, entry);
      else await this.#handlers.get(queue)?.(txn, jobOf(queue, entry));
      await txn.commit();
    } catch (error) {
      const verdict = error instanceof PermanentError ? ["DEAD"] : [];
      await txn.rollback("REASON", String(error), ...verdict);
      if (txn.failure instanceof DeadlockError) return; // That is no attempt.
      this.#options.onError(error, { id: entry.id, queue });
      await configureIfNew(this.#runner, queue); // DEL or a flush drops the backoff.
    }
  }

  /** @param {boolean} hasJob */
  #open(hasJob) {
    return [...this.#hasJob.keys()].filter((txn) => this.#hasJob.get(txn) === hasJob);
  }

  /**
   * Each transaction may have ended meanwhile, and all have if the server is gone.
   * @param {Txn[]} txns
   * @param {...string} words
   */
  async #tell(txns, ...words) {
    for (const { id } of txns) {
      const outcome = await this.#runner.callOnce(...words, "TXN", id).catch((error) => error);
      if (outcome instanceof UnavailableError) return;
    }
  }
}
