// The way in: transactions, spaces, queues and workers on one pool of connections.

import { Redis } from "ioredis";
import { Pool } from "./pool.js";
import { Queue } from "./queue.js";
import { Space } from "./space.js";
import { Runner } from "./transaction.js";
import { Worker } from "./worker.js";

/** @import { RedisCommander, RedisOptions } from "ioredis" */
/** @import { Job } from "./queue.js" */
/** @import { TransactionOptions, Txn } from "./transaction.js" */
/** @import { WorkerOptions } from "./worker.js" */

/**
 * ioredis's commands, spaces and queues, all in one transaction.
 * @typedef {RedisCommander & Pick<Redis, "pipeline" | "multi"> & Pick<Client, "space" | "queue">
 *   & {id: string}} Transaction
 */

/** @typedef {Omit<RedisOptions, "replyMapping">} Settings */

/**
 * @template [Data=any]
 * @typedef {(tx: Transaction, job: Job<Data>) => unknown} Handler
 */

/**
 * @param {Txn} txn
 * @returns {Transaction}
 */
function transactionOf(txn) {
  return Object.assign(txn.commands, {
    id: txn.id,
    space: (/** @type {string} */ name) => new Space(txn, name),
    queue: (/** @type {string} */ name) => new Queue(txn, name),
  });
}

export class Client {
  #pool;
  #runner;

  /**
   * @param {Redis} redis Its settings are copied for the connections of the pool.
   * @param {{retryFor?: number}} [options] How long a call goes on trying, in milliseconds.
   */
  constructor(redis, { retryFor = 10_000 } = {}) {
    /** The ordinary client, for commands outside transactions. */
    this.redis = redis;
    this.#pool = new Pool(redis);
    this.#runner = new Runner(this.#pool, retryFor);
  }

  /**
   * Calls `body` until its transaction commits, and gives its result. An exception rolls back.
   * `body` may run several times, but commits once.
   * @template T
   * @param {(tx: Transaction) => T | Promise<T>} body
   * @param {TransactionOptions} [options]
   * @returns {Promise<T>}
   */
  transaction(body, options) {
    return this.#runner.atomically((txn) => body(transactionOf(txn)), options);
  }

  /**
   * Makes a function of which each call is a transaction, which `body` gets as its first argument.
   * @template T
   * @template {unknown[]} Arguments
   * @param {(tx: Transaction, ...args: Arguments) => T | Promise<T>} body
   * @param {TransactionOptions} [options]
   * @returns {(...args: Arguments) => Promise<T>}
   */
  transactional(body, options) {
    return (...args) => this.transaction((tx) => body(tx, ...args), options);
  }

  /**
   * @param {string} name
   * @returns {Space}
   */
  space(name) {
    return new Space(this.#runner, name);
  }

  /**
   * @template [Data=any]
   * @param {string} name
   * @returns {Queue<Data>}
   */
  queue(name) {
    return new Queue(this.#runner, name);
  }

  /**
   * A worker with a handler for each queue. It serves the first queue that has a job.
   * @param {Record<string, Handler>} handlers
   * @param {WorkerOptions} [options]
   * @returns {Worker}
   */
  worker(handlers, options = {}) {
    /** @type {ConstructorParameters<typeof Worker>[1]} */
    const adapted = new Map();
    for (const [queue, handler] of Object.entries(handlers)) {
      adapted.set(queue, (txn, job) => handler(transactionOf(txn), job));
    }
    return new Worker(this.#runner, adapted, options);
  }

  close() {
    this.#pool.close();
    this.redis.disconnect();
  }
}

/**
 * A client of one server, or with a list of URLs of a group.
 * @param {string | string[]} [url] By default TXSPACE_URL, or else port 6379 on this machine.
 * @param {Settings & {retryFor?: number}} [options]
 * @returns {Client}
 */
export function connect(
  url = process.env.TXSPACE_URL ?? "redis://127.0.0.1:6379",
  { retryFor, ...options } = {},
) {
  // A command whose reply was lost may have been committed, so it is not sent again.
  const safe = { lazyConnect: true, autoResendUnfulfilledCommands: false, connectTimeout: 2000 };
  const redis = Array.isArray(url)
    ? new Redis({ ...safe, ...groupOptions(url, options), ...options })
    : new Redis(url, { ...safe, ...options });
  redis.on("error", () => {}); // Its commands report their own failures.
  return new Client(redis, { retryFor });
}

/**
 * Every node answers as a Sentinel, to the same user as for data.
 * @param {string[]} urls
 * @param {Settings} options
 * @returns {Settings}
 */
function groupOptions(urls, options) {
  if (urls.length === 0) throw new TypeError("a group needs the URL of at least one node");
  const nodes = urls.map((url) => new Redis(url, { ...options, lazyConnect: true }).options);
  const { username, password, db } = nodes[0];
  const tls = typeof options.tls === "object" ? options.tls : nodes[0].tls && {};
  return {
    name: "mymaster",
    sentinels: nodes.map(({ host, port }) => ({ host, port })),
    failoverDetector: true,
    ...{ username, password, db, sentinelUsername: username, sentinelPassword: password },
    ...(tls && { tls, sentinelTLS: tls, enableTLSForSentinelMode: true }),
  };
}
