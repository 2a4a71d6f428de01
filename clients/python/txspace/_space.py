"""Entries that are written, read and taken by template."""

import math
import time
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from types import EllipsisType
from typing import Any, Literal

from ._transaction import Session
from ._wire import LONGEST_BLOCK, Value, mapping, milliseconds, option, text, time_option

Template = Mapping[str, Value | Mapping[str, Value]]
"""What the fields must be: `{"kind": "mail", "size": {"gte": 1, "lt": 10}}`."""

State = Literal["ready", "taken", "delayed"]

_OPERATORS = {"ne": "!=", "lt": "<", "lte": "<=", "gt": ">", "gte": ">=", "prefix": "PREFIX"}


@dataclass(frozen=True)
class Entry:
    id: str
    fields: dict[str, str]
    version: int
    attempts: int
    state: str | None = None
    """Only from `browse`: ready, taken or delayed."""
    reason: str | None = None
    """Only from `browse`: why the latest attempt failed."""


def entry_of(reply: Any) -> Entry:
    fields = {name: text(value) for name, value in mapping(reply[1]).items()}
    meta = mapping(reply[2])
    notes = {name: text(meta[name]) for name in ("state", "reason") if meta.get(name) is not None}
    return Entry(text(reply[0]), fields, meta["version"], meta["attempts"], **notes)


def field_words(fields: Mapping[str, Value]) -> list[Value]:
    return ["FIELDS", len(fields), *(word for pair in fields.items() for word in pair)]


def schedule_words(delay: float | None, at: datetime | None) -> list[Value]:
    return time_option("DELAY", delay) + time_option("AT", at.timestamp() if at else None)


def _where(template: Template | None) -> list[Value]:
    words: list[Value] = []
    for field, wanted in (template or {}).items():
        if not isinstance(wanted, Mapping):
            words += ["WHERE", field, "=", wanted]
        elif not wanted or not wanted.keys() <= _OPERATORS.keys():
            raise ValueError(f"the conditions on {field!r} must be of {', '.join(_OPERATORS)}")
        else:
            for operator, value in wanted.items():
                words += ["WHERE", field, _OPERATORS[operator], value]
    return words


def _query(
    template: Template | None, id: str | EllipsisType, order_by: str | None, descending: bool
) -> list[Value]:
    if id is None:  # As from an `add` that added nothing. It must not come to mean any entry.
        raise TypeError("id must not be None")
    named: list[Value] = [] if isinstance(id, EllipsisType) else ["ID", id]
    order: list[Value] = ["ORDERBY", order_by, "DESC" if descending else "ASC"] if order_by else []
    return named + _where(template) + order


class Space:
    """A space. Times are in seconds, and `wait=math.inf` waits for ever."""

    def __init__(self, session: Session, name: str) -> None:
        self._session = session
        self.name = name

    async def write(
        self,
        fields: Mapping[str, Value],
        *,
        id: str | None = None,
        if_absent: bool = False,
        if_version: int | None = None,
        delay: float | None = None,
        at: datetime | None = None,
        lease: float | None = None,
    ) -> str | None:
        """Stores or replaces an entry. Returns its id, or None if `if_absent` found one."""
        words = ["*" if id is None else id, *(["NX"] if if_absent else [])]
        options = option("IFVERSION", if_version) + time_option("LEASE", lease)
        options += schedule_words(delay, at) + field_words(fields)
        reply = await self._session.atomically(
            lambda txn: txn.call("TXSPACE.WRITE", self.name, *words, *options),
            retries_conflicts=if_version is None,  # A version that is past never comes back.
        )
        return None if reply is None else text(reply)

    async def read(
        self,
        template: Template | None = None,
        *,
        id: str | EllipsisType = ...,
        order_by: str | None = None,
        descending: bool = False,
        wait: float = 0,
    ) -> Entry | None:
        """The first match, or None if there is none within `wait`."""
        found = await self._read(_query(template, id, order_by, descending), 1, wait)
        return found[0] if found else None

    async def take(
        self,
        template: Template | None = None,
        *,
        id: str | EllipsisType = ...,
        order_by: str | None = None,
        descending: bool = False,
        wait: float = 0,
    ) -> Entry | None:
        """As `read`, and removes the entry."""
        found = await self._take(_query(template, id, order_by, descending), 1, wait)
        return found[0] if found else None

    async def read_many(
        self,
        template: Template | None = None,
        *,
        limit: int | None = None,
        order_by: str | None = None,
        descending: bool = False,
        wait: float = 0,
    ) -> list[Entry]:
        """All matches, or the first `limit`."""
        return await self._read(_query(template, ..., order_by, descending), limit, wait)

    async def take_many(
        self,
        template: Template | None = None,
        *,
        limit: int | None = None,
        order_by: str | None = None,
        descending: bool = False,
        wait: float = 0,
    ) -> list[Entry]:
        """As `read_many`, and removes the entries."""
        return await self._take(_query(template, ..., order_by, descending), limit, wait)

    async def count(self, template: Template | None = None) -> int:
        return int(await self._session.call("TXSPACE.COUNT", self.name, *_where(template)))

    async def browse(
        self, template: Template | None = None, *, state: State | None = None
    ) -> AsyncIterator[Entry]:
        """Every committed match, taken and delayed ones too. It neither locks nor waits."""
        words = [*_where(template), *option("STATE", state), "COUNT", 100]
        cursor = "0"
        while True:
            reply = await self._session.call("TXSPACE.BROWSE", self.name, cursor, *words)
            for entry in reply[1]:
                yield entry_of(entry)
            if (cursor := text(reply[0])) == "0":
                return

    async def _read(self, query: list[Value], limit: int | None, wait: float) -> list[Entry]:
        deadline = time.monotonic() + wait
        return await _find(self._session, ["TXSPACE.READ", self.name, *query], limit, deadline)

    async def _take(self, query: list[Value], limit: int | None, wait: float) -> list[Entry]:
        deadline = time.monotonic() + wait
        return await self._session.atomically(
            lambda txn: _find(txn, ["TXSPACE.TAKE", self.name, *query], limit, deadline)
        )


async def _find(
    session: Session, command: list[Value], limit: int | None, deadline: float
) -> list[Entry]:
    words = [*command, "COUNT", "ALL" if limit is None else limit, "WITHMETA"]
    left = math.inf
    while left > LONGEST_BLOCK:
        left = deadline - time.monotonic()
        block = ["BLOCK", milliseconds(min(left, LONGEST_BLOCK))] if left > 0 else []
        if found := await session.call(*words, *block):
            return [entry_of(entry) for entry in found]
    return []
