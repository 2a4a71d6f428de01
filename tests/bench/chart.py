"""Draws ratios as bars on a logarithmic scale."""

import html
import math

WIDTH, ROW, TOP, LABELS, MARGIN = 840, 26, 64, 350, 50
AHEAD, BEHIND, INK, GRID = "#1f6fb2", "#c2571a", "#24292f", "#d8dee4"


def text(x: float, y: float, words: str, anchor: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y}" text-anchor="{anchor}"{style}>{html.escape(words)}</text>'


def draw(rows: list[tuple[str, float]]) -> str:
    doublings = [0, *(math.log2(ratio) for _, ratio in rows)]
    least, most = min(math.floor(min(doublings)), -1), max(math.ceil(max(doublings)), 1)
    bottom = TOP + ROW * len(rows)

    def x_of(ratio: float) -> float:
        share = (math.log2(ratio) - least) / (most - least)
        return LABELS + MARGIN + share * (WIDTH - LABELS - 2 * MARGIN)

    even = x_of(1)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 34}"'
        f' font-family="sans-serif" font-size="13" fill="{INK}">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(16, 26, "txspace against Valkey: median ratios", "start", ' font-weight="bold"'),
        text(even - 8, TOP - 10, "Valkey is better", "end", f' fill="{BEHIND}"'),
        text(even + 8, TOP - 10, "txspace is better", "start", f' fill="{AHEAD}"'),
    ]
    for doubling in range(least, most + 1):
        x, colour = x_of(2**doubling), GRID if doubling else INK
        parts.append(f'<path d="M{x:.0f} {TOP}V{bottom}" stroke="{colour}"/>')
        parts.append(text(x, bottom + 18, f"{2**doubling:g}×", "middle"))
    for position, (title, ratio) in enumerate(rows):
        y, x = TOP + ROW * position, x_of(ratio)
        colour, gap, anchor = (AHEAD, 6, "start") if ratio >= 1 else (BEHIND, -6, "end")
        parts.append(text(16, y + 18, title, "start"))
        parts.append(
            f'<path d="M{even:.0f} {y + 13}H{x:.0f}" stroke="{colour}" stroke-width="16"/>'
        )
        parts.append(text(x + gap, y + 18, f"{ratio:.2f}×", anchor))
    return "\n".join([*parts, "</svg>"])
