// Moves an amount from one key to another, exactly once or not at all.
//
// The transaction is detached, so other callers may share the connection. NOWAIT keeps a wait for
// a lock from holding them up.

import { setTimeout as pause } from "node:timers/promises";
import { createClient, ErrorReply } from "redis";

const ATTEMPTS = 10;
const PASSING = /^(LOCKED|DEADLOCK|CONFLICT|TXABORTED) /;

/** The transaction did not commit, or nobody knows whether it did. */
class NotDone extends Error {}

/** The connection broke or timed out: the command may or may not have run. */
class Broken extends Error {}

/** @typedef {import("redis").RedisClientType} Client */

/**
 * @param {Client} server
 * @param {...string} words
 */
async function call(server, ...words) {
  try {
    return await server.sendCommand(words);
  } catch (error) {
    throw error instanceof ErrorReply ? error : new Broken(error.message, { cause: error });
  }
}

/** @param {number} attempt */
function backOff(attempt) {
  return pause((1 + Math.random()) * 5 * 2 ** attempt);
}

/**
 * COMMIT is the one command to send again: it replies OK if the first one got through.
 * @param {Client} server
 * @param {string} txn
 */
async function commit(server, txn) {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    try {
      return await call(server, "TXSPACE.COMMIT", "TXN", txn);
    } catch (error) {
      if (!(error instanceof Broken)) throw error;
    }
    await backOff(attempt);
  }
  throw new NotDone(`in doubt: ask TXSPACE.STATUS ${txn}`);
}

/**
 * @param {Client} server
 * @param {(txn: string) => Promise<void>} body
 */
async function tryOnce(server, body) {
  const txn = await call(server, "TXSPACE.BEGIN", "DETACHED", "LEASE", "10000", "NOWAIT");
  try {
    await body(txn);
  } catch (error) {
    // If this is lost too, the lease rolls it back.
    await call(server, "TXSPACE.ROLLBACK", "TXN", txn).catch(() => {});
    throw error;
  }
  await commit(server, txn);
}

/**
 * Calls `body` with the id of a new transaction, until one commits.
 * @param {Client} server
 * @param {(txn: string) => Promise<void>} body
 */
async function inTransaction(server, body) {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    try {
      return await tryOnce(server, body);
    } catch (error) {
      if (!(error instanceof Broken) && !PASSING.test(error.message)) throw error;
    }
    await backOff(attempt);
  }
  throw new NotDone("gave up");
}

if (process.argv.length !== 6) {
  console.error("usage: transfer.js PORT FROM TO AMOUNT");
  process.exit(2);
}
const [port, source, target, amount] = process.argv.slice(2);
const server = createClient({ url: `redis://127.0.0.1:${port}` });
server.on("error", (error) => console.error(error.message));
await server.connect();
try {
  await inTransaction(server, async (txn) => {
    if ((await call(server, "TXSPACE.WITH", txn, "DECRBY", source, amount)) < 0) {
      throw new NotDone("not enough funds");
    }
    await call(server, "TXSPACE.WITH", txn, "INCRBY", target, amount);
  });
  console.log("done");
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  server.destroy();
}
