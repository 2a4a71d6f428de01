"""What is compared with what."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Side:
    server: str  # txspace, redis, valkey, floor or postgres
    arguments: str = ""  # of the load generator
    generator: str = "txspace-benchmark"


@dataclass(frozen=True)
class Comparison:
    name: str
    title: str
    figure: str  # a column of txspace-benchmark's CSV, or bytes_each
    ours: Side
    other: Side
    durable: bool = False


def with_redis(
    name: str, title: str, figure: str, ours: str, theirs: str = "", durable: bool = False
) -> Comparison:
    sides = Side("txspace", ours), Side("redis", theirs or ours)
    return Comparison(name, title, figure, *sides, durable)


def with_valkey(
    name: str, title: str, figure: str, arguments: str, durable: bool = False
) -> Comparison:
    sides = Side("txspace", arguments), Side("valkey", arguments)
    return Comparison(name, title, figure, *sides, durable)


def stock(test: str, pipeline: int) -> Comparison:
    arguments = f"-t {test} -P {pipeline} -r 1000000 -n {200000 if pipeline == 1 else 2000000}"
    ours, theirs = (Side(server, arguments, "redis-benchmark") for server in ("txspace", "redis"))
    title = f"redis-benchmark {test.upper()}, pipeline {pipeline}"
    return Comparison(f"stock-{test}-{pipeline}", title, RATE, ours, theirs)


def growth(workload: str, title: str, small: int, large: int, pipeline: int) -> Comparison:
    few, many = (Side("txspace", f"{workload} -P {pipeline} -r {size}") for size in (small, large))
    title = f"{title}, {small:,} and {large:,}, pipeline {pipeline}"
    return Comparison(f"growth-{workload}-{pipeline}", title, CPU, few, many)


def alone(workload: str, title: str, figure: str, other: str) -> Comparison:
    sides = Side("txspace", workload), Side("txspace", other)
    return Comparison(f"timers-{workload.split()[0]}", title, figure, *sides)


RATE, CPU, BYTES, PAUSE = "per_second", "server_cpu_ns", "bytes_each", "max_ms"
UNITS = {RATE: "/s", CPU: " ns", BYTES: " bytes", PAUSE: " ms", "p99_ms": " ms"}

GROWTH = [
    ("take-equal", "TAKE by equality: entries", 10_000, 1_000_000),
    ("take-range", "TAKE by range: entries", 10_000, 1_000_000),
    ("take-ordered", "TAKE by ORDERBY: entries", 10_000, 1_000_000),
    ("take-equal-ordered", "TAKE by equality and ORDERBY: entries", 10_000, 1_000_000),
    ("behind-taken", "TAKE: uncommitted takes ahead", 10_000, 1_000_000),
    ("behind-shared", "TAKE: share-locked entries ahead", 10_000, 1_000_000),
    ("behind-delayed", "TAKE: delayed entries ahead", 10_000, 1_000_000),
    ("behind-group", "TAKE: entries of a busy group ahead", 10_000, 1_000_000),
    ("behind-limit", "TAKE: entries of groups at their LIMIT ahead", 10_000, 1_000_000),
    ("take-fair", "TAKE in a FAIR space: groups", 10_000, 1_000_000),
    ("browse", "BROWSE of each state: entries", 10_000, 1_000_000),
    ("beside-waiters", "WRITE: clients blocked on other templates", 100, 10_000),
    ("wake-one", "WRITE: clients blocked on the same template", 100, 10_000),
    ("beside-templates", "WRITE: locked equality templates", 100, 10_000),
]

COMPARISONS = [
    with_redis("redis-jobs-sync", "Job cycle, sync", RATE, "jobs", "jobs-list", True),
    with_redis("redis-jobs", "Job cycle, memory only", RATE, "jobs", "jobs-list"),
    with_redis(
        "redis-transfer-sync", "Transfer vs WATCH, sync", RATE, "transfer", "transfer-watch", True
    ),
    with_redis(
        "redis-transfer", "Transfer vs WATCH, memory only", RATE, "transfer", "transfer-watch"
    ),
    with_redis("redis-lua-sync", "Transfer vs Lua, sync", RATE, "transfer", "transfer-lua", True),
    with_redis("redis-lua", "Transfer vs Lua, memory only", RATE, "transfer", "transfer-lua"),
    with_redis("redis-set", "SET, CPU", CPU, "set -P 32"),
    with_redis("redis-get", "GET, CPU", CPU, "get -P 32"),
    with_redis("redis-write", "WRITE vs HSET, CPU", CPU, "write -P 32", "hset -P 32"),
    with_redis("redis-read", "READ by ID vs HGETALL, CPU", CPU, "read -P 32", "hgetall -P 32"),
    with_redis("redis-take", "TAKE vs LPOP, CPU", CPU, "take -P 32", "lpop -P 32"),
    with_redis("redis-key-memory", "Memory for a key", BYTES, "fill -P 32"),
    with_redis("redis-entry-memory", "Memory for a record", BYTES, "write -P 32", "hset -P 32"),
    with_valkey("script-sync", "Transfer script, sync", RATE, "transfer-lua", True),
    with_valkey("script", "Transfer script, memory only", RATE, "transfer-lua"),
    with_valkey("script-cpu", "Transfer script, CPU", CPU, "transfer-lua -P 32"),
    with_valkey("stream-xadd", "XADD, CPU", CPU, "xadd -P 32"),
    with_valkey("stream-xreadgroup", "XADD and XREADGROUP, CPU", CPU, "xreadgroup -P 32"),
    with_valkey("stream-entry-memory", "Memory for a stream's record", BYTES, "xadd -P 32"),
    with_valkey("stream-number-memory", "Memory for a number", BYTES, "xadd-number -P 32"),
    with_valkey("stream-pending-memory", "Memory for a pending record", BYTES, "xreadgroup -P 32"),
    with_valkey("stream-tiny-memory", "Memory for a stream of one", BYTES, "xadd-apart -P 32"),
    with_redis("pause", "Longest pause, to 10,000,000 keys", PAUSE, "fill -c 1 -P 100 -r 10000000"),
    Comparison(
        "floor-jobs",
        "The floor against Redis, job cycle",
        RATE,
        Side("floor", "jobs"),
        Side("redis", "jobs-list"),
    ),
    Comparison(
        "floor-get",
        "The floor against Redis, GET, CPU",
        CPU,
        Side("floor", "get -P 32"),
        Side("redis", "get -P 32"),
    ),
    Comparison(
        "postgres",
        "Job cycle against PostgreSQL, sync",
        RATE,
        Side("txspace", "jobs"),
        Side("postgres", generator="pgbench"),
        durable=True,
    ),
    *(stock(test, depth) for test in ("set", "get", "lpush", "hset", "zadd") for depth in (1, 32)),
    *(growth(*row, pipeline) for row in GROWTH for pipeline in (1, 32)),
    growth("behind-written", "TAKE in a transaction: writes ahead", 10_000, 1_000_000, 1),
    growth("jobs-old-txn", "Job cycle: jobs since an open transaction", 10_000, 1_000_000, 1),
    alone("mass-expiry -c 1", "Longest READ, expiring or idle", PAUSE, "read -c 1"),
    alone("mass-expiry-inside -c 1", "The same in the space that expires", PAUSE, "read -c 1"),
    alone("mass-due -c 1", "Longest READ, coming due or idle", PAUSE, "read -c 1"),
    alone("delay", "Lateness of a delayed entry, p99, 50 clients or 1", "p99_ms", "delay -c 1"),
]
