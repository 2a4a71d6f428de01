"""Moves an amount from one key to another, exactly once or not at all.

The transaction is detached, so it does not matter which connection of a pool carries each command.
"""

import contextlib
import random
import sys
import time
from collections.abc import Callable

import redis

from connection import BROKEN, Connection

ATTEMPTS = 10
PASSING = ("LOCKED ", "DEADLOCK ", "CONFLICT ", "TXABORTED ")


class NotDone(Exception):
    """The transaction did not commit, or nobody knows whether it did."""


def back_off(attempt: int) -> None:
    time.sleep(random.uniform(0.5, 1) * 0.005 * 2**attempt)


def commit(server: Connection, txn: str) -> None:
    """COMMIT is the one command to send again: it replies OK if the first one got through."""
    for attempt in range(ATTEMPTS):
        with contextlib.suppress(*BROKEN):
            server.call("TXSPACE.COMMIT", "TXN", txn)
            return
        back_off(attempt)
    raise NotDone(f"in doubt: ask TXSPACE.STATUS {txn}")


def try_once(server: Connection, body: Callable[[str], None]) -> None:
    txn = server.call("TXSPACE.BEGIN", "DETACHED", "LEASE", 10000)
    try:
        body(txn)
    except Exception:
        with contextlib.suppress(redis.RedisError):  # Then the lease rolls it back.
            server.call("TXSPACE.ROLLBACK", "TXN", txn)
        raise
    commit(server, txn)


def in_transaction(server: Connection, body: Callable[[str], None]) -> None:
    """Calls `body` with the id of a new transaction, until one commits."""
    for attempt in range(ATTEMPTS):
        try:
            return try_once(server, body)
        except redis.RedisError as error:
            if not isinstance(error, BROKEN) and not str(error).startswith(PASSING):
                raise
        back_off(attempt)
    raise NotDone("gave up")


def transfer(server: Connection, source: str, target: str, amount: int) -> None:
    def move(txn: str) -> None:
        if server.call("TXSPACE.WITH", txn, "DECRBY", source, amount) < 0:
            raise NotDone("not enough funds")
        server.call("TXSPACE.WITH", txn, "INCRBY", target, amount)

    in_transaction(server, move)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit("usage: transfer.py PORT FROM TO AMOUNT")
    try:
        transfer(Connection(int(sys.argv[1])), sys.argv[2], sys.argv[3], int(sys.argv[4]))
    except (NotDone, redis.RedisError) as problem:
        sys.exit(str(problem))
    print("done")
