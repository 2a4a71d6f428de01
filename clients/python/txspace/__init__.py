"""Transactions, spaces, queues and workers for the txspace server. See also `txspace.asyncio`."""

from ._blocking import Client, Queue, Space, Transaction, Worker, connect
from ._queue import Job
from ._space import Entry, Template
from ._transaction import Options
from .errors import (
    AbortedError,
    ConflictError,
    DeadlockError,
    InDoubtError,
    LockedError,
    PermanentError,
    TransientError,
    UnavailableError,
)

__all__ = [
    "AbortedError",
    "Client",
    "ConflictError",
    "DeadlockError",
    "Entry",
    "InDoubtError",
    "Job",
    "LockedError",
    "Options",
    "PermanentError",
    "Queue",
    "Space",
    "Template",
    "Transaction",
    "TransientError",
    "UnavailableError",
    "Worker",
    "connect",
]
