"""A redis-py client that reconnects, but never sends a command twice."""

from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

# After one of these, the command may or may not have run.
BROKEN = (redis.ConnectionError, redis.TimeoutError)


class Connection:
    def __init__(self, port: int) -> None:
        self._client: Any = redis.Redis(
            host="127.0.0.1",
            port=port,
            decode_responses=True,
            retry=Retry(NoBackoff(), retries=0),
            socket_timeout=15,  # Longer than any BLOCK or lock timeout in use.
        )

    def call(self, *words: str | int) -> Any:
        return self._client.execute_command(*words)

    def disconnect(self) -> None:
        self._client.connection_pool.disconnect()
