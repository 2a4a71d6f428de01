#!/usr/bin/env python3
"""Rewrites the tables and the chart of docs/performance.md from what compare.py saved.

A table or a chart stays as it is unless all of its figures are there. Later figures win."""

import argparse
import json
import re
import statistics
import sys
from pathlib import Path

import chart
from comparisons import COMPARISONS, CPU, TABLES, Comparison
from results import Result, cells, ratios


def are_measured(what: str, comparisons: list[Comparison], results: dict[str, Result]) -> bool:
    missing = [each.name for each in comparisons if each.name not in results]
    if missing:
        print(f"left {what} as it is, for want of {' '.join(missing)}", file=sys.stderr)
    return not missing


def table(heading: str, lines: list[list[Comparison]], results: dict[str, Result]) -> str:
    columns, labels = heading.count("|") + 1, lines[0][0].title.count("|") + 1
    rows = [f"| {heading} |", "|" + "---|" * labels + "--:|" * (columns - labels)]
    for line in lines:
        figures = [cell for each in line for cell in cells(each, results[each.name])]
        figures += [""] * (columns - labels - len(figures))
        rows.append(f"| {line[0].title} | {' | '.join(figures)} |")
    return "\n".join(rows) + "\n"


def bar(comparison: Comparison, result: Result) -> tuple[str, float]:
    title = comparison.title + (", CPU" if comparison.figure == CPU else "")
    return title, statistics.median(ratios(comparison, result))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path)
    parser.add_argument("--docs", type=Path, default=Path(__file__).parents[2] / "docs")
    options = parser.parse_args()
    saved = (Result(**json.loads(line)) for line in options.figures.read_text().splitlines())
    results = {result.name: result for result in saved}
    page = options.docs / "performance.md"
    text = page.read_text()
    for name, (heading, lines) in TABLES.items():
        place = re.search(rf"<!-- table: {name} -->\n\n((?:\|.*\n)+)", text)
        if not place:
            sys.exit(f"{page} has no table {name}")
        if are_measured(f"table {name}", [each for line in lines for each in line], results):
            text = text[: place.start(1)] + table(heading, lines, results) + text[place.end(1) :]
    page.write_text(text)
    charted = [each for each in COMPARISONS if each.is_charted]
    if are_measured("the chart", charted, results):
        bars = [bar(each, results[each.name]) for each in charted]
        (options.docs / "performance.svg").write_text(chart.draw(bars) + "\n")


if __name__ == "__main__":
    main()
