// Entries that are written, read and taken by template.

import {
  LONGEST_BLOCK_MS,
  checked,
  fieldWords,
  option,
  record,
  scheduleWords,
  timeOption,
} from "./wire.js";

/** @import { Session } from "./transaction.js" */
/** @import { Value } from "./wire.js" */

/**
 * What the fields must be: `{ kind: "mail", size: { gte: 1, lt: 10 } }`.
 * @typedef {Record<string, Value | Conditions>} Template
 */

/** @typedef {Partial<Record<"ne" | "lt" | "lte" | "gt" | "gte" | "prefix", Value>>} Conditions */

/**
 * @typedef {object} Entry
 * @property {string} id
 * @property {Record<string, string>} fields
 * @property {number} version
 * @property {number} attempts
 * @property {State} [state] Only from `browse`.
 * @property {string} [reason] Only from `browse`: why the latest attempt failed.
 */

/** @typedef {"ready" | "taken" | "delayed"} State */

/**
 * @typedef {object} FindOptions
 * @property {string} [id]
 * @property {string} [orderBy]
 * @property {boolean} [descending]
 * @property {number} [wait] How long to wait for a match, in milliseconds, up to `Infinity`.
 */

/** @typedef {Omit<FindOptions, "id"> & {limit?: number}} FindManyOptions */

/**
 * @typedef {object} WriteOptions
 * @property {string} [id]
 * @property {boolean} [ifAbsent]
 * @property {number} [ifVersion]
 * @property {number} [delay]
 * @property {Date} [at]
 * @property {number} [lease]
 */

const OPERATORS = new Map(
  Object.entries({ ne: "!=", lt: "<", lte: "<=", gt: ">", gte: ">=", prefix: "PREFIX" }),
);

/**
 * @param {any[]} reply
 * @returns {Entry}
 */
export function entryOf([id, fields, meta]) {
  const { version, attempts, state, reason } = record(meta);
  const notes = { ...(state && { state }), ...(reason && { reason }) };
  return { id, fields: record(fields), version: +version, attempts: +attempts, ...notes };
}

/**
 * @param {Template} template
 * @returns {Value[]}
 */
function where(template) {
  return Object.entries(template).flatMap(([field, wanted]) => {
    if (typeof wanted !== "object" || !wanted || Buffer.isBuffer(wanted)) {
      return ["WHERE", field, "=", checked(field, wanted)];
    }
    const conditions = Object.entries(wanted);
    if (conditions.length === 0 || !conditions.every(([name]) => OPERATORS.has(name))) {
      throw new TypeError(`the conditions on ${field} must be of ${[...OPERATORS.keys()]}`);
    }
    return conditions.flatMap(([name, value]) => {
      return ["WHERE", field, String(OPERATORS.get(name)), checked(field, value)];
    });
  });
}

/** A space. Times are in milliseconds. */
export class Space {
  #session;

  /**
   * @param {Session} session
   * @param {string} name
   */
  constructor(session, name) {
    this.#session = session;
    this.name = name;
  }

  /**
   * Stores or replaces an entry. Gives its id, or null if `ifAbsent` found one.
   * @param {Record<string, Value>} fields
   * @param {WriteOptions} [options]
   * @returns {Promise<string | null>}
   */
  async write(fields, { id = "*", ifAbsent, ifVersion, lease, ...schedule } = {}) {
    const words = [
      checked("id", id),
      ...(ifAbsent ? ["NX"] : []),
      ...option("IFVERSION", ifVersion),
    ];
    words.push(...timeOption("LEASE", lease), ...scheduleWords(schedule), ...fieldWords(fields));
    return this.#session.atomically((txn) => txn.call("TXSPACE.WRITE", this.name, ...words), {
      retriesConflicts: ifVersion === undefined, // A version that is past never comes back.
    });
  }

  /**
   * The first match, or null if there is none within `wait`.
   * @param {Template} [template]
   * @param {FindOptions} [options]
   * @returns {Promise<Entry | null>}
   */
  async read(template, options) {
    return (await this.readMany(template, { ...options, limit: 1 }))[0] ?? null;
  }

  /**
   * As `read`, and removes the entry.
   * @param {Template} [template]
   * @param {FindOptions} [options]
   * @returns {Promise<Entry | null>}
   */
  async take(template, options) {
    return (await this.takeMany(template, { ...options, limit: 1 }))[0] ?? null;
  }

  /**
   * All matches, or the first `limit`.
   * @param {Template} [template]
   * @param {FindManyOptions} [options]
   * @returns {Promise<Entry[]>}
   */
  async readMany(template = {}, options = {}) {
    return this.#search("TXSPACE.READ", template, options)(this.#session);
  }

  /**
   * As `readMany`, and removes the entries.
   * @param {Template} [template]
   * @param {FindManyOptions} [options]
   * @returns {Promise<Entry[]>}
   */
  async takeMany(template = {}, options = {}) {
    return this.#session.atomically(this.#search("TXSPACE.TAKE", template, options));
  }

  /**
   * @param {Template} [template]
   * @returns {Promise<number>}
   */
  async count(template = {}) {
    return Number(await this.#session.call("TXSPACE.COUNT", this.name, ...where(template)));
  }

  /**
   * Every committed match, taken and delayed ones too. It neither locks nor waits.
   * @param {Template} [template]
   * @param {{state?: State}} [options]
   * @returns {AsyncGenerator<Entry, void>}
   */
  async *browse(template = {}, { state } = {}) {
    const words = [...where(template), ...option("STATE", state), "COUNT", 100];
    let cursor = "0";
    do {
      const reply = await this.#session.call("TXSPACE.BROWSE", this.name, cursor, ...words);
      yield* reply[1].map(entryOf);
      cursor = reply[0];
    } while (cursor !== "0");
  }

  /**
   * A search that keeps its deadline however often it is run.
   * @param {string} command
   * @param {Template} template
   * @param {FindOptions & FindManyOptions} options
   * @returns {(session: Session) => Promise<Entry[]>}
   */
  #search(command, template, options) {
    const { id, orderBy, descending, limit = "ALL", wait = 0 } = options;
    // An id that is undefined by mistake must not come to mean any entry.
    const words = [command, this.name, ...("id" in options ? ["ID", checked("id", id)] : [])];
    words.push(...where(template), "COUNT", limit, "WITHMETA");
    if (orderBy) words.push("ORDERBY", orderBy, descending ? "DESC" : "ASC");
    const deadline = performance.now() + wait;
    return async (session) => {
      for (;;) {
        const left = Math.ceil(deadline - performance.now());
        const block = left > 0 ? ["BLOCK", Math.min(left, LONGEST_BLOCK_MS)] : [];
        const found = await session.call(...words, ...block);
        if (found.length > 0 || !(left > LONGEST_BLOCK_MS)) return found.map(entryOf);
      }
    };
  }
}
