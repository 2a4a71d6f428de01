"""The interface for redis.asyncio. It is that of `txspace`, with `await`."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, overload

import redis.asyncio
import redis.asyncio.retry
from redis.commands.core import AsyncCoreCommands

from ._connect import RETRY_FOR, make_client, pools_of
from ._decorate import wraps_without_first
from ._driver import AsyncDriver
from ._pipeline import AsyncPipeline
from ._queue import Job, Queue
from ._space import Space
from ._transaction import Options, Runner, Txn
from ._worker import Crew

__all__ = ["Client", "Queue", "Space", "Transaction", "Worker", "connect"]

P = ParamSpec("P")
T = TypeVar("T")

if TYPE_CHECKING:
    _Commands = AsyncCoreCommands[str]
else:
    _Commands = AsyncCoreCommands


class Transaction(_Commands):
    """redis-py's commands, spaces and queues, all in one transaction."""

    def __init__(self, txn: Txn, client: Any) -> None:
        self._txn = txn
        self._client = client
        self.id = txn.id
        self.connection_pool = client.connection_pool
        self.get_encoder = client.get_encoder

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        return await self._txn.call(*args, **options)

    def pipeline(self, transaction: bool = True, shard_hint: object = None) -> AsyncPipeline:
        """Commands for one round trip. They are part of this transaction, whatever is passed."""
        return AsyncPipeline(self._txn, self._client)

    def space(self, name: str) -> Space:
        return Space(self._txn, name)

    def queue(self, name: str) -> Queue:
        return Queue(self._txn, name)


class _Decorator(Protocol):
    def __call__(
        self, body: Callable[Concatenate[Transaction, P], Awaitable[T]], /
    ) -> Callable[P, Coroutine[Any, Any, T]]:
        ...


class Worker:
    def __init__(self, crew: Crew) -> None:
        self._crew = crew

    async def run(self, *, signals: bool = True) -> None:
        """Works until `stop`, or with `signals` until SIGINT or SIGTERM.

        Cancelling it hands the running jobs back at once, and counts no attempt.
        """
        crew = self._crew
        with crew.stopped_by_signals(signals):
            await crew.prepare()
            tasks = [asyncio.create_task(crew.work()) for _ in range(crew.concurrency)]
            try:
                await crew.supervise()
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)

    def stop(self) -> None:
        """Has `run` take no more jobs, and return once the running ones are done or handed back."""
        self._crew.is_stopping = True


class Client:
    """txspace through a redis.asyncio client, whose pool it borrows from."""

    def __init__(self, client: "redis.asyncio.Redis[Any]", *, retry_for: float = RETRY_FOR) -> None:
        self.redis = client
        self._runner = Runner(AsyncDriver(client), retry_for)

    async def transaction(
        self, body: Callable[[Transaction], Awaitable[T]], options: Options = Options()
    ) -> T:
        """Calls `body` until its transaction commits, and returns its result.

        An exception rolls back. `body` may run several times, but commits once.
        """
        return await self._runner.atomically(self._adapt(body), options)

    @overload
    def transactional(
        self, body: Callable[Concatenate[Transaction, P], Awaitable[T]], /
    ) -> Callable[P, Coroutine[Any, Any, T]]:
        ...

    @overload
    def transactional(self, options: Options, /) -> _Decorator:
        ...

    def transactional(self, given: Any, /) -> Any:
        """A decorator, bare or with options: each call of the function is a transaction, which the
        function gets as its first argument."""
        options = given if isinstance(given, Options) else Options()

        def decorate(body: Callable[..., Awaitable[object]]) -> Any:
            async def call(*args: Any, **kwargs: Any) -> Any:
                return await self.transaction(lambda tx: body(tx, *args, **kwargs), options)

            return wraps_without_first(call, body)

        return decorate if given is options else decorate(given)

    def space(self, name: str) -> Space:
        return Space(self._runner, name)

    def queue(self, name: str) -> Queue:
        return Queue(self._runner, name)

    def worker(
        self,
        handlers: Mapping[str, Callable[[Transaction, Job], Awaitable[object]]],
        *,
        concurrency: int = 1,
        lease: float = 30,
        grace: float = 25,
    ) -> Worker:
        """A worker with a handler for each queue. It serves the first queue that has a job."""
        adapted = {queue: self._adapt(handler) for queue, handler in handlers.items()}
        return Worker(Crew(self._runner, adapted, concurrency, lease, grace))

    async def close(self) -> None:
        for pool in pools_of(self.redis):
            await pool.disconnect()

    async def __aenter__(self) -> "Client":
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _adapt(self, body: Callable[..., Awaitable[T]]) -> Callable[..., Awaitable[T]]:
        return lambda txn, *args: body(Transaction(txn, self.redis), *args)


def connect(
    url: str | Sequence[str] | None = None, *, retry_for: float = RETRY_FOR, **options: Any
) -> Client:
    """A client of one server, or with a list of URLs of a group. `options` are redis-py's.

    The default is the environment's TXSPACE_URL, or else port 6379 on this machine.
    """
    return Client(make_client(redis.asyncio, url, options), retry_for=retry_for)
