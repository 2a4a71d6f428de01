// Drives the server through node-redis, with its default settings, in a protocol and at a port.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { createClient, WatchError } from "redis";

const [protocol, port] = process.argv.slice(2).map(Number);
const client = await createClient({ url: `redis://127.0.0.1:${port}`, RESP: protocol }).connect();
const other = await client.duplicate().connect();
const subscriber = await client.duplicate().connect();
const call = (line, through = client) => through.sendCommand(line.split(" "));

await client.set("text", "héllo\r\n", { expiration: { type: "EX", value: 100 } });
assert.equal(await client.get("text"), "héllo\r\n");
await client.hSet("hash", { a: 1 });
assert.deepEqual({ ...(await client.hGetAll("hash")) }, { a: "1" });
await client.zAdd("ranks", { score: 1.5, value: "ada" });
assert.deepEqual(await client.zRangeWithScores("ranks", 0, -1), [{ score: 1.5, value: "ada" }]);
assert.deepEqual(await client.multi().rPush("list", "x").lPop("list").exec(), [1, "x"]);
const keys = [];
for await (const page of client.scanIterator({ COUNT: 1 })) keys.push(...page);
assert.deepEqual(keys.sort(), ["hash", "ranks", "text"]);
assert.equal((await client.clientInfo()).id, await client.clientId());

await client.watch("counter");
await other.incr("counter");
await assert.rejects(client.multi().incr("counter").exec(), WatchError);

const inbox = new EventEmitter();
await subscriber.subscribe("news", (text) => inbox.emit("message", text));
const [message] = await Promise.all([once(inbox, "message"), client.publish("news", "hello")]);
assert.deepEqual(message, ["hello"]);

await call("TXSPACE.WRITE jobs j FIELDS 1 n 1");
let txn = await call("TXSPACE.BEGIN DETACHED");
const job = JSON.stringify(await call(`TXSPACE.TAKE jobs TXN ${txn}`));
assert.equal(job, protocol === 2 ? '["j",["n","1"]]' : '["j",{"n":"1"}]');
await call(`TXSPACE.WITH ${txn} SET committed yes`, other);
assert.equal(await client.get("committed"), null);
await call(`TXSPACE.COMMIT TXN ${txn}`);
assert.equal(await call("TXSPACE.TAKE jobs"), null);

client.on("error", () => {});
txn = await call("TXSPACE.BEGIN");
await call(`TXSPACE.WITH ${txn} SET first 1`);
const reconnected = new Promise((resolve) => client.once("ready", resolve));
await call(`CLIENT KILL ID ${await client.clientId()}`, other);
await reconnected;
await assert.rejects(call(`TXSPACE.WITH ${txn} SET second 1`), /TXABORTED/);

await Promise.all([client.close(), other.close(), subscriber.close()]);
