// Connections that never reconnect, so that a command is sent once and stays in its transaction.

import { typed } from "./errors.js";

/** @import { Redis } from "ioredis" */

const WIDTH = 32;
const STALL_MS = 50;

export class Pool {
  #model;
  /** @type {Redis[]} */
  #idle = [];
  #isClosed = false;

  /** @param {Redis} model A client whose settings say where and how to connect. */
  constructor(model) {
    this.#model = model;
  }

  /** @returns {Promise<Redis>} */
  async acquire() {
    if (this.#isClosed) throw new Error("the client is closed");
    for (let connection; (connection = this.#idle.pop());) {
      if (connection.status !== "ready") continue;
      connection.stream.ref();
      return connection;
    }
    return this.#open();
  }

  /**
   * @param {Redis} connection
   * @param {boolean} isReusable
   */
  release(connection, isReusable) {
    if (isReusable && !this.#isClosed && this.#idle.length < 2 * WIDTH) {
      connection.stream.unref(); // An idle pool does not keep the program running.
      this.#idle.push(connection);
    } else {
      drop(connection);
    }
  }

  /** When one connection has failed, the idle ones may lead to a server that has vanished. */
  dropIdle() {
    this.#idle.splice(0).forEach(drop);
  }

  close() {
    this.#isClosed = true;
    this.dropIdle();
  }

  async #open() {
    const { options } = this.#model;
    const connection = this.#model.duplicate({
      lazyConnect: true,
      retryStrategy: null,
      sentinelRetryStrategy: () => null,
      reconnectOnError: null,
      failoverDetector: false,
      maintNotifications: "disabled",
      enableOfflineQueue: false,
      enableAutoPipelining: false,
      enableReadyCheck: false,
      socketTimeout: options.socketTimeout ?? 15_000, // Longer than a block or a lock timeout.
      sentinelCommandTimeout: options.sentinelCommandTimeout ?? 2000,
    });
    /** @type {Error | undefined} */
    let cause;
    connection.on("error", (error) => (cause ??= error));
    await connection.connect().catch((error) => (cause ??= error));
    if (!cause) return connection;
    drop(connection);
    throw typed(cause);
  }
}

/** @param {Redis} connection */
function drop(connection) {
  connection.stream?.destroy();
}

/**
 * Keeps a crowd of callers from opening a connection each. It lets `WIDTH` in at a time, and one
 * more whenever nobody has left for `STALL_MS`: those inside may be waiting for one who is outside.
 */
export class Gate {
  #inside = 0;
  /** @type {((value?: unknown) => void)[]} */
  #line = [];
  /** @type {NodeJS.Timeout | undefined} */
  #timer;

  /**
   * @template T
   * @param {() => Promise<T>} work
   * @returns {Promise<T>}
   */
  async turn(work) {
    await new Promise((resolve) => {
      this.#line.push(resolve);
      if (this.#inside < WIDTH) this.#admit();
      else if (!this.#timer) this.#watch();
    });
    try {
      return await work();
    } finally {
      if (--this.#inside < WIDTH) this.#admit();
    }
  }

  #admit() {
    const next = this.#line.shift();
    if (next) this.#inside++;
    next?.();
    this.#watch();
  }

  #watch() {
    clearTimeout(this.#timer);
    this.#timer = this.#line.length > 0 ? setTimeout(() => this.#admit(), STALL_MS) : undefined;
  }
}
