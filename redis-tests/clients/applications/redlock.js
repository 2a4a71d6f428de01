// redlock takes, extends and releases its locks with Lua scripts.

import assert from "node:assert/strict";
import Redis from "ioredis";
import Redlock from "redlock";

const clients = Array.from({ length: 4 }, () => new Redis(process.env.REDIS_URL));
const [client] = clients;

await Promise.all(
  clients.map(async (own) => {
    const locks = new Redlock([own], { retryCount: -1, retryDelay: 2, retryJitter: 2 });
    for (let round = 0; round < 20; round++) {
      const lock = await locks.acquire("lock", 60000);
      await own.set("counter", Number(await own.get("counter")) + 1);
      await lock.unlock();
    }
  }),
);
assert.equal(await client.get("counter"), "80");

const locks = new Redlock([client], { retryCount: 0 });
const both = await locks.acquire(["first", "second"], 60000);
await assert.rejects(locks.acquire("second", 60000), { name: "LockError" });
await both.extend(600000);
assert.ok((await client.pttl("first")) > 60000);
await client.set("second", "another holder");
await assert.rejects(both.unlock(), { name: "LockError" });
assert.deepEqual(await client.mget("first", "second"), [null, "another holder"]);

await Promise.all(clients.map((own) => own.quit()));
