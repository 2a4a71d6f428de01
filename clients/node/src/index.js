// Transactions, spaces, queues and workers for the txspace server.

export { Client, connect } from "./client.js";
export {
  AbortedError,
  ConflictError,
  DeadlockError,
  InDoubtError,
  LockedError,
  PermanentError,
  TransientError,
  UnavailableError,
} from "./errors.js";
export { Queue } from "./queue.js";
export { Space } from "./space.js";
export { Worker } from "./worker.js";

/** @typedef {import("./client.js").Transaction} Transaction */
/** @typedef {import("./space.js").Entry} Entry */
/** @typedef {import("./space.js").Template} Template */

/**
 * @template [Data=any]
 * @typedef {import("./queue.js").Job<Data>} Job
 */
/**
 * @template [Data=any]
 * @typedef {import("./client.js").Handler<Data>} Handler
 */
