"""Arguments and replies, for either protocol and whether or not the client decodes."""

import math
from typing import Any

Value = str | bytes | int | float

# No command blocks for longer, so that a socket's timeout can tell when the server has vanished.
LONGEST_BLOCK = 5.0


def text(value: Any) -> str:
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)


def mapping(reply: Any) -> dict[str, Any]:
    pairs = reply.items() if isinstance(reply, dict) else zip(reply[::2], reply[1::2])
    return {text(name): value for name, value in pairs}


def milliseconds(seconds: float) -> int:
    return math.ceil(seconds * 1000)


def option(keyword: str, value: Value | None) -> list[Value]:
    return [] if value is None else [keyword, value]


def time_option(keyword: str, seconds: float | None) -> list[Value]:
    return [] if seconds is None else [keyword, milliseconds(seconds)]
