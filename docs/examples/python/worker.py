"""Takes jobs from the space `jobs`, and appends each one's text in capitals to the list `results`.

The transaction is attached, so the job comes back the moment the connection ends. Each command
names it too, so that none can run by itself on a new connection.
"""

import sys
import time

import redis

from connection import Connection


def as_dict(fields: dict[str, str] | list[str]) -> dict[str, str]:
    """Fields are a map in RESP3, and a flat list in RESP2."""
    return fields if isinstance(fields, dict) else dict(zip(fields[::2], fields[1::2]))


def work_once(server: Connection) -> None:
    txn = server.call("TXSPACE.BEGIN", "LEASE", 30000)
    job = server.call("TXSPACE.TAKE", "jobs", "BLOCK", 5000, "TXN", txn)
    if job is not None:
        try:
            result = as_dict(job[1])["text"].upper()
            server.call("TXSPACE.WITH", txn, "RPUSH", "results", result)
        except (KeyError, redis.ResponseError):
            server.call("TXSPACE.ROLLBACK", "DELAY", 1000, "TXN", txn)
            return
    server.call("TXSPACE.COMMIT", "TXN", txn)


def main(port: int) -> None:
    server = Connection(port)  # Shared with no other thread.
    while True:
        try:
            work_once(server)
        except redis.RedisError as error:
            # A commit in doubt needs no inquiry: either it happened, or the job is back.
            print(error, file=sys.stderr)
            server.disconnect()
            time.sleep(0.1)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: worker.py PORT")
    main(int(sys.argv[1]))
