"""One run of one side of a comparison, on a fresh server."""

import contextlib
import csv
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path

import postgres
import recovery
from comparisons import BYTES, COMPACTED, PAUSE, RATE, RESTART, Side
from servers import Disk, Failure, Missing, Server, Setup, find_program, on_core, run_load, started

Figures = dict[str, float]

# These end by themselves, when their work is done.
FINITE_WORKLOADS = {"fill", "write", "hset", "take", "lpop", "sadd"}
FINITE_FAMILIES = ("mass-", "xadd", "xreadgroup", "lpush")

BULLMQ = Path(__file__).parents[2] / "redis-tests/clients/applications/bullmq_load.js"


@contextlib.contextmanager
def background_load(arguments: str, server: Server, setup: Setup) -> Iterator[None]:
    """Runs in a database of its own, from before the block until after it."""
    program = find_program("txspace-benchmark", setup.build)
    options = ["--port", server.port, "--db", 1, "--seconds", 600, "--progress", "--keep"]
    command = on_core(-1, [program, *options, *arguments.split()])
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as load:
        try:
            if not any(" done" in line for line in load.stderr or []):
                raise Failure(f"{arguments} did not get under way")
            yield
        finally:
            load.send_signal(signal.SIGINT)
            problems = load.communicate()[1]
    if load.returncode != 0:
        raise Failure(f"{arguments}\n{problems}")


def run_own_generator(side: Side, server: Server, setup: Setup) -> Figures:
    arguments = side.arguments.split()
    if arguments[0] not in FINITE_WORKLOADS and not arguments[0].startswith(FINITE_FAMILIES):
        arguments += ["--seconds", str(setup.seconds)]
    if side.server == "floor":
        arguments.append("--unchecked")
    program = find_program("txspace-benchmark", setup.build)
    resident_before = server.resident_bytes()
    with background_load(side.beside, server, setup) if side.beside else contextlib.nullcontext():
        report = run_load([program, "--port", server.port, "--csv", "--keep", *arguments])
    row = next(csv.DictReader(report.splitlines()))
    figures = {name: float(value) for name, value in row.items() if name != "workload"}
    figures[BYTES] = (server.resident_bytes() - resident_before) / max(figures["size"], 1)
    return figures


def run_stock_generator(side: Side, server: Server) -> Figures:
    command = [find_program("redis-benchmark"), "-p", server.port, "--csv"]
    report = run_load([*command, *side.arguments.split()])
    return {RATE: float(next(csv.DictReader(report.splitlines()))["rps"])}


def run_bullmq(side: Side, server: Server) -> Figures:
    if not (BULLMQ.parents[1] / "node_modules/bullmq").exists():
        raise Missing("BullMQ is not installed; ./runtest --clients does that")
    return {RATE: float(run_load([find_program("node"), BULLMQ, server.port, side.arguments]))}


def measure(side: Side, disk: Disk, setup: Setup) -> Figures:
    if side.generator == "pgbench":
        return {RATE: postgres.job_cycles_per_second(setup)}
    if side.generator == "recovery":
        times = recovery.measure(side.server, int(side.arguments), 1, setup)
        return dict(zip((RESTART, COMPACTED, PAUSE), times))
    with started(side.server, disk, setup) as server:
        if side.generator == "redis-benchmark":
            return run_stock_generator(side, server)
        if side.generator == "bullmq":
            return run_bullmq(side, server)
        return run_own_generator(side, server, setup)
