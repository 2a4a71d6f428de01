// What redis-tests/clients/packages.tcl drives: program.js transfer|produce|work PORT[,PORT] ...

import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { PermanentError, connect } from "txspace";

const [action, ports, ...args] = process.argv.slice(2);
const urls = ports.split(",").map((port) => `redis://:secret@127.0.0.1:${port}`);
const db = connect(urls.length > 1 ? urls : `redis://127.0.0.1:${ports}`);

/**
 * @param {import("txspace").Transaction} tx
 * @param {string} source
 * @param {string} target
 * @param {number} amount
 */
async function move(tx, source, target, amount) {
  if ((await tx.decrby(source, amount)) < 0) throw new Error("not enough funds");
  await tx.incrby(target, amount);
  return "done";
}

/**
 * @param {import("txspace").Transaction} tx
 * @param {import("txspace").Job} job
 */
async function handle(tx, { data, attempts }) {
  await tx.rpush("results", data.text.toUpperCase());
  if (data.hold) {
    await db.redis.incr("holding");
    while (!(await db.redis.exists("go"))) await sleep(10);
  }
  if (attempts < data.failures) throw new RangeError("no paper");
  if (data.hopeless) throw new PermanentError("no printer");
}

if (action === "transfer") {
  console.log(await db.transactional(move)(args[0], args[1], Number(args[2])));
} else if (action === "produce") {
  for await (const text of createInterface({ input: process.stdin })) {
    await db.queue("jobs").add({ text });
    console.log("added", text);
  }
} else {
  const [concurrency, lease, grace] = args.map(Number);
  await db.worker({ urgent: handle, jobs: handle }, { concurrency, lease, grace }).run();
}
db.close();
