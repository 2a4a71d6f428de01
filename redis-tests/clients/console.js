// Uses the console as an operator would. The arguments are Chromium, the port and the http-port.

import assert from "node:assert/strict";
import Redis from "ioredis";
import { chromium } from "playwright-core";

const [executablePath, port, httpPort] = process.argv.slice(2);
const MARKUP = `</text></svg><img src=x onerror=alert(1)>'"&#`;

const connections = [];
function connect(connectionName) {
  const client = new Redis({ port, host: "127.0.0.1", password: "secret", connectionName });
  connections.push(client);
  return (command, ...words) => client.call(...command.split(" "), ...words);
}
const [call, holder, waiter, idler] = ["app", "holder", "waiter", "idler"].map(connect);
const countIn = (space) => call("TXSPACE.COUNT", space);

await call("TXSPACE.DEFINE jobs MAXATTEMPTS 3 DEADLETTER dead");
for (const id of ["d1", "d2", "d3"]) {
  await call(`TXSPACE.WRITE jobs ${id} FIELDS 1`, MARKUP, MARKUP);
  await call("TXSPACE.BEGIN");
  await call("TXSPACE.TAKE jobs");
  await call("TXSPACE.ROLLBACK DEAD REASON", `${MARKUP}\n  at line 2`);
}
const later = (n) => call(`TXSPACE.WRITE jobs j${n} DELAY 3600000 FIELDS 1 n ${n}`);
await Promise.all(Array.from({ length: 500 }, (_, n) => later(n)));
const oddName = Buffer.concat([Buffer.from(MARKUP), Buffer.from([0, 0xff, 0x5c])]);
await call("TXSPACE.WRITE", oddName, MARKUP, "FIELDS", 1, "n", 1);

await Promise.all([holder("TXSPACE.BEGIN"), waiter("TXSPACE.BEGIN")]);
await Promise.all([holder("SET a 1"), waiter("SET b 1")]);
await Promise.allSettled([holder("SET b 1"), waiter("SET a 1")]);
await Promise.all([holder("TXSPACE.ROLLBACK"), waiter("TXSPACE.ROLLBACK")]);

const stuck = await holder("TXSPACE.BEGIN NAME", MARKUP);
await holder("SET", MARKUP, 1);
await waiter("TXSPACE.SESSION LOCKTIMEOUT 600000");
const waiting = waiter("SET", MARKUP, 2);
idler("TXSPACE.TAKE absent BLOCK 0").catch(() => {});

const browser = await chromium.launch({
  executablePath,
  args: ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
const page = await browser.newPage({ httpCredentials: { username: "any", password: "secret" } });
page.setDefaultTimeout(15_000);
const problems = [];
page.on("pageerror", (error) => problems.push(error.message));
page.on("console", (message) => problems.push(message.text()));
await page.goto(`http://127.0.0.1:${httpPort}/`);
console.log("started");

const see = (where, hasText) => page.locator(where, { hasText }).first().waitFor();
const press = (name, where = page) => where.getByRole("button", { name, exact: true }).click();
const follow = (name) => page.getByRole("link", { name }).first().click();
const job = (id) => page.locator(".jobs li", { has: page.getByText(id, { exact: true }) });
const confirm = (verb) => press(verb, page.locator("dialog"));

async function filter(text) {
  await page.getByLabel("Filter").fill(text);
  await press("Filter");
}

async function checkLayout() {
  assert.equal(await page.locator("main img, main script").count(), 0);
  await page.setViewportSize({ width: 360, height: 700 });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
  await page.setViewportSize({ width: 1200, height: 900 });
}

await see("#spaces a", `${MARKUP}\\x00\\xff\\\\`);
await see("#spaces tr", /absent.*does not exist/);
await see("#deadlocks td", /^(tx\d+) → tx\d+ → \1$/);
await see("#waits .holder", stuck);
await see("#waits .waiter", "waiter");
await see("#txns td", MARKUP);
await checkLayout();
await press("Roll back");
await confirm("Cancel");
assert.equal(await call("TXSPACE.STATUS", stuck), "active");
await press("Roll back");
await confirm("Roll back");
await see("#notice", `Rolled back ${stuck}.`);
assert.equal(await waiting, "OK");
await page.getByLabel("Find a space").fill("abs");
await page.getByRole("link", { name: "jobs" }).waitFor({ state: "detached" });
await follow("absent");
await see("#workers tr", /idler.*waits/);
console.log("server");

await follow("Spaces");
await follow(MARKUP);
await press("Delete", job(MARKUP));
await confirm("Delete");
await see("#notice", "Deleted 1 job.");
assert.equal(await countIn(oddName), 0);

await follow("Spaces");
await follow("jobs");
await follow(/^Delayed 500/);
await see(".jobs li", /j0.*due in 59 min/);
await press("Next");
await press("Run now", job("j20"));
await see("#notice", "Released 1 job.");
await press("Previous");
await job("j19").waitFor();
await press("Pause");
await see("main .badge", "paused");
assert.equal(await call("TXSPACE.TAKE jobs"), null);
await press("Resume");
await see("#notice", "Resumed jobs.");
assert.deepEqual(await call("TXSPACE.TAKE jobs"), ["j20", ["n", "20"]]);
console.log("jobs");

await filter("n >= 490");
await job("j490").waitFor();
await press("Run all now");
await confirm("Run all");
await see("#notice", "Released 10 jobs.");
assert.equal(await countIn("jobs"), 10);
await filter("n >= 40");
await job("j40").waitFor();
await later(500);
await press("Delete all");
await see("dialog", "Delete all delayed jobs in jobs that match n >= 40?");
await confirm("Delete all");
await see("#notice", "Deleted 450 jobs.");
await job("j500").waitFor();
assert.equal(await countIn("jobs"), 10);
console.log("bulk");

await follow("dead");
await see(".jobs .red", MARKUP);
await press("Details", job("d2"));
assert.equal(await job("d2").locator("pre.red").textContent(), `${MARKUP}\n  at line 2`);
await checkLayout();
await press("Retry", job("d1"));
await see("#notice", "Retried 1 job.");
assert.deepEqual(await call("TXSPACE.READ jobs ID d1"), ["d1", [MARKUP, MARKUP]]);
await press("Retry all");
await confirm("Retry all");
await see("#notice", "Retried 2 jobs.");
assert.deepEqual([await countIn("dead"), await countIn("jobs")], [0, 13]);

await call("CONFIG SET http-actions no");
await see("#about", "read-only");
await page.getByRole("button", { name: "Pause" }).waitFor({ state: "detached" });
assert.deepEqual(problems, []);
await filter("n ~ 1");
await see("#jobs .red", "is no op");

await browser.close();
for (const client of connections) client.disconnect();
console.log("done");
