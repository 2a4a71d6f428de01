"""What can go wrong. Any other error of the server arrives as redis-py raises it."""

import redis


class TransientError(redis.RedisError):
    """Nothing was committed, and another try may succeed."""


class DeadlockError(TransientError, redis.ResponseError):
    """The server aborted the transaction to break a cycle of waits."""


class LockedError(TransientError, redis.ResponseError):
    """A lock was not to be had in time."""


class ConflictError(TransientError, redis.ResponseError):
    """Another transaction changed an entry first."""


class AbortedError(TransientError, redis.ResponseError):
    """The transaction was ended from outside, as by its lease or an operator."""


class UnavailableError(TransientError, redis.ConnectionError):
    """The connection broke, or the server cannot serve now."""


class InDoubtError(redis.RedisError):
    """The reply to a commit was lost, and no server could say whether it took effect."""

    def __init__(self, transaction_id: str) -> None:
        super().__init__(transaction_id)
        self.transaction_id = transaction_id

    def __str__(self) -> str:
        return f"the commit is in doubt: ask TXSPACE.STATUS {self.transaction_id}"


class PermanentError(Exception):
    """Raised by a handler to send its job to the dead letters without another attempt."""


_BY_CODE: dict[str, type[TransientError]] = {
    "DEADLOCK": DeadlockError,
    "LOCKED": LockedError,
    "CONFLICT": ConflictError,
    "TXABORTED": AbortedError,
    "UNAVAILABLE": UnavailableError,
}


def typed(error: redis.RedisError) -> redis.RedisError:
    """The error of this module that stands for one of redis-py's, or else that one itself."""
    if isinstance(error, redis.AuthenticationError):
        return error
    if isinstance(error, (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError)):
        return UnavailableError(str(error))
    kind = _BY_CODE.get(str(error).partition(" ")[0])
    return kind(str(error)) if kind else error
