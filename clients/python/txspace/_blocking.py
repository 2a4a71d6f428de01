"""The interface for plain redis-py."""

import functools
import inspect
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, overload

import redis
import redis.retry
from redis.commands.core import CoreCommands

from . import _queue, _space
from ._connect import RETRY_FOR, make_client, pools_of
from ._decorate import wraps_without_first
from ._driver import BlockingDriver, finish
from ._pipeline import BlockingPipeline
from ._queue import Job
from ._space import Entry, State, Template
from ._transaction import Options, Runner, Txn
from ._worker import Crew

P = ParamSpec("P")
T = TypeVar("T")

if TYPE_CHECKING:
    _Commands = CoreCommands[str]
else:
    _Commands = CoreCommands


def _blocking(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]
) -> Callable[Concatenate[Any, P], T]:
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return finish(method(self._inner, *args, **kwargs))

    return functools.update_wrapper(call, method)


class Space:
    """A space. Times are in seconds, and `wait=math.inf` waits for ever."""

    def __init__(self, inner: _space.Space) -> None:
        self._inner = inner
        self.name = inner.name

    write = _blocking(_space.Space.write)
    read = _blocking(_space.Space.read)
    take = _blocking(_space.Space.take)
    read_many = _blocking(_space.Space.read_many)
    take_many = _blocking(_space.Space.take_many)
    count = _blocking(_space.Space.count)

    def browse(
        self, template: Template | None = None, *, state: State | None = None
    ) -> Iterator[Entry]:
        """Every committed match, taken and delayed ones too. It neither locks nor waits."""
        entries = self._inner.browse(template, state=state)

        async def step() -> Entry | None:
            return await anext(entries, None)

        while entry := finish(step()):
            yield entry


class Queue:
    """A queue of jobs. Times are in seconds."""

    def __init__(self, inner: _queue.Queue) -> None:
        self._inner = inner
        self.name = inner.name
        self.space = Space(inner.space)
        self.dead = Space(inner.dead)

    add = _blocking(_queue.Queue.add)
    repeat = _blocking(_queue.Queue.repeat)
    remove = _blocking(_queue.Queue.remove)
    retry = _blocking(_queue.Queue.retry)
    configure = _blocking(_queue.Queue.configure)


class Transaction(_Commands):
    """redis-py's commands, spaces and queues, all in one transaction. It is for one thread."""

    def __init__(self, txn: Txn, client: Any) -> None:
        self._txn = txn
        self._client = client
        self.id = txn.id
        self.connection_pool = client.connection_pool
        self.get_encoder = client.get_encoder

    def execute_command(self, *args: Any, **options: Any) -> Any:
        return finish(self._txn.call(*args, **options))

    def pipeline(self, transaction: bool = True, shard_hint: object = None) -> BlockingPipeline:
        """Commands for one round trip. They are part of this transaction, whatever is passed."""
        return BlockingPipeline(self._txn, self._client)

    def space(self, name: str) -> Space:
        return Space(_space.Space(self._txn, name))

    def queue(self, name: str) -> Queue:
        return Queue(_queue.Queue(self._txn, name))


class _Decorator(Protocol):
    def __call__(self, body: Callable[Concatenate[Transaction, P], T], /) -> Callable[P, T]:
        ...


class Worker:
    def __init__(self, crew: Crew) -> None:
        self._crew = crew

    def run(self, *, signals: bool = True) -> None:
        """Works until `stop`, or with `signals` until SIGINT or SIGTERM."""
        crew = self._crew
        with crew.stopped_by_signals(signals):
            finish(crew.prepare())
            for _ in range(crew.concurrency):
                threading.Thread(target=lambda: finish(crew.work()), daemon=True).start()
            finish(crew.supervise())

    def stop(self) -> None:
        """Has `run` take no more jobs, and return once the running ones are done or handed back."""
        self._crew.is_stopping = True


class Client:
    """txspace through a redis-py client, whose pool it borrows from. Threads may share it."""

    def __init__(self, client: "redis.Redis[Any]", *, retry_for: float = RETRY_FOR) -> None:
        self.redis = client
        self._runner = Runner(BlockingDriver(client), retry_for)

    def transaction(self, body: Callable[[Transaction], T], options: Options = Options()) -> T:
        """Calls `body` until its transaction commits, and returns its result.

        An exception rolls back. `body` may run several times, but commits once.
        """
        return finish(self._runner.atomically(self._adapt(body), options))

    @overload
    def transactional(self, body: Callable[Concatenate[Transaction, P], T], /) -> Callable[P, T]:
        ...

    @overload
    def transactional(self, options: Options, /) -> _Decorator:
        ...

    def transactional(self, given: Any, /) -> Any:
        """A decorator, bare or with options: each call of the function is a transaction, which the
        function gets as its first argument."""
        options = given if isinstance(given, Options) else Options()

        def decorate(body: Callable[..., object]) -> Any:
            def call(*args: Any, **kwargs: Any) -> Any:
                return self.transaction(lambda tx: body(tx, *args, **kwargs), options)

            return wraps_without_first(call, body)

        return decorate if given is options else decorate(given)

    def space(self, name: str) -> Space:
        return Space(_space.Space(self._runner, name))

    def queue(self, name: str) -> Queue:
        return Queue(_queue.Queue(self._runner, name))

    def worker(
        self,
        handlers: Mapping[str, Callable[[Transaction, Job], object]],
        *,
        concurrency: int = 1,
        lease: float = 30,
        grace: float = 25,
    ) -> Worker:
        """A worker with a handler for each queue. It serves the first queue that has a job."""
        adapted = {queue: self._adapt(handler) for queue, handler in handlers.items()}
        return Worker(Crew(self._runner, adapted, concurrency, lease, grace))

    def close(self) -> None:
        for pool in pools_of(self.redis):
            pool.disconnect()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _adapt(self, body: Callable[..., T]) -> Callable[..., Awaitable[T]]:
        async def call(txn: Txn, *args: object) -> T:
            result = body(Transaction(txn, self.redis), *args)
            if inspect.iscoroutine(result):
                result.close()
                raise TypeError("an async function needs txspace.asyncio")
            return result

        return call


def connect(
    url: str | Sequence[str] | None = None, *, retry_for: float = RETRY_FOR, **options: Any
) -> Client:
    """A client of one server, or with a list of URLs of a group. `options` are redis-py's.

    The default is the environment's TXSPACE_URL, or else port 6379 on this machine.
    """
    return Client(make_client(redis, url, options), retry_for=retry_for)
