"""The figures of one comparison, and how a table shows them."""

import statistics
from dataclasses import dataclass

from comparisons import RATE, UNITS, Comparison


@dataclass(frozen=True)
class Result:
    name: str
    ours: list[dict[str, float]]  # the figures of each round
    other: list[dict[str, float]]


def median(rounds: list[dict[str, float]], figure: str) -> float:
    return statistics.median(figures.get(figure, 0) for figures in rounds)


def ratios(comparison: Comparison, result: Result) -> list[float]:
    """One for each round. Above 1 the first side is better: faster, cheaper or smaller."""
    figure = comparison.figure
    pairs = zip(result.ours, result.other) if figure == RATE else zip(result.other, result.ours)
    return [above[figure] / max(below[figure], 0.001) for above, below in pairs]


def show(rounds: list[dict[str, float]], figure: str) -> str:
    value, retries = median(rounds, figure), median(rounds, "retries_each")
    decimals = sum(value < bound for bound in (50, 1, 0.1))
    text = f"{value:,.{decimals}f}{UNITS[figure]}"
    return f"{text}, {retries:.1f} retries each" if retries else text


def cells(comparison: Comparison, result: Result) -> list[str]:
    figure = comparison.figure
    if not comparison.other:
        return [show(result.ours, figure)]
    each = ratios(comparison, result)
    ratio = statistics.median(each)
    if comparison.other.server == comparison.ours.server:
        few, many = (median(rounds, figure) / 1000 for rounds in (result.ours, result.other))
        return [f"{few:.1f} to {many:.1f} µs", f"{ratio:.2f}"]
    spread = f" ({min(each):.2f} to {max(each):.2f})" if len(each) > 1 else ""
    return [show(result.ours, figure), show(result.other, figure), f"**{ratio:.2f}**{spread}"]
