// What can go wrong. Any other error of the server arrives as ioredis throws it.

/** Nothing was committed, and another try may succeed. */
export class TransientError extends Error {
  name = this.constructor.name;
}

/** The server aborted the transaction to break a cycle of waits. */
export class DeadlockError extends TransientError {}

/** A lock was not to be had in time. */
export class LockedError extends TransientError {}

/** Another transaction changed an entry first. */
export class ConflictError extends TransientError {}

/** The transaction was ended from outside, as by its lease or an operator. */
export class AbortedError extends TransientError {}

/** The connection broke, or the server cannot serve now. */
export class UnavailableError extends TransientError {}

/** The reply to a commit was lost, and no server could say whether it took effect. */
export class InDoubtError extends Error {
  name = "InDoubtError";

  /**
   * @param {string} transactionId
   * @param {ErrorOptions} [options]
   */
  constructor(transactionId, options) {
    super(`the commit is in doubt: ask TXSPACE.STATUS ${transactionId}`, options);
    this.transactionId = transactionId;
  }
}

/** Thrown by a handler to send its job to the dead letters without another attempt. */
export class PermanentError extends Error {
  name = "PermanentError";
}

const BY_CODE = new Map([
  ["DEADLOCK", DeadlockError],
  ["LOCKED", LockedError],
  ["CONFLICT", ConflictError],
  ["TXABORTED", AbortedError],
  ["UNAVAILABLE", UnavailableError],
  ["READONLY", UnavailableError],
  ["LOADING", UnavailableError],
]);

/**
 * The error of this module that stands for one of ioredis's, or else that one itself.
 * @param {Error} error
 * @returns {Error}
 */
export function typed(error) {
  const isReply = error.name === "ReplyError" && !error.message.startsWith("ERR max number of cl");
  const Kind = isReply ? BY_CODE.get(error.message.split(" ", 1)[0]) : UnavailableError;
  return Kind ? new Kind(error.message, { cause: error }) : error;
}
