// Drives the server through ioredis, with its default settings, in a protocol and at a port.

import assert from "node:assert/strict";
import { once } from "node:events";
import Redis from "ioredis";

const [protocol, port] = process.argv.slice(2).map(Number);
const client = new Redis(port, "127.0.0.1", { protocol });
const other = client.duplicate();
const subscriber = client.duplicate();

const binary = Buffer.from([0, 255, 13, 10]);
await client.set("binary", binary, "EX", 100);
assert.deepEqual(await client.getBuffer("binary"), binary);
await client.hset("hash", { a: 1 });
assert.deepEqual(await client.hgetall("hash"), { a: "1" });
await client.zadd("ranks", 1.5, "ada");
assert.equal(await client.zscore("ranks", "ada"), "1.5");
assert.deepEqual(await client.multi().rpush("list", "x").blpop("list", 0).exec(), [
  [null, 1],
  [null, ["list", "x"]],
]);
const pages = await client.scanStream({ count: 1 }).toArray();
assert.deepEqual(pages.flat().sort(), ["binary", "hash", "ranks"]);

await client.watch("counter");
await other.incr("counter");
assert.equal(await client.multi().incr("counter").exec(), null);

await subscriber.subscribe("news");
const [message] = await Promise.all([once(subscriber, "message"), client.publish("news", "hello")]);
assert.deepEqual(message, ["news", "hello"]);

await client.call("TXSPACE.WRITE", "jobs", "j", "FIELDS", 1, "n", 1);
let txn = await client.call("TXSPACE.BEGIN", "DETACHED");
assert.deepEqual(await client.call("TXSPACE.TAKE", "jobs", "TXN", txn), ["j", ["n", "1"]]);
await other.call("TXSPACE.WITH", txn, "SET", "committed", "yes");
assert.equal(await client.get("committed"), null);
await client.call("TXSPACE.COMMIT", "TXN", txn);
assert.equal(await client.call("TXSPACE.TAKE", "jobs"), null);

client.on("error", () => {});
txn = await client.call("TXSPACE.BEGIN");
await client.call("TXSPACE.WITH", txn, "SET", "first", 1);
await other.client("KILL", "ID", await client.client("ID"));
await assert.rejects(client.call("TXSPACE.WITH", txn, "SET", "second", 1), /TXABORTED/);

await Promise.all([client.quit(), other.quit(), subscriber.quit()]);
