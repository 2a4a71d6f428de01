// For tests/bench: bullmq_load.js PORT SECONDS prints how many jobs BullMQ finishes in a second.
// Each of 50 producers adds a job and waits until the worker, which runs 50 at once, has ended it.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "bullmq";
import Redis from "ioredis";

const CONCURRENCY = 50;
const WARM_UP_MILLISECONDS = 1000;

const [port, seconds] = process.argv.slice(2).map(Number);
const connect = () => new Redis(port, "127.0.0.1", { maxRetriesPerRequest: null });
const queue = new Queue("load", { connection: connect() });
const worker = new Worker("load", async () => {}, {
  connection: connect(),
  concurrency: CONCURRENCY,
});

const waiting = [];
let completed = 0;
worker.on("completed", (job) => {
  completed++;
  waiting[job.data.producer]();
});
worker.on("failed", (job, error) => assert.fail(error));

for (let producer = 0; producer < CONCURRENCY; producer++) {
  (async () => {
    for (;;) {
      const ended = new Promise((resolve) => (waiting[producer] = resolve));
      await Promise.all([queue.add("job", { producer }, { removeOnComplete: true }), ended]);
    }
  })();
}

await sleep(WARM_UP_MILLISECONDS);
const [before, start] = [completed, performance.now()];
await sleep(1000 * seconds);
console.log((1000 * (completed - before)) / (performance.now() - start));
process.exit(0);
