#!/usr/bin/env python3
"""Measures txspace and its peers in turns, each time on a fresh server, and prints median ratios.

A ratio above 1 means that the first side is better: faster, cheaper or smaller."""

import argparse
import csv
import fnmatch
import json
import statistics
import sys
import tempfile
from pathlib import Path

import postgres
from comparisons import BYTES, COMPARISONS, RATE, UNITS, Comparison, Side
from servers import Failure, Missing, Server, Setup, find_program, run_load, started

Figures = dict[str, float]

# These end by themselves, when their work is done.
FINITE_WORKLOADS = {"fill", "write", "hset", "take", "lpop"}
FINITE_FAMILIES = ("mass-", "xadd", "xreadgroup")


def run_own_generator(side: Side, server: Server, setup: Setup) -> Figures:
    arguments = side.arguments.split()
    if arguments[0] not in FINITE_WORKLOADS and not arguments[0].startswith(FINITE_FAMILIES):
        arguments += ["--seconds", str(setup.seconds)]
    if side.server == "floor":
        arguments.append("--unchecked")
    program = find_program("txspace-benchmark", setup.build)
    resident_before = server.resident_bytes()
    report = run_load([program, "--port", server.port, "--csv", "--keep", *arguments])
    row = next(csv.DictReader(report.splitlines()))
    figures = {name: float(value) for name, value in row.items() if name != "workload"}
    figures[BYTES] = (server.resident_bytes() - resident_before) / max(figures["size"], 1)
    return figures


def run_stock_generator(side: Side, server: Server) -> Figures:
    command = [find_program("redis-benchmark"), "-p", server.port, "--csv"]
    report = run_load([*command, *side.arguments.split()])
    return {RATE: float(next(csv.DictReader(report.splitlines()))["rps"])}


def measure(side: Side, durable: bool, setup: Setup) -> Figures:
    if side.generator == "pgbench":
        return {RATE: postgres.job_cycles_per_second(setup)}
    with started(side.server, durable, setup) as server:
        if side.generator == "redis-benchmark":
            return run_stock_generator(side, server)
        return run_own_generator(side, server, setup)


def show(rounds: list[Figures], figure: str) -> str:
    value = statistics.median(figures[figure] for figures in rounds)
    retries = statistics.median(figures.get("retries_each", 0) for figures in rounds)
    text = f"{value:,.{0 if value >= 50 else 1}f}{UNITS[figure]}"
    return f"{text}, {retries:.1f} retries each" if retries else text


def compare(comparison: Comparison, rounds: int, setup: Setup) -> dict[str, object]:
    ours: list[Figures] = []
    other: list[Figures] = []
    turns = [(comparison.ours, ours), (comparison.other, other)]
    for _ in range(rounds):
        for side, results in turns:
            results.append(measure(side, comparison.durable, setup))
        turns.reverse()
    figure = comparison.figure
    pairs = zip(ours, other) if figure == RATE else zip(other, ours)
    ratios = [above[figure] / max(below[figure], 0.001) for above, below in pairs]
    ratio = statistics.median(ratios)
    print(
        f"| {comparison.title} | {show(ours, figure)} | {show(other, figure)}"
        f" | {ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f}) |",
        flush=True,
    )
    return {"name": comparison.name, "ratio": ratio, "ours": ours, "other": other}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", default=["redis-*"], help="comparisons, as globs; default redis-*")
    add("--list", action="store_true", help="list the comparisons")
    add("--rounds", type=positive, default=5, help="runs of each side; default 5")
    add("--seconds", type=positive, default=3, help="length of a run; default 3")
    add("--build", type=Path, default=Path(__file__).parents[2] / "build")
    add("--data", type=Path, default=tempfile.gettempdir(), help="a folder on the disk to sync to")
    add("--save", type=Path, help="add every figure to this file, a line of JSON a comparison")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    if options.list:
        for comparison in COMPARISONS:
            print(f"{comparison.name:30} {comparison.title}")
        return
    by_name = {comparison.name: comparison for comparison in COMPARISONS}
    chosen = []
    for pattern in options.names:
        chosen += fnmatch.filter(by_name, pattern) or sys.exit(f"no {pattern} in --list")
    setup = Setup(options.build, options.data, options.seconds)
    print("| Work | First | Second | Ratio (range) |\n|---|--:|--:|--:|")
    for name in chosen:
        try:
            result = compare(by_name[name], options.rounds, setup)
        except Missing as reason:
            print(f"skipped {name}: {reason}", file=sys.stderr)
            continue
        except Failure as reason:
            sys.exit(f"{name} failed: {reason}")
        if options.save:
            with options.save.open("a") as saved:
                print(json.dumps(result), file=saved)


if __name__ == "__main__":
    main()
