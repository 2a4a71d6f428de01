"""A connection that sends each request once, and never comes back after a break."""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple

import redis

from ._driver import Driver
from .errors import UnavailableError, typed


class Request(NamedTuple):
    """`command` and `options` tell redis-py how to convert the reply."""

    words: list[Any]
    command: str = ""
    options: dict[str, Any] = {}


class Connection:
    """It is on loan from the pool."""

    def __init__(self, driver: Driver, raw: Any) -> None:
        self._driver = driver
        self._raw = raw
        self._in_use = asyncio.Lock()  # For gather. A single caller needs no event loop for it.
        self.is_broken = False
        self.is_in_transaction = False

    async def send(self, words: list[Any]) -> Any:
        return only_reply(await self.send_all([Request(words)]))

    async def send_all(self, requests: Sequence[Request]) -> list[Any]:
        """One round trip. An error reply is returned in its place, and a break is raised."""
        async with self._in_use:
            if self.is_broken:
                raise UnavailableError("the connection is broken")
            try:
                await self._driver.send(self._raw, [request.words for request in requests])
                return [await self._receive(request) for request in requests]
            except redis.DataError:  # An argument could not be encoded, so nothing was sent.
                raise
            except BaseException as error:
                self.is_broken = True  # Replies may still be on their way.
                if isinstance(error, redis.RedisError):
                    raise typed(error) from None
                raise

    async def release(self) -> None:
        is_reusable = not (self.is_broken or self.is_in_transaction)
        self.is_broken = True  # A task that was left behind must not disturb the next borrower.
        await self._driver.release(self._raw, is_reusable)

    async def _receive(self, request: Request) -> Any:
        try:
            return await self._driver.receive(self._raw, request.command, request.options)
        except redis.ResponseError as error:
            problem = typed(error)
            if isinstance(problem, UnavailableError):  # As when the server has ceased to lead.
                raise
            return problem


def only_reply(replies: list[Any]) -> Any:
    if isinstance(replies[0], redis.ResponseError):
        raise replies[0]
    return replies[0]
