// The interface, against the server at TXSPACE_URL, which each test empties.

import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import * as txspace from "txspace";

const url = process.env.TXSPACE_URL ?? assert.fail("TXSPACE_URL is not set");
const db = txspace.connect(url);
const hasty = txspace.connect(url, { retryFor: 0, protocol: 2 });
beforeEach(() => db.redis.flushall());
after(() => [db, hasty].forEach((client) => client.close()));

/**
 * @template T
 * @param {number} length
 * @param {(index: number) => Promise<T>} work
 */
const atOnce = (length, work) => Promise.all(Array.from({ length }, (_, index) => work(index)));

/** @param {AsyncIterable<txspace.Entry>} entries */
async function listOf(entries) {
  const list = [];
  for await (const entry of entries) list.push(entry);
  return list;
}

test("read then write neither deadlocks nor oversells", async () => {
  await db.redis.set("stock", 250);
  let runs = 0;
  const order = db.transactional(async (tx) => {
    runs++;
    return Number(await tx.get("stock")) > 0 && (await tx.decr("stock")) >= 0;
  });
  assert.equal((await atOnce(300, order)).filter(Boolean).length, 250);
  assert.deepEqual([runs, await db.redis.get("stock")], [300, "0"]);
});

test("a crowd shares connections, and may nest", async () => {
  const opened = async () => Number(/connections_received:(\d+)/.exec(await db.redis.info())?.[1]);
  const before = await opened();
  await atOnce(500, (index) => db.queue("q").add(index));
  assert.ok((await opened()) - before < 250);
  await atOnce(36, () => db.transaction(() => db.queue("q").add(1)));
  assert.equal((await listOf(db.space("q").browse())).length, 536);
});

test("an error inside MULTI is reported, and not tried again", async () => {
  let runs = 0;
  const failing = db.transaction((tx) => tx.multi().set("k", `run ${++runs}`).incr("k").exec());
  await assert.rejects(failing, /not an integer/);
  assert.deepEqual([runs, await db.redis.get("k")], [1, null]);
});

test("replies are converted, and a pipeline is part of the transaction", async () => {
  const replies = await db.transaction(async (tx) => {
    await tx.pipeline().hset("h", { a: 1 }).incr("n").exec();
    return Promise.all([tx.hgetall("h"), tx.getBuffer("n"), db.redis.dbsize()]);
  });
  assert.deepEqual(replies, [{ a: "1" }, Buffer.from("1"), 0]);
});

test("an error that is caught still fails", async () => {
  const doomed = db.transaction(async (tx) => {
    await tx.set("k", "word");
    await tx.incr("k").catch(() => {});
  });
  await assert.rejects(doomed, /not an integer/);
  assert.equal(await db.redis.get("k"), null);
});

test("a broken connection that is caught commits nothing", async () => {
  let runs = 0;
  await db.transaction(async (tx) => {
    await tx.incr("n");
    if (++runs > 1) return;
    await db.redis.call("CLIENT", "KILL", "TYPE", "normal");
    await assert.rejects(tx.incr("stray"), txspace.UnavailableError);
    await assert.rejects(tx.incr("stray"), txspace.UnavailableError);
  });
  assert.deepEqual([runs, await db.redis.mget("n", "stray")], [2, ["1", null]]);
});

test("a transaction leaves nothing to the next", async () => {
  const { leaked } = await db.transaction(async (tx) => (await tx.select(3), { leaked: tx }));
  await assert.rejects(leaked.set("k", 1), /has ended/);
  await db.transaction((tx) => tx.set("k", 2));
  assert.equal(await db.redis.get("k"), "2");
});

test("options and typed errors", async () => {
  const read = hasty.transactional((tx) => tx.get("k"), { lockTimeout: 0 });
  const peek = hasty.transactional((tx) => tx.get("k"), {
    isolation: "read_uncommitted",
    forUpdate: false,
  });
  await db.transaction(async (tx) => {
    await tx.set("k", 1);
    await assert.rejects(read, txspace.LockedError);
    assert.equal(await peek(), "1");
  });
  const stale = hasty.space("s").write({ a: 1 }, { id: "x", ifVersion: 7 });
  await assert.rejects(stale, txspace.ConflictError);
  const ended = hasty.transaction((tx) => db.redis.call("TXSPACE.ROLLBACK", "TXN", tx.id));
  await assert.rejects(ended, txspace.AbortedError);
  await assert.rejects(hasty.transaction(read, { lease: -1 }), /ERR/);
  assert.equal(await read(), "1");
});

test("templates, in either protocol", async () => {
  for (const space of [db.space("s"), hasty.space("s")]) {
    for (let size = 0; size < 5; size++) {
      await space.write({ kind: size ? "mail" : "sms", size }, { id: `e${size}` });
    }
    const middle = await space.readMany({ kind: { prefix: "ma" }, size: { gt: 1, lte: 3 } });
    assert.equal(middle.map(({ id }) => id).join(), "e2,e3");
    const largest = await space.take({ kind: "mail" }, { orderBy: "size", descending: true });
    assert.deepEqual(largest?.fields, { kind: "mail", size: "4" });
    assert.equal(await space.write({ a: 1 }, { id: "e0", ifAbsent: true }), null);
    assert.equal(await space.count({ kind: { ne: "sms" } }), 3);
    assert.equal((await space.takeMany({}, { limit: 3 })).length, 3);
    assert.equal((await space.takeMany()).length, 1);
    assert.equal(await space.read({}, { wait: 10 }), null);
  }
});

test("a bad template takes nothing", async () => {
  const space = db.space("s");
  await space.write({ a: "" });
  for (const bad of /** @type {any[]} */ ([{}, { over: 1 }, undefined, null, [1], true])) {
    await assert.rejects(space.take({ a: bad }), TypeError);
  }
  await assert.rejects(space.take({}, { id: undefined }), TypeError);
  assert.equal(await space.count(), 1);
});

test("jobs run by priority and time", async () => {
  const queue = db.queue("q");
  await queue.add("later", { delay: 60_000 });
  await queue.add("tomorrow", { at: new Date(Date.now() + 86_400_000) });
  assert.equal(await queue.add({ é: [1] }, { id: "x" }), "x");
  await queue.add("first", { priority: 10, group: "g" });
  await queue.add(null, { priority: -1 });
  /** @type {unknown[]} */
  const done = [];
  const worker = db.worker({
    async q(tx, { id, data, group }) {
      done.push(data, group);
      if (id === "x") done.push(await queue.add(3, { id }));
      if (data === null) worker.stop();
    },
  });
  await worker.run();
  assert.deepEqual(done, ["first", "g", { é: [1] }, undefined, null, null, undefined]);
  assert.equal((await listOf(queue.space.browse({}, { state: "delayed" }))).length, 2);
});

test("a stale version is not tried again", async () => {
  await db.redis.config("RESETSTAT");
  const stale = db.space("s").write({ a: 1 }, { id: "x", ifVersion: 7 });
  await assert.rejects(stale, txspace.ConflictError);
  assert.match(await db.redis.info("commandstats"), /txspace\.begin:calls=1,/);
});

test("only a transaction that asks is unsynced", async (context) => {
  context.after(() => db.redis.config("SET", "slowlog-log-slower-than", 10000));
  await db.redis.config("SET", "slowlog-log-slower-than", 0);
  for (const [count, unsynced] of [false, true].entries()) {
    await db.redis.slowlog("RESET");
    assert.equal(await db.transaction((tx) => tx.incr("n"), { unsynced }), count + 1);
    assert.equal(String(await db.redis.slowlog("GET")).includes("UNSYNCED"), unsynced);
  }
});

test("times may have fractions", async () => {
  await db.queue("q").configure({ backoff: [0.5, 1.5], rate: [1, 2.5] });
  /** @param {txspace.Transaction} tx */
  const write = (tx) => tx.space("q").write({ a: 1 }, { id: "x", delay: 0.5, lease: 0.5 });
  assert.equal(await db.transaction(write, { lockTimeout: 0.5, lease: 60_000.5 }), "x");
});

test("a fair queue goes by turn beside one that goes by priority", async () => {
  await db.queue("fair").configure({ fair: true, groupLimit: 0 });
  for (const [index, name] of ["a1", "a2", "a3", "b1", "b2"].entries())
    await db.queue("fair").add(name, { group: name[0], priority: -index });
  for (const priority of [1, 2]) await db.queue("plain").add(priority, { priority });
  /** @type {unknown[]} */
  const done = [];
  /** @type {txspace.Handler} */
  const handle = async (tx, job) => {
    done.push(job.data);
    if (job.data === 1) await tx.queue("fair").add("late", { delay: 10 });
    if (job.data === "late") worker.stop();
  };
  const worker = db.worker({ fair: handle, plain: handle });
  await worker.run();
  assert.deepEqual(done, ["a1", "b1", "a2", "b2", "a3", 2, 1, "late"]);
});

test("a partitioned queue goes by priority", async () => {
  await db.queue("q").configure({ partitioned: true });
  for (const priority of [0, 1, 2, 3, 4, 5]) await db.queue("q").add(priority, { priority });
  /** @type {unknown[]} */
  const done = [];
  /** @type {txspace.Handler} */
  const q = (_, job) => void (job.data ? done.push(job.data) : worker.stop());
  const worker = db.worker({ q });
  await worker.run();
  assert.deepEqual(done, [5, 4, 3, 2, 1]);
  assert.match(String(await db.redis.call("TXSPACE.INFO", "q")), /partitioned,1/);
});

test("a dead job can be retried or removed", async () => {
  const queue = db.queue("q");
  await queue.configure({ attempts: 1, groupLimit: 2, rate: [100, 1000] });
  await queue.add(1, { id: "x" });
  const q = () => Promise.reject(new RangeError("lost"));
  const worker = db.worker({ q }, { onError: () => worker.stop() });
  await worker.run();
  assert.ok(await queue.dead.read({}, { wait: 10_000 }));
  assert.equal((await listOf(queue.dead.browse()))[0].reason, "RangeError: lost");
  assert.deepEqual([await queue.retry("x"), await queue.retry("x")], [true, false]);
  assert.deepEqual([await queue.remove("x"), await queue.remove("x")], [true, false]);
});

test("repeat keeps a time that is due", async () => {
  const queue = db.queue("q");
  await queue.repeat("r", "0 0 1 1 *", 1);
  assert.equal(await queue.space.read(), null);
  await db.redis.call("TXSPACE.CHANGE", "q", "ID", "r", "SET", "next", 5);
  await queue.repeat("r", "0 0 1 1 *", 2);
  const fields = { data: "2", priority: "0", cron: "0 0 1 1 *", timezone: "UTC", next: "5" };
  assert.deepEqual((await queue.space.read())?.fields, fields);
  await queue.repeat("r", "0 0 2 1 *", 2);
  assert.equal(await queue.space.read(), null);
  for (const bad of ["* * * * * *", "61 * * * *"]) await assert.rejects(queue.repeat("r", bad));
});
