"""What redis-tests/clients/packages.tcl drives: program.py transfer|produce|work PORT[,PORT] ..."""

import sys
import time

import txspace

action, ports, *arguments = sys.argv[1:]
urls = [f"redis://:secret@127.0.0.1:{port}" for port in ports.split(",")]
db = txspace.connect(urls if len(urls) > 1 else f"redis://127.0.0.1:{ports}")


@db.transactional
def transfer(tx: txspace.Transaction, source: str, target: str, amount: int) -> str:
    if tx.decrby(source, amount) < 0:
        raise ValueError("not enough funds")
    tx.incrby(target, amount)
    return "done"


def handle(tx: txspace.Transaction, job: txspace.Job) -> None:
    tx.rpush("results", job.data["text"].upper())
    if "hold" in job.data:
        db.redis.incr("holding")
        while not db.redis.exists("go"):
            time.sleep(0.01)
    if job.attempts < job.data.get("failures", 0):
        raise ValueError("no paper")
    if "hopeless" in job.data:
        raise txspace.PermanentError("no printer")


if action == "transfer":
    print(transfer(arguments[0], arguments[1], int(arguments[2])))
elif action == "produce":
    for line in sys.stdin:
        db.queue("jobs").add({"text": line.strip()})
        print("added", line.strip(), flush=True)
else:
    concurrency, lease, grace = map(int, arguments)
    handlers = {"urgent": handle, "jobs": handle}
    db.worker(handlers, concurrency=concurrency, lease=lease / 1000, grace=grace / 1000).run()
