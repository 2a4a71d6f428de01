"""Takes the next job of a worker's queues: by priority, or by turn where a queue is fair."""

import itertools
import math
import time
from collections.abc import Sequence

from ._queue import settings_of
from ._space import Entry, entry_of
from ._transaction import Txn
from ._wire import LONGEST_BLOCK, milliseconds, text

_SETTINGS_LAST = 1.0
_MIXED_BLOCK = 0.2


class Intake:
    """One TAKEANY has one order, so it serves a run of queues that are all fair or all not."""

    def __init__(self, queues: Sequence[str]) -> None:
        self._queues = queues
        self._runs: list[tuple[bool, list[str]]] = []
        self._looked_at = -math.inf

    async def take(self, txn: Txn) -> tuple[str, Entry] | None:
        """A job and its queue, or None after a wait."""
        if time.monotonic() - self._looked_at >= _SETTINGS_LAST:
            await self._look(txn)
        runs = self._runs
        # Only the last run can wait, and the others must not be kept waiting for long.
        block = ["BLOCK", milliseconds(LONGEST_BLOCK if len(runs) == 1 else _MIXED_BLOCK)]
        for run in runs:
            is_fair, queues = run
            words = [len(queues), *queues, *([] if is_fair else ["ORDERBY", "priority", "DESC"])]
            words += ["WITHMETA", *(block if run is runs[-1] else [])]
            if reply := await txn.call("TXSPACE.TAKEANY", *words):
                return text(reply[0]), entry_of(reply[1])
        return None

    async def _look(self, txn: Txn) -> None:
        fair = {queue for queue in self._queues if (await settings_of(txn, queue)).get("fair")}
        runs = itertools.groupby(self._queues, lambda queue: queue in fair)
        self._runs = [(is_fair, list(queues)) for is_fair, queues in runs]
        self._looked_at = time.monotonic()
