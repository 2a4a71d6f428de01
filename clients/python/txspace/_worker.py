"""Takes jobs, and commits each together with what its handler wrote."""

import asyncio
import contextlib
import logging
import math
import signal
import threading
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping

import redis

from ._intake import Intake
from ._queue import Job, advance_schedule, configure_if_new, job_of
from ._space import Entry
from ._transaction import Backoff, Options, Runner, Txn
from .errors import DeadlockError, PermanentError

_log = logging.getLogger("txspace")
_TICK = 0.1


class Crew:
    """A worker, less the threads or tasks: each runs `work`, and one more runs `supervise`."""

    def __init__(
        self,
        runner: Runner,
        handlers: Mapping[str, Callable[[Txn, Job], Awaitable[object]]],
        concurrency: int,
        lease: float,
        grace: float,
    ) -> None:
        if not handlers or concurrency < 1 or lease <= 0:
            raise ValueError("a worker needs a queue, a concurrency of 1 or more, and a lease")
        self.concurrency = concurrency
        self.is_stopping = False
        self._runner = runner
        self._handlers = handlers
        self._intake = Intake(list(handlers))
        self._lease = lease
        self._grace = grace
        self._has_job: dict[str, bool] = {}  # By the id of each open transaction.
        self._renewed = time.monotonic()

    @contextlib.contextmanager
    def stopped_by_signals(self, is_wanted: bool) -> Iterator[None]:
        def stop(*_: object) -> None:
            self.is_stopping = True

        may = is_wanted and threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if may else ()
        before = {number: signal.signal(number, stop) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    async def prepare(self) -> None:
        for queue in self._handlers:
            await configure_if_new(self._runner, queue)

    async def work(self) -> None:
        backoff = None
        while not self.is_stopping:
            try:
                async with self._runner.begin(Options(lease=self._lease)) as txn:
                    await self._work_once(txn)
                backoff = None
            except Exception as error:
                # A commit in doubt needs no inquiry: either it happened, or the job is back.
                if backoff is None and not self.is_stopping:
                    _log.warning("the worker will try again: %s", error)
                backoff = backoff or Backoff(self._runner.driver, math.inf)
                await backoff.pause()

    async def supervise(self) -> None:
        """Renews leases until the stop, and then hands back the jobs that outlast the grace."""
        try:
            while not self.is_stopping:
                await self._tick()
            deadline = time.monotonic() + self._grace
            await self._tell(self._open(has_job=False), "TXSPACE.ROLLBACK", "NOATTEMPT")
            while self._has_job and time.monotonic() < deadline:
                await self._tick()
        finally:
            self.is_stopping = True
            await self._tell(list(self._has_job), "TXSPACE.ROLLBACK", "NOATTEMPT")

    async def _work_once(self, txn: Txn) -> None:
        # Each note comes before a look at `is_stopping`, so a stop sees the note or is seen here.
        self._has_job[txn.id] = False
        try:
            taken = None if self.is_stopping else await self._intake.take(txn)
            self._has_job[txn.id] = True
            if taken is None or self.is_stopping:
                await txn.rollback("NOATTEMPT")
            else:
                await self._do(txn, *taken)
        finally:
            del self._has_job[txn.id]

    async def _do(self, txn: Txn, queue: str, entry: Entry) -> None:
        try:
            if "cron" in entry.fields:
                await advance_schedule(txn, queue, entry)
            else:
                await self._handlers[queue](txn, job_of(queue, entry))
            await txn.commit()
        # A handler's `sys.exit`, or a task of its own that is cancelled, must not end this loop.
        except (Exception, SystemExit, asyncio.CancelledError) as error:
            if self.is_stopping and isinstance(error, asyncio.CancelledError):
                raise
            reason = f"{type(error).__name__}: {error}"
            verdict = ["DEAD"] if isinstance(error, PermanentError) else []
            await txn.rollback("REASON", reason.encode(errors="replace"), *verdict)
            if not isinstance(txn.failure, DeadlockError):  # That is no attempt.
                _log.warning("job %s of %s failed", entry.id, queue, exc_info=error)
                await configure_if_new(self._runner, queue)  # DEL or a flush drops the backoff.

    async def _tick(self) -> None:
        await self._runner.driver.sleep(min(_TICK, self._lease / 6))
        if time.monotonic() - self._renewed >= self._lease / 3:
            self._renewed = time.monotonic()
            await self._tell(self._open(has_job=True), "TXSPACE.RENEW")

    def _open(self, has_job: bool) -> list[str]:
        return [id for id, state in self._has_job.copy().items() if state == has_job]

    async def _tell(self, ids: list[str], *words: str) -> None:
        """Each transaction may have ended meanwhile, and all have if the server is gone."""
        with contextlib.suppress(redis.ConnectionError):
            for id in ids:
                with contextlib.suppress(redis.ResponseError):
                    await self._runner.call_once(*words, "TXN", id)
