// Runs a transaction until it has committed exactly once.

import { setTimeout as sleep } from "node:timers/promises";
import {
  AbortedError,
  ConflictError,
  InDoubtError,
  TransientError,
  UnavailableError,
  typed,
} from "./errors.js";
import { Gate } from "./pool.js";
import { timeOption } from "./wire.js";

/** @import { Command, Redis } from "ioredis" */
/** @import { Pool } from "./pool.js" */
/** @import { Value } from "./wire.js" */

/**
 * @typedef {"read_uncommitted" | "read_committed" | "repeatable_read" | "serializable"} Isolation
 */

/**
 * How a transaction runs. Times are in milliseconds.
 * @typedef {object} TransactionOptions
 * @property {Isolation} [isolation]
 * @property {boolean} [forUpdate] Whether a read keeps other updaters out. True by default.
 * @property {number} [lockTimeout]
 * @property {number} [lease]
 * @property {boolean} [unsynced] Whether only its end waits for the disk. False by default.
 */

/** @typedef {{retriesConflicts?: boolean}} Retrying */

/**
 * Where a space or a queue sends its commands: a transaction, or the client itself.
 * @typedef {object} Session
 * @property {(...words: Value[]) => Promise<any>} call For a command that may run twice.
 * @property {<T>(body: (txn: Txn) => Promise<T>, options?: Retrying) => Promise<T>} atomically
 *   Runs `body` in this transaction, or in one of its own.
 */

// These work in a transaction that has failed, so their success says nothing of it.
const DATALESS = /^(script|ping|echo|time|info|txspace\.info)$/i;

/** One try. Its connection never reconnects, so no command can ever commit by itself. */
export class Txn {
  /**
   * Why it cannot commit, even if that was caught.
   * @type {Error | undefined}
   */
  failure;
  hasSentCommit = false;
  /** Whether the connection is fit for the next borrower. */
  isClean = false;
  #connection;
  #hasEnded = false;
  #hasSelected = false;

  /**
   * @param {Redis} connection
   * @param {string} id
   */
  constructor(connection, id) {
    this.id = id;
    this.#connection = connection;
    /**
     * The connection's commands, for as long as the transaction lasts.
     * @type {Redis}
     */
    this.commands = Object.create(connection);
    this.commands.sendCommand = (command, stream) => this.#send(command, stream);
  }

  /**
   * @param {...Value} words
   * @returns {Promise<any>}
   */
  call(...words) {
    return this.commands.call(String(words[0]), words.slice(1));
  }

  /**
   * @template T
   * @param {(txn: Txn) => Promise<T>} body
   */
  atomically(body) {
    return body(this);
  }

  async commit() {
    this.hasSentCommit = this.#connection.status === "ready";
    const reply = this.call("TXSPACE.COMMIT", "TXN", this.id);
    this.#hasEnded = true;
    await reply.catch((error) => {
      throw error instanceof AbortedError ? (this.failure ?? error) : error;
    });
    this.isClean = !this.#hasSelected;
  }

  /**
   * Never fails: if the server does not hear it, closing the connection rolls back.
   * @param {...Value} words
   */
  async rollback(...words) {
    this.#hasEnded = true;
    await this.#connection.call("TXSPACE.ROLLBACK", words).then(
      () => (this.isClean = !this.#hasSelected),
      () => {},
    );
  }

  /**
   * @param {Command} command
   * @param {Parameters<Redis["sendCommand"]>[1]} stream
   */
  #send(command, stream) {
    const { resolve, reject } = command;
    if (this.#hasEnded) {
      reject(new Error("the transaction has ended; is an await missing?"));
      return command.promise;
    }
    this.#hasSelected ||= command.name.toLowerCase() === "select";
    command.resolve = (reply) => {
      // Only a reply of EXEC can hold an error, and that fails the transaction too.
      const error = Array.isArray(reply) ? reply.find((item) => item instanceof Error) : undefined;
      if (!DATALESS.test(command.name)) this.failure = error && typed(error);
      resolve(reply);
    };
    command.reject = (error) => {
      const problem = typed(error);
      if (!this.failure || !(problem instanceof AbortedError)) this.failure = problem;
      reject(problem);
    };
    return this.#connection.sendCommand(command, stream);
  }
}

/** Random pauses that grow, for `patience` milliseconds from the first. */
export class Backoff {
  #patience;
  /** @type {number | undefined} */
  #deadline;
  #longest = 4;

  /** @param {number} patience */
  constructor(patience) {
    this.#patience = patience;
  }

  /** False, at once, when the time is up. */
  async pause() {
    this.#deadline ??= performance.now() + this.#patience;
    if (performance.now() >= this.#deadline) return false;
    await sleep(Math.random() * this.#longest);
    this.#longest = Math.min(2 * this.#longest, 500);
    return true;
  }
}

/** The session outside any transaction. */
export class Runner {
  #pool;
  #retryFor;
  #gate = new Gate();

  /**
   * @param {Pool} pool
   * @param {number} retryFor
   */
  constructor(pool, retryFor) {
    this.#pool = pool;
    this.#retryFor = retryFor;
  }

  /**
   * Gives `body` a transaction, which it must end. If it throws, that is rolled back.
   * @template T
   * @param {TransactionOptions} options
   * @param {(txn: Txn) => Promise<T>} body
   * @returns {Promise<T>}
   */
  async begin({ isolation, forUpdate = true, lockTimeout, lease, unsynced }, body) {
    const words = [...(isolation ? [isolation] : []), ...(forUpdate ? ["UPGRADABLE_READ"] : [])];
    if (unsynced) words.push("UNSYNCED");
    const limits = [...timeOption("LOCKTIMEOUT", lockTimeout), ...timeOption("LEASE", lease)];
    const connection = await this.#pool.acquire();
    let txn;
    try {
      const id = await this.#ask(connection, ["TXSPACE.BEGIN", ...words, ...limits]);
      return await body((txn = new Txn(connection, id)));
    } catch (error) {
      await txn?.rollback();
      throw error;
    } finally {
      const isLost = txn?.failure instanceof UnavailableError;
      if (isLost) this.#pool.dropIdle();
      this.#pool.release(connection, !isLost && Boolean(txn?.isClean));
    }
  }

  /**
   * @param {...Value} words
   * @returns {Promise<any>}
   */
  async callOnce(...words) {
    const connection = await this.#pool.acquire();
    let isReusable = true;
    try {
      return await this.#ask(connection, words);
    } catch (error) {
      isReusable = !(error instanceof UnavailableError);
      throw error;
    } finally {
      this.#pool.release(connection, isReusable);
    }
  }

  /**
   * @param {...Value} words
   * @returns {Promise<any>}
   */
  async call(...words) {
    for (const backoff = new Backoff(this.#retryFor); ;) {
      try {
        return await this.#gate.turn(() => this.callOnce(...words));
      } catch (error) {
        if (!(error instanceof TransientError && (await backoff.pause()))) throw error;
      }
    }
  }

  /**
   * @template T
   * @param {(txn: Txn) => T | Promise<T>} body
   * @param {TransactionOptions & Retrying} [options]
   * @returns {Promise<T>}
   */
  async atomically(body, { retriesConflicts = true, ...options } = {}) {
    for (const backoff = new Backoff(this.#retryFor); ;) {
      /** @type {{txn?: Txn, result?: any}} */
      const run = {};
      try {
        await this.#gate.turn(() =>
          this.begin(options, async (txn) => {
            run.txn = txn;
            run.result = await body(txn);
            await txn.commit();
          }),
        );
        return run.result;
      } catch (error) {
        // Only this transaction's own trouble counts, whatever `body` has made of it.
        const { txn } = run;
        const cause = txn ? txn.failure : error;
        if (txn && cause instanceof UnavailableError) {
          const status = await this.#settle(txn.id);
          if (txn.hasSentCommit && status === "committed") return run.result;
          if (txn.hasSentCommit && status !== "aborted") throw new InDoubtError(txn.id, { cause });
          if (!status) throw error;
        }
        if (cause instanceof ConflictError && !retriesConflicts) throw error;
        if (!(cause instanceof TransientError && (await backoff.pause()))) throw error;
      }
    }
  }

  /**
   * How a transaction that lost its connection has ended; nothing if no server answers.
   * @param {string} id
   * @returns {Promise<string | undefined>}
   */
  async #settle(id) {
    try {
      // The server may not have noticed yet. This is refused if it has committed.
      await this.call("TXSPACE.ROLLBACK", "TXN", id).catch((error) => {
        if (error instanceof UnavailableError) throw error;
      });
      return await this.call("TXSPACE.STATUS", id);
    } catch {
      return undefined;
    }
  }

  /**
   * @param {Redis} connection
   * @param {Value[]} words
   * @returns {Promise<any>}
   */
  async #ask(connection, [name, ...rest]) {
    try {
      return await connection.call(String(name), rest);
    } catch (error) {
      const problem = typed(/** @type {Error} */ (error));
      if (problem instanceof UnavailableError) this.#pool.dropIdle();
      throw problem;
    }
  }
}
