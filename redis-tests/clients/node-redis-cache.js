// Checks node-redis's client-side cache against the server at a port.

import assert from "node:assert/strict";
import { BasicClientSideCache, createClient } from "redis";

const url = `redis://127.0.0.1:${process.argv[2]}`;
const cache = new BasicClientSideCache();
const client = await createClient({ url, RESP: 3, clientSideCache: cache }).connect();
const other = await createClient({ url }).connect();
const call = (line, through) => through.sendCommand(line.split(" "));

// Any invalidation that is on its way comes before the PONG.
async function expectRead(value, source) {
  await client.ping();
  const hits = cache.stats().hitCount;
  assert.equal(await client.get("price"), value);
  assert.equal(cache.stats().hitCount > hits ? "cache" : "server", source);
}

await other.set("price", "1");
await expectRead("1", "server");
await expectRead("1", "cache");
await other.incr("price");
await expectRead("2", "server");

await call("TXSPACE.BEGIN", other);
await other.incr("price");
await expectRead("2", "cache");
await call("TXSPACE.COMMIT", other);
await expectRead("3", "server");

await other.flushAll();
await client.ping();
await call("TXSPACE.BEGIN", client);
await client.set("price", "uncommitted");
await expectRead("uncommitted", "server");
await call("TXSPACE.ROLLBACK", client);
await expectRead(null, "server");
await expectRead(null, "cache");

await Promise.all([client.close(), other.close()]);
