"""program.py, on asyncio."""

import asyncio
import sys

import txspace
import txspace.asyncio

action, ports, *arguments = sys.argv[1:]
urls = [f"redis://:secret@127.0.0.1:{port}" for port in ports.split(",")]
db = txspace.asyncio.connect(urls if len(urls) > 1 else f"redis://127.0.0.1:{ports}")


@db.transactional
async def transfer(tx: txspace.asyncio.Transaction, source: str, target: str, amount: int) -> str:
    if await tx.decrby(source, amount) < 0:
        raise ValueError("not enough funds")
    await tx.incrby(target, amount)
    return "done"


async def handle(tx: txspace.asyncio.Transaction, job: txspace.Job) -> None:
    await tx.rpush("results", job.data["text"].upper())
    if "hold" in job.data:
        await db.redis.incr("holding")
        while not await db.redis.exists("go"):
            await asyncio.sleep(0.01)
    if job.attempts < job.data.get("failures", 0):
        raise ValueError("no paper")
    if "hopeless" in job.data:
        raise txspace.PermanentError("no printer")


async def main() -> None:
    async with db:
        if action == "transfer":
            print(await transfer(arguments[0], arguments[1], int(arguments[2])))
        elif action == "produce":
            for line in sys.stdin:
                await db.queue("jobs").add({"text": line.strip()})
                print("added", line.strip(), flush=True)
        else:
            concurrency, lease, grace = map(int, arguments)
            handlers = {"urgent": handle, "jobs": handle}
            await db.worker(
                handlers, concurrency=concurrency, lease=lease / 1000, grace=grace / 1000
            ).run()


asyncio.run(main())
