// Takes the next job of a worker's queues: by priority, or by turn where a queue is fair.

import { settingsOf } from "./queue.js";
import { entryOf } from "./space.js";
import { LONGEST_BLOCK_MS } from "./wire.js";

/** @import { Entry } from "./space.js" */
/** @import { Txn } from "./transaction.js" */

const SETTINGS_LAST_MS = 1000;
const MIXED_BLOCK_MS = 200;

/** @typedef {{isFair: boolean, queues: string[]}} Run */

/** One TAKEANY has one order, so it serves a run of queues that are all fair or all not. */
export class Intake {
  #queues;
  /** @type {Run[]} */
  #runs = [];
  #lookedAt = -Infinity;

  /** @param {string[]} queues */
  constructor(queues) {
    this.#queues = queues;
  }

  /**
   * A job and its queue, or null after a wait.
   * @param {Txn} txn
   * @returns {Promise<[string, Entry] | null>}
   */
  async take(txn) {
    if (performance.now() - this.#lookedAt >= SETTINGS_LAST_MS) await this.#look(txn);
    const runs = this.#runs;
    // Only the last run can wait, and the others must not be kept waiting for long.
    const block = ["BLOCK", runs.length === 1 ? LONGEST_BLOCK_MS : MIXED_BLOCK_MS];
    for (const run of runs) {
      const order = run.isFair ? [] : ["ORDERBY", "priority", "DESC"];
      const words = [...order, "WITHMETA", ...(run === runs.at(-1) ? block : [])];
      const reply = await txn.call("TXSPACE.TAKEANY", run.queues.length, ...run.queues, ...words);
      if (reply) return [reply[0], entryOf(reply[1])];
    }
    return null;
  }

  /** @param {Txn} txn */
  async #look(txn) {
    /** @type {Run[]} */
    const runs = [];
    for (const queue of this.#queues) {
      const isFair = (await settingsOf(txn, queue)).fair > 0;
      const last = runs.at(-1);
      if (last?.isFair === isFair) last.queues.push(queue);
      else runs.push({ isFair, queues: [queue] });
    }
    this.#runs = runs;
    this.#lookedAt = performance.now();
  }
}
