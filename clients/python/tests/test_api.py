"""The interface, against the server at TXSPACE_URL, which each test empties."""

import asyncio
import inspect
import os
import sys
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone
from typing import Any

import redis

import txspace
import txspace.asyncio
from txspace import Transaction

URL = os.environ["TXSPACE_URL"]


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.db = txspace.connect(URL)
        self.addCleanup(self.db.close)
        self.db.redis.flushall()

    def ask(self, *words: Any) -> object:
        client: Any = self.db.redis
        return client.execute_command(*words)


class Transactions(Case):
    def test_read_then_write_neither_deadlocks_nor_oversells(self) -> None:
        self.db.redis.set("stock", 150)
        runs = []

        @self.db.transactional
        def order(tx: Transaction, number: int) -> bool:
            runs.append(number)
            return int(tx.get("stock") or 0) > 0 and tx.decr("stock") >= 0

        with ThreadPoolExecutor(16) as threads:
            self.assertEqual(sum(threads.map(order, range(200))), 150)
        self.assertEqual((len(runs), self.db.redis.get("stock")), (200, "0"))
        self.assertEqual(list(inspect.signature(order).parameters), ["number"])

    def test_replies_are_converted_and_scripts_load(self) -> None:
        script = self.db.redis.register_script(
            f"return redis.call('INCR', KEYS[1]) -- {time.time()}"
        )

        def body(tx: Transaction) -> list[object]:
            tx.hset("h", mapping={"a": 1})
            tx.zadd("z", {"a": 1.5})
            tx.xgroup_create("s", "g", mkstream=True)
            return [tx.hgetall("h"), tx.zscore("z", "a"), script(["n"], [], tx), self.ask("DBSIZE")]

        self.assertEqual(self.db.transaction(body), [{"a": "1"}, 1.5, 1, 0])

    def test_a_pipeline_is_part_of_the_transaction(self) -> None:
        script = self.db.redis.register_script(f"return 7 -- {time.time()}")

        def body(tx: Transaction) -> list[object]:
            with tx.pipeline() as pipeline:
                pipeline.hset("h", "a", 1).hgetall("h").mget([])
                script([], [], pipeline)
                return [*pipeline.execute(), pipeline.execute(), tx.mget([]), self.ask("DBSIZE")]

        self.assertEqual(self.db.transaction(body), [1, {"a": "1"}, [], 7, [], [], 0])

        def fail(tx: Transaction) -> None:
            replies = tx.pipeline().set("k", 1).incr("h").get("k").execute(raise_on_error=False)
            self.assertEqual([type(reply) for reply in replies[::2]], [bool, txspace.AbortedError])
            self.assertRaises(txspace.AbortedError, tx.pipeline().get("k").execute)

        self.assertRaisesRegex(redis.ResponseError, "WRONGTYPE", self.db.transaction, fail)
        self.assertEqual(self.db.redis.keys(), ["h"])

    def test_a_pipeline_locks_what_it_watches(self) -> None:
        def body(tx: Transaction) -> list[object]:
            with tx.pipeline() as pipeline:
                pipeline.watch("k")
                with self.assertRaisesRegex(redis.ResponseError, "LOCKED"):
                    self.ask("TXSPACE.WRITE", "k", "*", "NOWAIT", "FIELDS", 1, "a", 1)
                self.assertEqual(pipeline.exists("k"), 0)
                pipeline.multi()
                return pipeline.incr("k").incr("k").execute()

        self.assertEqual(self.db.transaction(body), [1, 2])

    def test_an_error_that_is_caught_still_fails(self) -> None:
        def body(tx: Transaction) -> None:
            tx.set("k", "word")
            self.assertRaises(redis.ResponseError, tx.incr, "k")

        self.assertRaisesRegex(redis.ResponseError, "not an integer", self.db.transaction, body)
        self.assertIsNone(self.db.redis.get("k"))

    def test_a_broken_connection_that_is_caught_commits_nothing(self) -> None:
        runs = []

        def body(tx: Transaction) -> None:
            runs.append(tx.incr("n"))
            if len(runs) == 1:
                self.ask("CLIENT", "KILL", "TYPE", "normal")
                for _ in range(2):
                    self.assertRaises(txspace.UnavailableError, tx.incr, "stray")

        self.db.transaction(body)
        self.assertEqual((runs, self.db.redis.mget("n", "stray")), ([1, 1], ["1", None]))

    def test_only_a_transaction_that_asks_is_unsynced(self) -> None:
        self.addCleanup(self.ask, "CONFIG", "SET", "slowlog-log-slower-than", 10000)
        self.ask("CONFIG", "SET", "slowlog-log-slower-than", 0)
        for count, unsynced in enumerate([False, True], 1):
            self.ask("SLOWLOG", "RESET")
            options = txspace.Options(unsynced=unsynced)
            self.assertEqual(self.db.transaction(lambda tx: tx.incr("n"), options), count)
            self.assertEqual("UNSYNCED" in str(self.ask("SLOWLOG", "GET")), unsynced)

    def test_a_transaction_is_of_no_use_after_its_end(self) -> None:
        self.assertRaises(RuntimeError, self.db.transaction(lambda tx: tx).set, "k", 1)

    def test_options_and_typed_errors(self) -> None:
        with txspace.connect(URL, retry_for=0) as hasty:

            @hasty.transactional(txspace.Options(lock_timeout=0))
            def read(tx: Transaction) -> str | None:
                return tx.get("k")

            def body(tx: Transaction) -> None:
                tx.set("k", 1)
                self.assertRaises(txspace.LockedError, read)
                dirty = txspace.Options(isolation="read_uncommitted", for_update=False)
                self.assertEqual(hasty.transaction(lambda other: other.get("k"), dirty), "1")

            self.db.transaction(body)
            with self.assertRaises(txspace.ConflictError):
                hasty.space("s").write({"a": 1}, id="x", if_version=7)
            with self.assertRaises(txspace.AbortedError):
                hasty.transaction(lambda tx: self.ask("TXSPACE.ROLLBACK", "TXN", tx.id))
            with self.assertRaises(redis.ResponseError):
                hasty.transaction(lambda tx: None, txspace.Options(lease=-1))
            self.assertEqual(read(), "1")

    def test_an_async_function_is_refused(self) -> None:
        async def body(tx: Transaction) -> None:
            pass

        self.assertRaises(TypeError, self.db.transaction, body)


class Spaces(Case):
    def test_templates(self) -> None:
        for decodes in (True, False):
            with txspace.connect(URL, decode_responses=decodes) as db:
                space = db.space("s")
                for size in range(5):
                    space.write({"kind": "mail" if size else "sms", "size": size}, id=f"e{size}")
                middle = space.read_many({"kind": {"prefix": "ma"}, "size": {"gt": 1, "lte": 3}})
                self.assertEqual([entry.id for entry in middle], ["e2", "e3"])
                largest = space.take({"kind": "mail"}, order_by="size", descending=True)
                self.assertEqual(largest and largest.fields, {"kind": "mail", "size": "4"})
                self.assertIsNone(space.write({"a": 1}, id="e0", if_absent=True))
                self.assertEqual(space.count({"kind": {"ne": "sms"}}), 3)
                self.assertEqual([len(space.take_many(limit=3)), len(space.take_many())], [3, 1])
                self.assertIsNone(space.read(wait=0.01))

    def test_a_bad_template_takes_nothing(self) -> None:
        self.db.space("s").write({"a": 1})
        bad: Any
        for bad in ({}, {"over": 1}, None, [1], True):
            self.assertRaises((ValueError, redis.DataError), self.db.space("s").take, {"a": bad})
        self.assertEqual(self.db.space("s").count(), 1)

    def test_an_id_of_none_takes_nothing(self) -> None:
        queue = self.db.queue("q")
        queue.add(1, id="x")
        queue.dead.write({"data": 2})
        none: Any = queue.add(1, id="x")
        self.assertRaises(TypeError, queue.remove, none)
        self.assertRaises(TypeError, queue.retry, none)
        self.assertRaises(TypeError, queue.space.take, id=none)
        self.assertEqual([queue.space.count(), queue.dead.count()], [1, 1])

    def test_a_stale_version_is_not_tried_again(self) -> None:
        self.ask("CONFIG", "RESETSTAT")
        with self.assertRaises(txspace.ConflictError):
            self.db.space("s").write({"a": 1}, id="x", if_version=7)
        self.assertEqual(self.db.redis.info("commandstats")["cmdstat_txspace.begin"]["calls"], 1)

    def test_browse_sees_every_state_across_pages(self) -> None:
        def fill(tx: Transaction) -> None:
            for number in range(250):
                tx.space("s").write({"n": number}, delay=None if number else 60)

        def look(tx: Transaction) -> list[str | None]:
            tx.space("s").take()
            return [entry.state for entry in self.db.space("s").browse()]

        self.db.transaction(fill)
        self.assertEqual(self.db.transaction(look), ["delayed", "taken"] + ["ready"] * 248)


class Queues(Case):
    def test_jobs_run_by_priority_and_time(self) -> None:
        queue = self.db.queue("q")
        queue.add("later", delay=60)
        queue.add("tomorrow", at=datetime.now(timezone.utc) + timedelta(days=1))
        self.assertEqual([queue.add({"é": [1]}, id="x"), queue.add(2, id="x")], ["x", None])
        queue.add("first", priority=10, group="g")
        queue.add(None, priority=-1)
        done = []

        def handle(tx: Transaction, job: txspace.Job) -> None:
            done.append((job.data, job.group))
            if job.id == "x":
                self.assertIsNone(queue.add(3, id="x"))
            if job.data is None:
                worker.stop()

        worker = self.db.worker({"q": handle})
        worker.run()
        self.assertEqual(done, [("first", "g"), ({"é": [1]}, None), (None, None)])
        self.assertEqual(len(list(queue.space.browse(state="delayed"))), 2)

    def test_a_fair_queue_goes_by_turn_beside_one_that_goes_by_priority(self) -> None:
        self.db.queue("fair").configure(fair=True, group_limit=0)
        for number, name in enumerate(["a1", "a2", "a3", "b1", "b2"]):
            self.db.queue("fair").add(name, group=name[0], priority=-number)
        for priority in (1, 2):
            self.db.queue("plain").add(priority, priority=priority)
        done = []

        def handle(tx: Transaction, job: txspace.Job) -> None:
            done.append(job.data)
            if job.data == 1:
                tx.queue("fair").add("late", delay=0.01)
            if job.data == "late":
                worker.stop()

        worker = self.db.worker({"fair": handle, "plain": handle})
        worker.run()
        self.assertEqual(done, ["a1", "b1", "a2", "b2", "a3", 2, 1, "late"])

    def test_a_partitioned_queue_goes_by_priority(self) -> None:
        self.db.queue("q").configure(partitioned=True)
        for priority in range(6):
            self.db.queue("q").add(priority, priority=priority)
        done = []
        worker = self.db.worker(
            {"q": lambda tx, job: done.append(job.data) if job.data else worker.stop()}
        )
        worker.run()
        self.assertEqual(done, [5, 4, 3, 2, 1])
        self.assertIn("'partitioned', 1", str(self.ask("TXSPACE.INFO", "q")))

    def test_a_handler_that_exits_fails_only_its_job(self) -> None:
        self.db.queue("q").add(1)
        self.db.queue("q").add(None)
        worker = self.db.worker({"q": lambda tx, job: sys.exit(3) if job.data else worker.stop()})
        with self.assertLogs("txspace"):
            worker.run()
        self.assertEqual([entry.reason for entry in self.db.space("q").browse()], ["SystemExit: 3"])

    def test_a_dead_job_can_be_retried_or_removed(self) -> None:
        queue = self.db.queue("q")
        queue.configure(attempts=1, group_limit=2, rate=(100, 1))
        queue.add(1, id="x")

        def handle(tx: Transaction, job: txspace.Job) -> None:
            worker.stop()
            raise KeyError("lost")

        worker = self.db.worker({"q": handle})
        with self.assertLogs("txspace"):
            worker.run()
        self.assertTrue(queue.dead.read(wait=10))
        self.assertEqual([entry.reason for entry in queue.dead.browse()], ["KeyError: 'lost'"])
        self.assertEqual([queue.retry("x"), queue.retry("x"), queue.dead.count()], [True, False, 0])
        self.assertEqual([queue.remove("x"), queue.remove("x")], [True, False])

    def test_repeat_keeps_a_time_that_is_due(self) -> None:
        queue = self.db.queue("q")
        queue.repeat("r", "0 0 1 1 *", 1)
        self.assertEqual([entry.state for entry in queue.space.browse()], ["delayed"])
        self.ask("TXSPACE.CHANGE", "q", "ID", "r", "SET", "next", 5)
        queue.repeat("r", "0 0 1 1 *", 2)
        fields = {"data": "2", "priority": "0", "cron": "0 0 1 1 *", "timezone": "UTC", "next": "5"}
        self.assertEqual([entry.fields for entry in queue.space.read_many()], [fields])
        queue.repeat("r", "0 0 2 1 *", 2)
        self.assertIsNone(queue.space.read())
        for bad in ("* * * * * *", "61 * * * *"):
            self.assertRaises(ValueError, queue.repeat, "r", bad)


class Asyncio(unittest.IsolatedAsyncioTestCase):
    async def asyncSetUp(self) -> None:
        asyncio.get_running_loop().set_debug(False)
        self.db = txspace.asyncio.connect(URL)
        self.addAsyncCleanup(self.db.close)
        await self.db.redis.flushall()

    async def test_a_crowd_shares_connections_and_may_nest(self) -> None:
        async def body(tx: txspace.asyncio.Transaction) -> None:
            await self.db.queue("q").add(1)

        before = (await self.db.redis.info())["total_connections_received"]
        await asyncio.gather(*(self.db.queue("q").add(n) for n in range(500)))
        self.assertLess((await self.db.redis.info())["total_connections_received"] - before, 250)
        await asyncio.gather(*(self.db.transaction(body) for _ in range(36)))
        self.assertEqual(len([entry async for entry in self.db.space("q").browse()]), 536)

    async def test_commands_may_be_gathered(self) -> None:
        counts = await self.db.transaction(lambda tx: asyncio.gather(tx.incr("n"), tx.incr("n")))
        self.assertEqual(list(counts), [1, 2])

    async def test_a_pipeline_is_part_of_the_transaction(self) -> None:
        async def body(tx: txspace.asyncio.Transaction) -> list[object]:
            async with tx.pipeline() as pipeline:
                await pipeline.watch("n")
                pipeline.multi()
                pipeline.incr("n")
                pipeline.get("n")
                return [*await pipeline.execute(), await self.db.redis.get("n")]

        self.assertEqual(await self.db.transaction(body), [1, "1", None])

    async def test_a_cancelled_task_of_a_handler_fails_only_its_job(self) -> None:
        async def handle(tx: txspace.asyncio.Transaction, job: txspace.Job) -> None:
            if job.data:
                task = asyncio.create_task(asyncio.sleep(60))
                task.cancel()
                await task
            worker.stop()

        await self.db.queue("q").add(1)
        await self.db.queue("q").add(None)
        worker = self.db.worker({"q": handle})
        with self.assertLogs("txspace"):
            await worker.run()
        reasons = [entry.reason async for entry in self.db.space("q").browse()]
        self.assertEqual(reasons, ["CancelledError: "])

    async def test_cancelling_rolls_back(self) -> None:
        async def body(tx: txspace.asyncio.Transaction) -> None:
            await tx.set("k", 1)
            await tx.space("s").take(wait=60)

        with self.assertRaises(asyncio.TimeoutError):
            await asyncio.wait_for(self.db.transaction(body), 0.1)
        self.assertIsNone(await self.db.transaction(lambda tx: tx.get("k")))

    async def test_cancelling_a_worker_counts_no_attempt(self) -> None:
        async def handle(tx: txspace.asyncio.Transaction, job: txspace.Job) -> None:
            running.cancel()
            await asyncio.Event().wait()

        await self.db.queue("q").add(1)
        running = asyncio.create_task(self.db.worker({"q": handle}).run())
        await asyncio.wait([running])
        entry = await self.db.space("q").read()
        self.assertEqual(entry and entry.attempts, 0)


if __name__ == "__main__":
    unittest.main()
