// Answers each line of input with an INCR on the leader that the nodes at the given ports name.

import { createInterface } from "node:readline";
import Redis from "ioredis";

const client = new Redis({
  name: "mymaster",
  sentinels: process.argv.slice(2).map((port) => ({ host: "127.0.0.1", port: Number(port) })),
  password: "secret",
  sentinelPassword: "secret",
  failoverDetector: true,
  autoResendUnfulfilledCommands: false,
});
client.on("error", (error) => console.error(error.message));

for await (const request of createInterface({ input: process.stdin })) {
  console.log(request, await client.incr("count"));
}
client.disconnect();
