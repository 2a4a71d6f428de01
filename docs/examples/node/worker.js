// Takes jobs from the space `jobs`, and appends each one's text in capitals to the list `results`.
//
// The transaction is attached, so the job comes back the moment the connection ends. Each command
// names it too, so that none can run by itself on a new connection.

import { setTimeout as pause } from "node:timers/promises";
import Redis from "ioredis";

/**
 * A connection for this worker alone, as BLOCK holds it up. It ends when it breaks.
 * @param {number} port
 * @returns {Redis}
 */
function connect(port) {
  const options = { retryStrategy: null, commandTimeout: 15000, replyMapping: "resp3" };
  return new Redis(port, "127.0.0.1", options).on("error", (error) => console.error(error.message));
}

/** @param {Redis} server */
async function workOnce(server) {
  const txn = await server.call("TXSPACE.BEGIN", "LEASE", 30000);
  const job = await server.call("TXSPACE.TAKE", "jobs", "BLOCK", 5000, "TXN", txn);
  if (job !== null) {
    try {
      const [, fields] = job;
      await server.call("TXSPACE.WITH", txn, "RPUSH", "results", fields.text.toUpperCase());
    } catch {
      await server.call("TXSPACE.ROLLBACK", "DELAY", 1000, "TXN", txn);
      return;
    }
  }
  await server.call("TXSPACE.COMMIT", "TXN", txn);
}

if (process.argv.length !== 3) {
  console.error("usage: worker.js PORT");
  process.exit(2);
}
for (;;) {
  const server = connect(Number(process.argv[2]));
  try {
    for (;;) await workOnce(server);
  } catch (error) {
    // A commit in doubt needs no inquiry: either it happened, or the job is back.
    console.error(error.message);
    server.disconnect();
    await pause(100);
  }
}
