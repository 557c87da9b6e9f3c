"""Turns results into Markdown tables and an SVG chart."""

import math
import statistics
from dataclasses import dataclass
from html import escape

from measure import Row, Series

LABEL_WIDTH = 230
PLOT_WIDTH = 480
ROW_HEIGHT = 40
BAR_HEIGHT = 14
TOP = 60
BARS = (("wall time", "#2166ac"), ("CPU time", "#e08214"))


@dataclass
class Table:
    title: str
    contenders: tuple[str, str]
    figures: list[str]
    rows: list[Row]


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _cell(values: list[float], unit: str) -> str:
    median = statistics.median(values)
    low, _, high = statistics.quantiles(values, method="inclusive")
    return f"{_three_digits(median)} {unit} ±{(high - low) / 2 / max(median, 1e-9):.0%}"


def _cells(series: Series) -> list[str]:
    return [_cell(series.first, series.unit), _cell(series.second, series.unit),
            f"**{_three_digits(series.gain())}×**"]


def markdown(table: Table) -> str:
    head = ["Work"]
    for figure in table.figures:
        head += [f"{name}{figure and ', '}{figure}" for name in table.contenders] + ["Ratio"]
    lines = [head, ["---"] + ["--:"] * (len(head) - 1)]
    lines += [[row.name] + [cell for series in row.figures for cell in _cells(series)]
              for row in table.rows]
    return f"### {table.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(text)}</text>'


def chart(rows: list[Row]) -> str:
    """Gains as bars on a logarithmic scale, growing from 1x: a loss points left."""
    gains = [series.gain() for row in rows for series in row.figures]
    low, high = math.floor(math.log2(min(gains + [1]))), math.ceil(math.log2(max(gains + [2])))
    width, height = LABEL_WIDTH + PLOT_WIDTH + 60, TOP + ROW_HEIGHT * len(rows) + 30

    def x_of(gain: float) -> float:
        return LABEL_WIDTH + PLOT_WIDTH * (math.log2(gain) - low) / (high - low)

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             'font-family="sans-serif" font-size="13">',
             f'<rect width="{width}" height="{height}" fill="white"/>',
             _text(10, 22, "Times less than Debian's adbd 34 needs (longer is better)",
                   'font-weight="bold"')]
    for index, (label, colour) in enumerate(BARS):
        parts.append(_text(LABEL_WIDTH + 100 * index, 46, f"■ {label}", f'fill="{colour}"'))
    for gain in (2.0 ** power for power in range(low, high + 1)):
        parts.append(f'<path d="M{x_of(gain):.0f} {TOP - 4}V{height - 30}" stroke="#ddd"/>')
        parts.append(_text(x_of(gain), height - 12, f"{gain:g}×", 'text-anchor="middle"'))
    for number, row in enumerate(rows):
        top = TOP + number * ROW_HEIGHT
        parts.append(_text(LABEL_WIDTH - 10, top + 19, row.name, 'text-anchor="end"'))
        for index, (series, (_, colour)) in enumerate(zip(row.figures, BARS)):
            left, right = sorted((x_of(1), x_of(series.gain())))
            y = top + index * (BAR_HEIGHT + 1)
            parts.append(f'<rect x="{left:.0f}" y="{y}" width="{max(right - left, 1):.0f}" '
                         f'height="{BAR_HEIGHT}" fill="{colour}"/>')
            parts.append(_text(right + 4, y + 12, f"{_three_digits(series.gain())}×"))
    return "\n".join(parts + ["</svg>\n"])
