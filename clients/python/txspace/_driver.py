"""All that differs between plain redis-py and redis.asyncio.

The rest of the package is written once, as coroutines. Under `BlockingDriver` they never suspend,
so `finish` runs one to its end without an event loop.
"""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import AsyncIterator, Coroutine, Sequence
from typing import Any, AsyncContextManager, Protocol, TypeVar, cast

import redis

T = TypeVar("T")

# redis-py wants a command's name with a request for a connection until 5.3, and none from then on.
_POOL_ARGUMENTS = ("TXSPACE.BEGIN",) if cast(Any, redis).VERSION[:2] < (5, 3) else ()


class Driver(Protocol):
    async def acquire(self) -> Any:
        """A connection of redis-py's, out of its pool."""

    async def release(self, connection: Any, is_reusable: bool) -> None:
        """Puts it back, disconnected unless it is reusable."""

    async def send(self, connection: Any, requests: Sequence[Sequence[Any]]) -> None:
        """Sends them once, in one piece."""

    async def receive(self, connection: Any, command: str, options: dict[str, Any]) -> Any:
        """The next reply, converted as redis-py does for `command`."""

    async def sleep(self, seconds: float) -> None:
        """Lets time pass."""

    def turn(self) -> AsyncContextManager[None]:
        """Keeps a crowd of callers from opening a connection each."""


def finish(coroutine: Coroutine[Any, Any, T]) -> T:
    try:
        coroutine.send(None)
    except StopIteration as end:
        return cast(T, end.value)
    raise AssertionError("a blocking call suspended")


class BlockingDriver:
    def __init__(self, client: Any) -> None:
        self._client = client

    async def acquire(self) -> Any:
        return self._client.connection_pool.get_connection(*_POOL_ARGUMENTS)

    async def release(self, connection: Any, is_reusable: bool) -> None:
        if not is_reusable:
            connection.disconnect()
        self._client.connection_pool.release(connection)

    async def send(self, connection: Any, requests: Sequence[Sequence[Any]]) -> None:
        connection.send_packed_command(connection.pack_commands(requests))

    async def receive(self, connection: Any, command: str, options: dict[str, Any]) -> Any:
        return self._client.parse_response(connection, command, **options)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def turn(self) -> AsyncContextManager[None]:
        return contextlib.nullcontext()  # There are no more callers than threads.


class AsyncDriver:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._gate = _Gate()

    async def acquire(self) -> Any:
        return await self._client.connection_pool.get_connection(*_POOL_ARGUMENTS)

    async def release(self, connection: Any, is_reusable: bool) -> None:
        try:
            if not is_reusable:
                with contextlib.suppress(redis.TimeoutError):
                    await connection.disconnect()
        finally:
            await self._client.connection_pool.release(connection)

    async def send(self, connection: Any, requests: Sequence[Sequence[Any]]) -> None:
        await connection.send_packed_command(connection.pack_commands(requests))

    async def receive(self, connection: Any, command: str, options: dict[str, Any]) -> Any:
        return await self._client.parse_response(connection, command, **options)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def turn(self) -> AsyncContextManager[None]:
        return self._gate.turn()


class _Gate:
    """Lets `WIDTH` callers in at a time, and one more whenever nobody has left for `STALL` seconds:
    those inside may be waiting for one who is outside."""

    WIDTH = 32
    STALL = 0.05

    def __init__(self) -> None:
        self._inside = 0
        self._line: deque[asyncio.Event] = deque()
        self._timer: asyncio.TimerHandle | None = None

    @contextlib.asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        admitted = asyncio.Event()
        self._line.append(admitted)
        if self._inside < self.WIDTH:
            self._admit()
        elif self._timer is None:
            self._watch()
        try:
            await admitted.wait()
            yield
        finally:
            if admitted.is_set():
                self._inside -= 1
            else:
                self._line.remove(admitted)
            if self._inside < self.WIDTH:
                self._admit()

    def _admit(self) -> None:
        if self._line:
            self._inside += 1
            self._line.popleft().set()
        self._watch()

    def _watch(self) -> None:
        if self._timer:
            self._timer.cancel()
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(self.STALL, self._admit) if self._line else None
