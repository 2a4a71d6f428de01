#!/usr/bin/env python3
"""Measures txspace and its peers in turns, each time on a fresh server, and prints median ratios.

A ratio above 1 means that the first side is better: faster, cheaper or smaller."""

import argparse
import dataclasses
import fnmatch
import json
import sys
import tempfile
from pathlib import Path

from comparisons import COMPARISONS, Comparison
from generators import Figures, measure
from results import Result, cells
from servers import Failure, Missing, Setup


def compare(comparison: Comparison, rounds: int, setup: Setup) -> Result:
    ours: list[Figures] = []
    other: list[Figures] = []
    turns = [(comparison.ours, ours), (comparison.other, other)]
    for _ in range(rounds):
        for side, results in turns:
            if side:
                results.append(measure(side, comparison.disk, setup))
        turns.reverse()
    return Result(comparison.name, ours, other)


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", default=["*"], help="comparisons, as globs; default all")
    add("--list", action="store_true", help="list the comparisons")
    add("--rounds", type=positive, help="runs of each side; default 1 to 9")
    add("--seconds", type=positive, help="length of a run; default 1 or less")
    add("--build", type=Path, default=Path(__file__).parents[2] / "build")
    add("--data", type=Path, default=tempfile.gettempdir(), help="a folder on the disk to sync to")
    add("--save", type=Path, help="add every figure to this file, for publish.py")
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
    # Comparisons that show other figures of the same runs share them.
    done: dict[object, Result] = {}
    for name in chosen:
        comparison = by_name[name]
        runs = comparison.ours, comparison.other, comparison.disk
        setup = Setup(options.build, options.data, options.seconds or comparison.seconds)
        try:
            if runs not in done:
                done[runs] = compare(comparison, options.rounds or comparison.rounds, setup)
        except Missing as reason:
            print(f"skipped {name}: {reason}", file=sys.stderr)
            continue
        except Failure as reason:
            sys.exit(f"{name} failed: {reason}")
        result = dataclasses.replace(done[runs], name=name)
        print(f"{name:28}", " | ".join(cells(comparison, result)).replace("**", ""), flush=True)
        if options.save:
            with options.save.open("a") as saved:
                print(json.dumps(dataclasses.asdict(result)), file=saved)


if __name__ == "__main__":
    main()
