"""What is compared with what, table by table of docs/performance.md."""

from dataclasses import dataclass, replace
from typing import Optional

from servers import Disk

RATE, CPU, BYTES = "per_second", "server_cpu_ns", "bytes_each"
MEDIAN, P99, PAUSE = "p50_ms", "p99_ms", "max_ms"
RESTART, COMPACTED = "restart_seconds", "compacted_seconds"
UNITS = {RATE: "/s", CPU: " ns", BYTES: " bytes", RESTART: " s", COMPACTED: " s"}
UNITS |= {MEDIAN: " ms", P99: " ms", PAUSE: " ms"}


@dataclass(frozen=True)
class Side:
    server: str  # txspace, valkey, floor or postgres
    arguments: str = ""  # of the load generator
    generator: str = "txspace-benchmark"
    beside: str = ""  # the arguments of a txspace-benchmark that runs meanwhile


@dataclass(frozen=True)
class Comparison:
    name: str
    title: str
    figure: str  # a column of txspace-benchmark's CSV, or another of UNITS
    ours: Side
    other: Optional[Side]
    disk: Disk = Disk.NONE
    rounds: int = 3
    seconds: float = 1  # of a run whose work has no end of its own
    is_charted: bool = False


def versus(name: str, title: str, figure: str, ours: str, theirs: str = "") -> Comparison:
    return Comparison(name, title, figure, Side("txspace", ours), Side("valkey", theirs or ours))


def work(name: str, title: str, ours: str, theirs: str, *disks: Disk) -> list[Comparison]:
    row = replace(versus(name, title, RATE, ours, theirs), rounds=9, seconds=0.5, is_charted=True)
    return [
        replace(row, name=f"{name}-{disk.name.lower()}", title=f"{title}, {disk.value}", disk=disk)
        for disk in disks
    ]


def cpu(title: str, ours: str, theirs: str = "", rounds: int = 3) -> Comparison:
    row = versus(f"cpu-{ours}", title, CPU, f"{ours} -P 32", f"{theirs or ours} -P 32")
    return replace(row, rounds=rounds, seconds=0.5)


def memory(title: str, ours: str, theirs: str = "") -> Comparison:
    return replace(cpu(title, ours, theirs), name=f"memory-{ours}", figure=BYTES, rounds=1)


def by(generator: str, row: Comparison) -> Comparison:
    other = row.other and replace(row.other, generator=generator)
    return replace(row, ours=replace(row.ours, generator=generator), other=other)


def stock(test: str, pipeline: int) -> Comparison:
    arguments = f"-t {test} -P {pipeline} -r 1000000 -n {100000 if pipeline == 1 else 1000000}"
    row = versus(
        f"stock-{test}-{pipeline}", f"{test.upper()}, pipeline {pipeline}", RATE, arguments
    )
    return by("redis-benchmark", row)


def recovery(name: str, title: str, figure: str) -> Comparison:
    row = versus(f"recovery-{name}", title, figure, "1000000")
    return by("recovery", replace(row, disk=Disk.FAST, rounds=1))


def growth(workload: str, title: str, small: int, pipelines: tuple[int, ...]) -> list[Comparison]:
    sizes = small, 100 * small
    rows = []
    for pipeline in pipelines:
        few, many = (Side("txspace", f"{workload} -P {pipeline} -r {size}") for size in sizes)
        name, label = f"growth-{workload}-{pipeline}", f"{title} | {sizes[0]:,} to {sizes[1]:,}"
        rows.append(Comparison(name, label, CPU, few, many, rounds=1, seconds=0.3))
    return rows


def alone(name: str, title: str, figure: str, workload: str) -> Comparison:
    return Comparison(f"timers-{name}", title, figure, Side("txspace", workload), None, rounds=1)


ALL_DISKS, SYNCED = tuple(Disk), (Disk.FAST, Disk.SLOW)

COLD_GET = Comparison(
    "cold-get-slow",
    "Median GET of a cold key beside 10 writers, slow disk",
    MEDIAN,
    Side("txspace", "get -c 1 -r 100", beside="set -c 10 -r 100"),
    Side("valkey", "get -c 1 -r 100", beside="set -c 10 -r 100"),
    Disk.SLOW,
    is_charted=True,
)

WORK = [
    *work("jobs", "Job cycle", "jobs", "jobs-list", *ALL_DISKS),
    *work("transfer", "Transfer against WATCH", "transfer", "transfer-watch", *ALL_DISKS),
    *work("unsynced", "UNSYNCED against WATCH", "transfer-unsynced", "transfer-watch", *SYNCED),
    *work("against-lua", "Transfer against a script", "transfer", "transfer-lua", Disk.NONE),
    *work("script", "Transfer script on both", "transfer-lua", "", *ALL_DISKS),
    *(
        by("bullmq", replace(row, rounds=5))
        for row in work("bullmq", "BullMQ's jobs", "4000", "", *SYNCED)
    ),
    COLD_GET,
    replace(
        versus(
            "pause",
            "Longest reply while one client adds 10,000,000 keys, memory only",
            PAUSE,
            "fill -c 1 -P 100 -r 10000000",
        ),
        rounds=1,
    ),
]

CPU_ROWS = [
    replace(cpu("SET over 1,000,000 keys", "set"), is_charted=True),
    replace(cpu("GET over 1,000,000 keys", "get"), is_charted=True),
    cpu("WRITE against HSET", "write", "hset"),
    cpu("READ by ID against HGETALL", "read", "hgetall"),
    cpu("TAKE against LPOP", "take", "lpop", rounds=9),
    cpu("LPUSH", "lpush"),
    cpu("SADD", "sadd"),
    cpu("SISMEMBER in a set of 1,000,000", "sismember"),
    cpu("HSET in a hash of 1,000,000", "hset-field"),
    cpu("APPEND", "append"),
    cpu("EXPIRE", "expire"),
    cpu("PUBLISH", "publish"),
    replace(versus("cpu-set-large", "SET of 256 KB, no pipeline", CPU, "set-large"), seconds=0.5),
    cpu("The transfer script", "transfer-lua"),
    cpu("XADD of a record", "xadd"),
    cpu("XADD and XREADGROUP", "xreadgroup", rounds=1),
]

MEMORY_ROWS = [
    memory("A 16-byte key with a 32-byte value", "fill"),
    memory("A record with a 16-byte id: an entry, against a hash", "write", "hset"),
    memory("A 17-byte text in a long list", "lpush"),
    memory("An integer in a long list", "lpush-number"),
    memory("A 17-byte member of a big set", "sadd"),
    memory("A record in a long stream", "xadd"),
    memory("The same, delivered and pending", "xreadgroup"),
    memory("A stream's entry that is one number", "xadd-number"),
    memory("A stream of one record, over 100,000 streams", "xadd-apart"),
]

OTHERS = [
    Comparison(
        "postgres",
        "Job cycle, fast disk: txspace, and PostgreSQL 15 with `SKIP LOCKED`",
        RATE,
        Side("txspace", "jobs"),
        Side("postgres", generator="pgbench"),
        Disk.FAST,
        rounds=1,
    ),
    replace(
        versus(
            "floor-jobs", "Job cycle: a server that does nothing, and Valkey", RATE, "jobs-list"
        ),
        ours=Side("floor", "jobs"),
    ),
    replace(
        cpu(
            "GET, pipeline 32, server CPU: a server that does nothing, and Valkey", "get", rounds=1
        ),
        name="floor-get",
        ours=Side("floor", "get -P 32"),
    ),
]

STOCK = [
    *(stock(test, pipeline) for test in ("set", "get") for pipeline in (1, 32)),
    *(stock(test, 32) for test in ("lpush", "hset", "zadd")),
]

BOTH, UNPIPELINED = (1, 32), (1,)

GROWTH = [
    growth("take-equal", "TAKE by equality: entries", 10_000, BOTH),
    growth("take-range", "TAKE by range: entries", 10_000, BOTH),
    growth("take-ordered", "TAKE by ORDERBY: entries", 10_000, BOTH),
    growth("take-equal-ordered", "TAKE by equality and ORDERBY: entries", 10_000, BOTH),
    growth("behind-taken", "TAKE: uncommitted takes ahead", 10_000, BOTH),
    growth("behind-delayed", "TAKE: delayed entries ahead", 10_000, BOTH),
    growth("behind-group", "TAKE: entries of a busy group ahead", 10_000, BOTH),
    growth("behind-shared", "TAKE: share-locked entries ahead", 10_000, BOTH),
    growth("behind-limit", "TAKE: entries of groups at their LIMIT ahead", 10_000, BOTH),
    growth("take-fair", "TAKE in a FAIR space: groups", 10_000, BOTH),
    growth(
        "behind-written", "TAKE in a transaction: uncommitted writes ahead", 10_000, UNPIPELINED
    ),
    growth("browse", "BROWSE by state: entries", 10_000, BOTH),
    growth("beside-waiters", "WRITE: clients blocked on other templates", 100, BOTH),
    growth("wake-one", "WRITE: clients blocked on the same template", 100, BOTH),
    growth("beside-templates", "WRITE: locked equality templates", 100, BOTH),
    growth("jobs-old-txn", "Job cycle: jobs since a still open transaction", 10_000, UNPIPELINED),
]

DEADLINES = [
    alone("delay", "Lateness of a delayed entry at a blocked taker, 50 clients", MEDIAN, "delay"),
    alone("delay-p99", "The same: p99 in place of the median", P99, "delay"),
    alone(
        "expiry",
        "Longest READ of another space while 1,000,000 entries expire in one millisecond",
        PAUSE,
        "mass-expiry -c 1",
    ),
    alone("expiry-inside", "The same, of their own space", PAUSE, "mass-expiry-inside -c 1"),
    alone(
        "due",
        "Longest READ of their own space while 1,000,000 entries come due in one millisecond",
        PAUSE,
        "mass-due -c 1",
    ),
    alone("idle", "For comparison, the longest READ when nothing is due", PAUSE, "read -c 1"),
]

RECOVERY = [
    recovery("restart", "Restart after loading", RESTART),
    recovery("compacted", "Restart after a checkpoint", COMPACTED),
    recovery("pause", "Longest reply during a checkpoint", PAUSE),
]

VERSUS = "txspace | Valkey 8.0 | Ratio"

# Each has a heading, and the comparisons of each of its lines.
TABLES: dict[str, tuple[str, list[list[Comparison]]]] = {
    "work": (f"Work | {VERSUS}", [[row] for row in WORK]),
    "cpu": (f"Server CPU for | {VERSUS}", [[row] for row in CPU_ROWS]),
    "memory": (f"Memory for | {VERSUS}", [[row] for row in MEMORY_ROWS]),
    "others": ("Work | First | Second | Ratio", [[row] for row in OTHERS]),
    "stock": (f"Test | {VERSUS}", [[row] for row in STOCK]),
    "growth": (
        "Operation, and what grows | Sizes | No pipeline | Factor | Pipeline 32 | Factor",
        GROWTH,
    ),
    "deadlines": ("What | Measured", [[row] for row in DEADLINES]),
    "recovery": (f"With 1,000,000 keys | {VERSUS}", [[row] for row in RECOVERY]),
}

COMPARISONS = [row for _, lines in TABLES.values() for line in lines for row in line]
