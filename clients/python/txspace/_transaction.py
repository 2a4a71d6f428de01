"""Runs a transaction until it has committed exactly once."""

import contextlib
import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeVar

import redis
from redis.client import EMPTY_RESPONSE

from ._connection import Connection, Request, only_reply
from ._driver import Driver
from ._wire import Value, text, time_option
from .errors import (
    AbortedError,
    ConflictError,
    InDoubtError,
    TransientError,
    UnavailableError,
    typed,
)

T = TypeVar("T")

Isolation = Literal["read_uncommitted", "read_committed", "repeatable_read", "serializable"]
Command = tuple[Sequence[Any], dict[str, Any]]  # Its words, and redis-py's options.

# These name their transaction with TXN, where data commands are wrapped in TXSPACE.WITH.
_CONTROL = {
    f"TXSPACE.{name}" for name in "COMMIT ROLLBACK SAVEPOINT RELEASE RENEW LOCK UNLOCK".split()
}
# These touch no data, so TXSPACE.WITH refuses them.
_DATALESS = {"SCRIPT", "PING", "ECHO", "TIME", "INFO", "TXSPACE.INFO"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a transaction runs. Times are in seconds, and None is the server's default."""

    isolation: Isolation | None = None
    for_update: bool = True
    lock_timeout: float | None = None
    lease: float | None = None
    unsynced: bool = False

    def words(self) -> list[Value]:
        words: list[Value] = [self.isolation] if self.isolation else []
        words += ["UPGRADABLE_READ"] if self.for_update else []
        words += ["UNSYNCED"] if self.unsynced else []
        words += time_option("LOCKTIMEOUT", self.lock_timeout)
        return words + time_option("LEASE", self.lease)


class Session(Protocol):
    """Where a space or a queue sends its commands: a transaction, or the client itself."""

    async def call(self, *words: Any) -> Any:
        """For a command that does no harm if it runs twice."""

    async def atomically(
        self, body: Callable[["Txn"], Awaitable[T]], *, retries_conflicts: bool = True
    ) -> T:
        """Runs `body` in this transaction, or in one of its own."""


class Txn:
    """One try. Each command names the transaction, so none can ever commit by itself."""

    def __init__(self, connection: Connection, id: str) -> None:
        self.id = id
        self.failure: redis.RedisError | None = None  # Why it cannot commit, even if caught.
        self.has_sent_commit = False
        self._connection = connection
        self._has_ended = False

    async def call(self, *words: Any, **options: Any) -> Any:
        return only_reply(await self.call_all([(words, options)]))

    async def call_all(self, commands: Sequence[Command]) -> list[Any]:
        """One round trip. An error reply is returned in its place."""
        if self._has_ended:
            raise RuntimeError("the transaction has ended")
        requests = [self._request(*command) for command in commands]
        try:
            replies = await self._connection.send_all(requests)
        except UnavailableError as error:
            self.failure = error
            raise
        for request, reply in zip(requests, replies):
            if not isinstance(reply, redis.ResponseError):
                self.failure = self.failure if request.words[0] in _DATALESS else None
            elif self.failure is None or not isinstance(reply, AbortedError):
                self.failure = reply
        return [
            options.get(EMPTY_RESPONSE, reply) for (_, options), reply in zip(commands, replies)
        ]

    async def atomically(
        self, body: Callable[["Txn"], Awaitable[T]], *, retries_conflicts: bool = True
    ) -> T:
        return await body(self)

    async def commit(self) -> None:
        self.has_sent_commit = not self._connection.is_broken
        try:
            await self.call("TXSPACE.COMMIT")
        except AbortedError as error:
            raise self.failure or error from None
        finally:
            self._has_ended = True
        self._connection.is_in_transaction = False

    async def rollback(self, *words: Value) -> None:
        """Never fails: if the server does not hear it, closing the connection rolls back."""
        self._has_ended = True
        with contextlib.suppress(redis.RedisError):
            await self._connection.send(["TXSPACE.ROLLBACK", *words])
            self._connection.is_in_transaction = False

    def abandon(self) -> None:
        self._has_ended = True

    def _request(self, words: Sequence[Any], options: dict[str, Any]) -> Request:
        if EMPTY_RESPONSE in options:  # redis-py hides the error of `mget([])`, but it would count.
            return Request(["PING"])
        command = text(words[0])
        name, *subcommand = command.split()  # redis-py gives both in one word.
        sent = [name.upper(), *subcommand, *words[1:]]
        if sent[0] in _CONTROL:
            sent += ["TXN", self.id]
        elif sent[0] not in _DATALESS:
            sent = ["TXSPACE.WITH", self.id, *sent]
        # `keys` is only for redis-py's cache, which must not serve these reads.
        return Request(sent, command, {key: options[key] for key in options if key != "keys"})


class Backoff:
    """Random pauses that grow, for `patience` seconds from the first."""

    def __init__(self, driver: Driver, patience: float) -> None:
        self._driver = driver
        self._patience = patience
        self._deadline: float | None = None
        self._longest = 0.004

    async def pause(self) -> bool:
        """False, at once, when the time is up."""
        if self._deadline is None:
            self._deadline = time.monotonic() + self._patience
        if time.monotonic() >= self._deadline:
            return False
        await self._driver.sleep(random.uniform(0, self._longest))
        self._longest = min(2 * self._longest, 0.5)
        return True


class Runner:
    """The session outside any transaction."""

    def __init__(self, driver: Driver, retry_for: float) -> None:
        self.driver = driver
        self._retry_for = retry_for

    @contextlib.asynccontextmanager
    async def _connection(self) -> AsyncIterator[Connection]:
        try:
            raw = await self.driver.acquire()
        except redis.RedisError as error:
            raise typed(error) from None
        connection = Connection(self.driver, raw)
        try:
            yield connection
        finally:
            await connection.release()

    @contextlib.asynccontextmanager
    async def begin(self, options: Options) -> AsyncIterator[Txn]:
        """A transaction that is rolled back at the end of the block, unless it has ended."""
        async with self._connection() as connection:
            connection.is_in_transaction = True  # Even a refused BEGIN leaves it so.
            txn = Txn(connection, text(await connection.send(["TXSPACE.BEGIN", *options.words()])))
            try:
                yield txn
            except Exception:
                await txn.rollback()
                raise
            finally:
                txn.abandon()

    async def call_once(self, *words: Any) -> Any:
        async with self._connection() as connection:
            return await connection.send(list(words))

    async def call(self, *words: Any) -> Any:
        backoff = Backoff(self.driver, self._retry_for)
        while True:
            try:
                async with self.driver.turn():
                    return await self.call_once(*words)
            except TransientError:
                if not await backoff.pause():
                    raise

    async def atomically(
        self,
        body: Callable[[Txn], Awaitable[T]],
        options: Options = Options(),
        *,
        retries_conflicts: bool = True,
    ) -> T:
        backoff = Backoff(self.driver, self._retry_for)
        while True:
            txn = None
            try:
                async with self.driver.turn(), self.begin(options) as txn:
                    result = await body(txn)
                    await txn.commit()
                    return result
            except Exception as error:
                # Only this transaction's own trouble counts, whatever `body` has made of it.
                cause = txn.failure if txn else error
                if txn and isinstance(cause, UnavailableError):
                    status = await self._settle(txn.id)
                    if txn.has_sent_commit and status == "committed":
                        return result
                    if txn.has_sent_commit and status != "aborted":
                        raise InDoubtError(txn.id) from error
                    if status is None:
                        raise
                if isinstance(cause, ConflictError) and not retries_conflicts:
                    raise
                if not isinstance(cause, TransientError) or not await backoff.pause():
                    raise

    async def _settle(self, id: str) -> str | None:
        """How a transaction that lost its connection has ended; None if no server answers."""
        with contextlib.suppress(redis.RedisError):
            # The server may not have noticed yet. This is refused if it has committed.
            with contextlib.suppress(redis.ResponseError):
                await self.call("TXSPACE.ROLLBACK", "TXN", id)
            return text(await self.call("TXSPACE.STATUS", id))
        return None
