// BullMQ keeps its queues with Lua scripts, and its events in a stream.

import assert from "node:assert/strict";
import { once } from "node:events";
import { FlowProducer, Queue, QueueEvents, Worker } from "bullmq";
import Redis from "ioredis";

const connection = new Redis(process.env.REDIS_URL, { maxRetriesPerRequest: null });
const prefix = process.env.BULLMQ_PREFIX ?? "bull";
const queue = new Queue("work", { connection, prefix });
const flows = new FlowProducer({ connection, prefix });
const events = new QueueEvents("work", { connection, prefix, lastEventId: "0" });
const finished = (job) => job.waitUntilFinished(events);

const started = [];
const processors = {
  echo: (job) => job.data,
  async sum(job) {
    await job.updateProgress({ stage: "adding" });
    await job.log("adding");
    return Object.values(await job.getChildrenValues()).reduce((a, b) => a + b, job.data);
  },
  flaky(job) {
    if (job.attemptsMade < job.data) throw new Error(`attempt ${job.attemptsMade + 1}`);
    return job.attemptsMade;
  },
};

// With no worker yet: priorities, and jobs that are added twice or removed.
const waiting = await queue.addBulk([
  { name: "echo", data: "low", opts: { priority: 9 } },
  { name: "echo", data: "high", opts: { priority: 1 } },
  { name: "echo", data: "plain", opts: { deduplication: { id: "once" } } },
]);
await queue.add("echo", "twin", { deduplication: { id: "once" } });
await (await queue.add("echo", "removed", { delay: 60000 })).remove();
assert.deepEqual(await queue.getJobCounts("waiting", "prioritized", "delayed"), {
  waiting: 1,
  prioritized: 2,
  delayed: 0,
});

const run = async (job) => processors[job.name](job);
const worker = new Worker("work", run, { connection, prefix });
worker.on("active", (job) => started.push(job.data));
await Promise.all(waiting.map(finished));
assert.deepEqual(started, ["plain", "high", "low"]);

const data = { text: 'é/"\n', list: [1.5, null, {}], big: Number.MAX_SAFE_INTEGER };
assert.deepEqual(await finished(await queue.add("echo", data)), data);

const delayed = await queue.add("echo", "later", { delay: 150 });
await finished(delayed);
assert.ok((await queue.getJob(delayed.id)).processedOn >= delayed.timestamp + 150);

const retries = { attempts: 3, backoff: { type: "exponential", delay: 10 } };
assert.equal(await finished(await queue.add("flaky", 2, retries)), 2);
await assert.rejects(finished(await queue.add("flaky", 3, retries)), /attempt 3/);
const [failed] = await queue.getFailed();
await failed.retry();
assert.equal(await finished(failed), 3);

const node = (name, data, children) => ({ name, data, children, queueName: "work" });
const progress = once(events, "progress");
const tree = await flows.add(
  node("sum", 1, [node("echo", 20), node("sum", 300, [node("echo", 4000)])]),
);
assert.equal(await finished(tree.job), 4321);
assert.deepEqual((await progress)[0].data, { stage: "adding" });
assert.deepEqual((await queue.getJobLogs(tree.job.id)).logs, ["adding"]);

const ticks = new Promise((resolve) => {
  let count = 0;
  events.on("completed", ({ returnvalue }) => returnvalue === "tick" && ++count === 3 && resolve());
});
await queue.upsertJobScheduler("ticks", { every: 50, limit: 3 }, { name: "echo", data: "tick" });
await ticks;

await queue.pause();
const held = await queue.add("echo", "held");
assert.equal((await queue.getJob(held.id)).processedOn, undefined);
await queue.resume();
await finished(held);

assert.equal((await queue.clean(0, 100, "completed")).length, 15);
await Promise.all([worker.close(), events.close(), flows.close()]);
await queue.obliterate();
assert.deepEqual(await connection.keys("*"), []);
await queue.close();
await connection.quit();
