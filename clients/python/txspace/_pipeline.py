"""redis-py's pipelines, sent within a transaction that is open already."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import redis.asyncio.client
import redis.client

from ._driver import finish
from ._transaction import Txn

if TYPE_CHECKING:
    _Blocking = redis.client.Pipeline[str]
    _Async = redis.asyncio.client.Pipeline[str]
else:
    _Blocking = redis.client.Pipeline
    _Async = redis.asyncio.client.Pipeline


class BlockingPipeline(_Blocking):
    def __init__(self, txn: Txn, client: Any) -> None:
        super().__init__(client.connection_pool, client.response_callbacks, False, None)
        self._txn = txn

    def immediate_execute_command(self, *args: Any, **options: Any) -> Any:
        return finish(_call_now(self._txn, self, args, options))

    def execute(self, raise_on_error: bool = True) -> list[Any]:
        try:
            return finish(_call_queued(self._txn, self, raise_on_error))
        finally:
            self.reset()


class AsyncPipeline(_Async):
    def __init__(self, txn: Txn, client: Any) -> None:
        super().__init__(client.connection_pool, client.response_callbacks, False, None)
        self._txn = txn

    async def immediate_execute_command(self, *args: Any, **options: Any) -> Any:
        return await _call_now(self._txn, self, args, options)

    async def execute(self, raise_on_error: bool = True) -> list[Any]:
        try:
            return await _call_queued(self._txn, self, raise_on_error)
        finally:
            await self.reset()


async def _call_now(txn: Txn, pipeline: Any, words: Sequence[Any], options: dict[str, Any]) -> Any:
    """WATCH locks its keys, so there is never a change for it to find."""
    if words[0] not in ("WATCH", "UNWATCH"):
        return await txn.call(*words, **options)
    for key in words[1:]:
        await txn.call("TXSPACE.LOCK", key, "UPGRADABLE")
    pipeline.watching = words[0] == "WATCH"
    return True


async def _call_queued(txn: Txn, pipeline: Any, raise_on_error: bool) -> list[Any]:
    for script in pipeline.scripts:
        await txn.call("SCRIPT LOAD", script.script)
    replies = await txn.call_all(pipeline.command_stack)
    for reply in replies:
        if raise_on_error and isinstance(reply, redis.ResponseError):
            raise reply
    return replies
