// JSON jobs in a space, in the format that docs/clients.md sets out for every language.

import { CronExpressionParser } from "cron-parser";
import { PermanentError } from "./errors.js";
import { Space } from "./space.js";
import { checked, fieldWords, option, record, scheduleWords } from "./wire.js";

/** @import { Entry } from "./space.js" */
/** @import { Runner, Session, Txn } from "./transaction.js" */
/** @import { Value } from "./wire.js" */

/**
 * @template [Data=any]
 * @typedef {object} Job
 * @property {string} id
 * @property {string} queue
 * @property {Data} data
 * @property {number} attempts How many attempts have failed before this one.
 * @property {string} [group]
 */

/**
 * @typedef {object} AddOptions
 * @property {string} [id] While a job with this id is waiting or running, no other is added.
 * @property {number} [delay]
 * @property {Date} [at]
 * @property {number} [priority] Higher goes first; 0 by default.
 * @property {string} [group] The jobs of a group run one at a time, in order.
 */

/**
 * @typedef {object} QueueSettings
 * @property {number} [attempts]
 * @property {[min: number, max: number]} [backoff]
 * @property {number} [groupLimit]
 * @property {boolean} [fair] Whether groups take turns. Priorities do not count then.
 * @property {[jobs: number, milliseconds: number]} [rate]
 * @property {boolean} [partitioned] Spreads the jobs over all partitions. They have no groups then.
 */

/**
 * A queue of jobs. Times are in milliseconds.
 * @template [Data=any]
 */
export class Queue {
  #session;

  /**
   * @param {Session} session
   * @param {string} name
   */
  constructor(session, name) {
    this.#session = session;
    this.name = name;
    this.space = new Space(session, name);
    // The braces keep both spaces in one partition.
    this.dead = new Space(session, name.includes("{") ? `${name}:dead` : `{${name}}:dead`);
  }

  /**
   * Gives the job's id, or null if a job with that `id` is waiting or running.
   * @param {Data} data
   * @param {AddOptions} [options]
   * @returns {Promise<string | null>}
   */
  async add(data, { id, priority = 0, group, ...schedule } = {}) {
    const fields = { ...jobFields(data, priority), ...(group !== undefined && { group }) };
    const naming = id === undefined ? ["*"] : [checked("id", id), "NX", "READ_COMMITTED"];
    const words = [...naming, ...scheduleWords(schedule), ...fieldWords(fields)];
    return this.#session.atomically((txn) => txn.call("TXSPACE.WRITE", this.name, ...words));
  }

  /**
   * Has workers add a job whenever `cron` is due. It may be called at every start.
   * @param {string} id
   * @param {string} cron
   * @param {Data} [data]
   * @param {{timezone?: string, priority?: number}} [options]
   */
  async repeat(id, cron, data, { timezone = "UTC", priority = 0 } = {}) {
    const fields = { ...jobFields(data, priority), cron, timezone };
    const first = nextTime(cron, timezone, Date.now());
    await this.#session.atomically(async (txn) => {
      const old = (await new Space(txn, this.name).read({}, { id }))?.fields;
      const isSame = old?.cron === cron && old.timezone === timezone;
      await writeSchedule(txn, this.name, id, fields, isSame ? Number(old.next) : first);
    });
  }

  /**
   * Cancels a job or a schedule, and says whether there was one.
   * @param {string} id
   */
  async remove(id) {
    return (await this.space.take({}, { id })) !== null;
  }

  /**
   * Queues a dead job again. False if there is none, or its id is in the queue already.
   * @param {string} id
   * @returns {Promise<boolean>}
   */
  async retry(id) {
    return this.#session.atomically(async (txn) => {
      const { space, dead } = new Queue(txn, this.name);
      const entry = await dead.read({}, { id });
      if (!entry || (await space.write(entry.fields, { id, ifAbsent: true })) === null)
        return false;
      return (await dead.take({}, { id })) !== null;
    });
  }

  /**
   * States all of the queue's settings.
   * @param {QueueSettings} [settings]
   */
  async configure(settings = {}) {
    const { attempts = 10, backoff = [1000, 3_600_000], groupLimit, fair, rate } = settings;
    if (settings.partitioned) {
      await this.#session.call("TXSPACE.DEFINE", this.dead.name, "PARTITIONED");
    }
    const layout = settings.partitioned ? ["PARTITIONED"] : ["GROUPBY", "group"];
    const words = [...layout, ...option("LIMIT", groupLimit), ...(fair ? ["FAIR"] : [])];
    words.push("BACKOFF", ...backoff.map(Math.ceil), "JITTER", "MAXATTEMPTS", attempts);
    words.push(
      "DEADLETTER",
      this.dead.name,
      ...(rate ? ["RATE", rate[0], Math.ceil(rate[1])] : []),
    );
    await this.#session.call("TXSPACE.DEFINE", this.name, ...words);
  }
}

/**
 * @param {unknown} data
 * @param {number} priority
 */
function jobFields(data, priority) {
  return { data: JSON.stringify(data ?? null), priority };
}

/**
 * @param {string} queue
 * @param {Entry} entry
 * @returns {Job}
 */
export function jobOf(queue, { id, fields, attempts }) {
  try {
    return { id, queue, data: JSON.parse(fields.data), attempts, group: fields.group };
  } catch {
    throw new PermanentError("the job has no JSON in its field data");
  }
}

/**
 * The first Unix time later than `after` at which the zone's clocks match `cron`.
 * @param {string} cron
 * @param {string} tz
 * @param {number} after
 */
function nextTime(cron, tz, after) {
  // Parsers disagree on what a sixth field means.
  if (cron.trim().split(/\s+/).length !== 5) {
    throw new TypeError(`a cron schedule has five fields: ${cron}`);
  }
  return CronExpressionParser.parse(cron, { tz, currentDate: after }).next().getTime();
}

/**
 * @param {Txn} txn
 * @param {string} queue
 * @param {string} id
 * @param {Record<string, Value>} fields
 * @param {number} next
 */
async function writeSchedule(txn, queue, id, fields, next) {
  await new Space(txn, queue).write({ ...fields, next }, { id, at: new Date(next) });
}

/**
 * Adds the job of a schedule that was taken, and puts the schedule back for its next time.
 * @param {Txn} txn
 * @param {string} queue
 * @param {Entry} schedule
 */
export async function advanceSchedule(txn, queue, { id, fields }) {
  // Counting from `next` as well keeps a slow clock from choosing the same time again.
  const next = nextTime(fields.cron, fields.timezone, Math.max(Date.now(), Number(fields.next)));
  await new Space(txn, queue).write({ data: fields.data, priority: fields.priority });
  await writeSchedule(txn, queue, id, fields, next);
}

/**
 * @param {Session} session
 * @param {string} queue
 */
export async function settingsOf(session, queue) {
  return record(await session.call("TXSPACE.INFO", queue));
}

/**
 * Gives the default settings to a queue that has none.
 * @param {Runner} runner
 * @param {string} queue
 */
export async function configureIfNew(runner, queue) {
  /** @param {Session} session */
  async function hasSettings(session) {
    const info = await settingsOf(session, queue);
    const limits = ["backoff-max-ms", "maxattempts", "rate"];
    return Boolean(info.groupby) || limits.some((name) => info[name] > 0);
  }
  if (await hasSettings(runner)) return;
  await runner.atomically(async (txn) => {
    await txn.call("TXSPACE.LOCK", queue, "EXCLUSIVE");
    if (!(await hasSettings(txn))) await new Queue(txn, queue).configure();
  });
}
