// For tests/bench: bullmq_load.js PORT JOBS prints how many jobs a second BullMQ adds and then runs.
// It adds 50 at a time, one call each, and its worker runs 50 at a time.

import assert from "node:assert/strict";
import { Queue, Worker } from "bullmq";
import Redis from "ioredis";

const CONCURRENCY = 50;

const [port, jobs] = process.argv.slice(2).map(Number);
const connection = new Redis(port, "127.0.0.1", { maxRetriesPerRequest: null });
const queue = new Queue("load", { connection });

async function addAndRun(count) {
  let added = 0;
  const produce = async () => {
    while (added < count) await queue.add("job", { number: added++ }, { removeOnComplete: true });
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, produce));
  const worker = new Worker("load", async () => {}, { connection, concurrency: CONCURRENCY });
  const done = new Set();
  await new Promise((resolve, reject) => {
    worker.on("completed", (job) => done.add(job.data.number).size === count && resolve());
    worker.on("failed", (job, error) => reject(error));
  });
  return worker;
}

await (await addAndRun(jobs / 2)).close(); // warms up both ends
const start = performance.now();
const worker = await addAndRun(jobs);
console.log((1000 * jobs) / (performance.now() - start));
assert.equal(await queue.count(), 0);
await worker.close();
connection.disconnect();
