"""Makes the redis-py client for a server or a group."""

import os
from collections.abc import Sequence
from typing import Any

from redis.backoff import NoBackoff

RETRY_FOR = 10.0

_DEFAULTS = {
    "decode_responses": True,
    "encoding_errors": "surrogateescape",
    "socket_connect_timeout": 2,
    "socket_timeout": 15,  # Longer than a block or the default lock timeout.
}


def make_client(library: Any, url: str | Sequence[str] | None, options: dict[str, Any]) -> Any:
    """`library` is the module `redis` or `redis.asyncio`."""
    options = {**_DEFAULTS, "retry": library.retry.Retry(NoBackoff(), 0), **options}
    if url is None:
        url = os.environ.get("TXSPACE_URL", "redis://127.0.0.1:6379")
    if isinstance(url, str):
        return library.Redis.from_url(url, **options)
    if not url:
        raise ValueError("a group needs the URL of at least one node")
    nodes = [library.connection.parse_url(node) for node in url]
    addresses = [(node.pop("host", "localhost"), node.pop("port", 6379)) for node in nodes]
    options |= nodes[0]
    if options.pop("connection_class", None):  # The scheme is rediss.
        options["ssl"] = True
    name = options.pop("service_name", "mymaster")
    asking = options | {"db": 0, "socket_timeout": options["socket_connect_timeout"]}
    return library.Sentinel(addresses, sentinel_kwargs=asking).master_for(name, **options)


def pools_of(client: Any) -> list[Any]:
    """The client's pool, and those by which it asks for the leader."""
    group = getattr(client.connection_pool, "sentinel_manager", None)
    return [each.connection_pool for each in [client, *(group.sentinels if group else [])]]
