#!/usr/bin/env python3
"""Measures a router on this machine: its rates beside a direct connection's, its CPU time, and
whether a partition's CPU time for each operation grows with the number of partitions."""

import argparse
import contextlib
import csv
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from group import wait_for
from servers import Failure, answers, find_program, free_port

RATES = [
    "get -r 10000",
    "set -r 10000",
    "get -r 1 -P 32",
    "get -r 10000 -P 32",
    "set -r 1 -P 32",
    "set -r 10000 -P 32",
]
TRANSFER = "transfer -r 10000"
CLIENTS_FOR_EACH_PARTITION = 4
IDLE_SECONDS = 1.0


@dataclass(frozen=True)
class Whole:
    port: int
    router: list[int]  # process ids; there is none for a direct connection
    servers: list[int]


@dataclass(frozen=True)
class Figures:
    rate: float
    router_microseconds: float  # these two for each operation
    server_microseconds: float


def cpu_microseconds(pids: list[int]) -> float:
    threads = (path for pid in pids for path in Path(f"/proc/{pid}/task").glob("*/schedstat"))
    return sum(int(path.read_text().split()[0]) for path in threads) / 1000


@contextlib.contextmanager
def started(partitions: int, options: argparse.Namespace) -> Iterator[Whole]:
    """With 0 partitions it is one server, without a router."""
    with tempfile.TemporaryDirectory(dir=options.data) as folder, contextlib.ExitStack() as stack:

        def start(program: str, port: int, *words: str) -> int:
            command = [find_program(program, options.build), "--port", str(port), *words]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
            stack.callback(process.kill)
            wait_for(lambda: answers(port))
            return process.pid

        servers, listed = [], []
        for number in range(max(partitions, 1)):
            port = free_port()
            servers.append(start("txspace-server", port, "--dir", f"{folder}/{number}"))
            listed += ["--partition", f"p{number}", f"127.0.0.1:{port}"]
        if partitions == 0:
            yield Whole(port, [], servers)
        else:
            port = free_port()
            yield Whole(port, [start("txspace-router", port, *listed)], servers)


def measure(whole: Whole, workload: str, options: argparse.Namespace) -> Figures:
    """The CPU time is that of a stretch within the run, so it leaves out loading and checking."""
    command = [find_program("txspace-benchmark", options.build), *workload.split(), "--csv"]
    command += ["--port", str(whole.port), "--seconds", str(options.seconds), "--progress"]
    samples = []
    problems = b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as load:
        while load.stderr and (text := os.read(load.stderr.fileno(), 4096)):
            problems += text
            if counts := re.findall(rb"(\d+) done", text):
                times = cpu_microseconds(whole.router), cpu_microseconds(whole.servers)
                samples.append((int(counts[-1]), *times))
        report = load.communicate()[0].decode()
    if load.returncode != 0 or len(samples) < 2:
        raise Failure(f"{workload}\n{problems.decode()}")
    done, router, servers = (last - first for first, last in zip(samples[0], samples[-1]))
    rate = float(next(csv.DictReader(report.splitlines()))["per_second"])
    return Figures(rate, router / done, servers / done)


def compare_rates(options: argparse.Namespace) -> None:
    def report(name: str, routed: Figures, direct: Figures) -> None:
        print(f"| {name} | {direct.rate:,.0f}/s | {routed.rate:,.0f}/s", end=" | ")
        print(f"**{routed.rate / direct.rate:.2f}** | {routed.router_microseconds:.1f} µs |")

    print("| Work | Direct | Through the router | Ratio | Router's CPU |\n|---|--:|--:|--:|--:|")
    with started(0, options) as server, started(3, options) as three:
        for workload in options.workload or RATES:
            report(workload, measure(three, workload, options), measure(server, workload, options))
        if options.workload:
            return
        direct = measure(server, TRANSFER, options)
        for name in "transfer-near", "transfer-far":
            with started(2, options) as two:
                report(name, measure(two, TRANSFER.replace("transfer", name), options), direct)


def compare_counts(options: argparse.Namespace) -> None:
    """With a few keys the same few partitions are busy, and keep their share of the cores."""
    print("\n| Partitions | Load on | Each when idle | GET | SET | Transfer across two |")
    print("|--:|---|--:|--:|--:|--:|")
    for count in 2, 8, 32:
        spread = f" -r 10000 -c {CLIENTS_FOR_EACH_PARTITION * count}"
        loads = {
            "a few keys": ["get -r 1", "set -r 1", "transfer-far -r 3 -c 1"],
            "all slots": [name + spread for name in ("get", "set", "transfer-far")],
        }
        with started(count, options) as whole:
            runs = {on: [measure(whole, each, options) for each in loads[on]] for on in loads}
            before = cpu_microseconds(whole.servers)
            time.sleep(IDLE_SECONDS)
            idle = (cpu_microseconds(whole.servers) - before) / IDLE_SECONDS
        for on, figures in runs.items():
            costs = [f"{run.server_microseconds - idle / run.rate:.1f} µs" for run in figures]
            print(f"| {count} | {on} | {idle / count / 1000:.1f} ms/s | {' | '.join(costs)} |")


def main() -> None:
    parts = {"rates": compare_rates, "counts": compare_counts}
    build = Path(__file__).resolve().parents[2] / "build"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--build", type=Path, default=build)
    parser.add_argument("--data", type=Path, default=build, help="a folder on the disk to measure")
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--workload", action="append", help="arguments of txspace-benchmark")
    options = parser.parse_args()
    for name, part in parts.items():
        if options.only in (None, name):
            part(options)


if __name__ == "__main__":
    main()
