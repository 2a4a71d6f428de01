"""JSON jobs in a space, in the format that docs/clients.md sets out for every language."""

import json
import time
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ._cron import next_time
from ._space import Entry, Space, field_words, schedule_words
from ._transaction import Runner, Session, Txn
from ._wire import Value, mapping, milliseconds, option, text
from .errors import PermanentError


@dataclass(frozen=True)
class Job:
    id: str
    queue: str
    data: Any
    attempts: int
    """How many attempts have failed before this one."""
    group: str | None


def job_of(queue: str, entry: Entry) -> Job:
    try:
        data = json.loads(entry.fields["data"])
    except (KeyError, ValueError):
        raise PermanentError("the job has no JSON in its field data") from None
    return Job(entry.id, queue, data, entry.attempts, entry.fields.get("group"))


def _job_fields(data: Any, priority: int) -> dict[str, Value]:
    return {"data": json.dumps(data, separators=(",", ":"), allow_nan=False), "priority": priority}


class Queue:
    """A queue of jobs. Times are in seconds."""

    def __init__(self, session: Session, name: str) -> None:
        self._session = session
        self.name = name
        self.space = Space(session, name)
        # The braces keep both spaces in one partition.
        self.dead = Space(session, f"{name}:dead" if "{" in name else f"{{{name}}}:dead")

    async def add(
        self,
        data: Any,
        *,
        id: str | None = None,
        delay: float | None = None,
        at: datetime | None = None,
        priority: int = 0,
        group: str | None = None,
    ) -> str | None:
        """Returns the job's id, or None if a job with that `id` is waiting or running."""
        fields = _job_fields(data, priority) | ({} if group is None else {"group": group})
        naming = ["*"] if id is None else [id, "NX", "READ_COMMITTED"]
        words = [*naming, *schedule_words(delay, at), *field_words(fields)]
        reply = await self._session.atomically(
            lambda txn: txn.call("TXSPACE.WRITE", self.name, *words)
        )
        return None if reply is None else text(reply)

    async def repeat(
        self, id: str, cron: str, data: Any = None, *, timezone: str = "UTC", priority: int = 0
    ) -> None:
        """Has workers add a job whenever `cron` is due. It may be called at every start."""
        fields = _job_fields(data, priority) | {"cron": cron, "timezone": timezone}
        first = milliseconds(next_time(cron, timezone, time.time()))

        async def write(txn: Txn) -> None:
            entry = await Space(txn, self.name).read(id=id)
            old = entry.fields if entry else {}
            is_same = (old.get("cron"), old.get("timezone")) == (cron, timezone)
            await _write_schedule(txn, self.name, id, fields, old["next"] if is_same else first)

        await self._session.atomically(write)

    async def remove(self, id: str) -> bool:
        """Cancels a job or a schedule, and says whether there was one."""
        return await self.space.take(id=id) is not None

    async def retry(self, id: str) -> bool:
        """Queues a dead job again. False if there is none, or its id is in the queue already."""

        async def move(txn: Txn) -> bool:
            queue = Queue(txn, self.name)
            entry = await queue.dead.read(id=id)
            if (
                entry is None
                or await queue.space.write(entry.fields, id=id, if_absent=True) is None
            ):
                return False
            return await queue.dead.take(id=id) is not None

        return await self._session.atomically(move)

    async def configure(
        self,
        *,
        attempts: int = 10,
        backoff: tuple[float, float] = (1, 3600),
        group_limit: int | None = None,
        fair: bool = False,
        rate: tuple[int, float] | None = None,
        partitioned: bool = False,
    ) -> None:
        """States all of the queue's settings. `rate` is so many jobs in so many seconds."""
        if partitioned:
            await self._session.call("TXSPACE.DEFINE", self.dead.name, "PARTITIONED")
        layout = ["PARTITIONED"] if partitioned else ["GROUPBY", "group"]
        words = [*layout, *option("LIMIT", group_limit), *(["FAIR"] if fair else [])]
        words += ["BACKOFF", *map(milliseconds, backoff), "JITTER"]
        words += ["MAXATTEMPTS", attempts, "DEADLETTER", self.dead.name]
        words += ["RATE", rate[0], milliseconds(rate[1])] if rate else []
        await self._session.call("TXSPACE.DEFINE", self.name, *words)


async def _write_schedule(
    txn: Txn, queue: str, id: str, fields: dict[str, Value], due: Value
) -> None:
    await txn.call("TXSPACE.WRITE", queue, id, "AT", due, *field_words(fields | {"next": due}))


async def advance_schedule(txn: Txn, queue: str, schedule: Entry) -> None:
    """Adds the job of a schedule that was taken, and puts the schedule back for its next time."""
    fields = schedule.fields
    # Counting from `next` as well keeps a slow clock from choosing the same time again.
    after = max(time.time(), int(fields["next"]) / 1000)
    due = milliseconds(next_time(fields["cron"], fields["timezone"], after))
    await Space(txn, queue).write({name: fields[name] for name in ("data", "priority")})
    await _write_schedule(txn, queue, schedule.id, {**fields}, due)


async def settings_of(session: Session, queue: str) -> dict[str, Any]:
    return mapping(await session.call("TXSPACE.INFO", queue) or [])


async def configure_if_new(runner: Runner, queue: str) -> None:
    """Gives the default settings to a queue that has none."""

    async def has_settings(session: Session) -> bool:
        info = await settings_of(session, queue)
        return any(info.get(name) for name in ("groupby", "backoff-max-ms", "maxattempts", "rate"))

    async def configure(txn: Txn) -> None:
        await txn.call("TXSPACE.LOCK", queue, "EXCLUSIVE")
        if not await has_settings(txn):
            await Queue(txn, queue).configure()

    if not await has_settings(runner):
        await runner.atomically(configure)
