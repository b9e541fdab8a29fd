"""Axes and marks as inline SVG. Colours and type come from the report's style sheet.

A report holds up to 300 charts, which a plotting library would take most of a minute to draw.
"""

import math
from collections.abc import Iterable

from markupsafe import Markup, escape

Span = tuple[float, float]


def ticks(span: Span, most: int, whole: bool = False) -> list[float]:
    """Round numbers inside `span`."""
    rough = (span[1] - span[0]) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
    step = max(step, 1) if whole else step
    return [n * step for n in range(math.ceil(span[0] / step - 1e-9), math.floor(span[1] / step + 1e-9) + 1)]


def padded(low: float, high: float, margin: float = 0.07) -> Span:
    pad = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 1.0
    return low - pad, high + pad


class Plot:
    """One chart. Marks take data coordinates, and stop at the edge of the axes."""

    def __init__(self, x: Span, y: Span, width: int = 340, height: int = 130, left: int = 44) -> None:
        self.x, self.y, self.width, self.height = x, y, width, height
        self.left, self.right, self.top, self.bottom = left, width - 14, 14, height - 28
        self._marks: list[str] = []

    def across(self, x: float) -> float:
        return self.left + (self.right - self.left) * min(1, max(0, (x - self.x[0]) / (self.x[1] - self.x[0])))

    def down(self, y: float) -> float:
        return self.bottom - (self.bottom - self.top) * min(1, max(0, (y - self.y[0]) / (self.y[1] - self.y[0])))

    def x_axis(self, title: str, whole: bool = False) -> None:
        self.line([(self.x[0], self.y[0]), (self.x[1], self.y[0])], "axis")
        for value in ticks(self.x, 6, whole):
            self._marks.append(f'<path class="axis" d="M{self.across(value):.1f} {self.bottom}v3"/>')
            self.text(self.across(value), self.bottom + 13, f"{value:z,.7g}", "middle")
        self.text((self.left + self.right) / 2, self.height - 3, title, "middle")

    def y_axis(self, title: str, whole: bool = False) -> None:
        for value in ticks(self.y, 5, whole):
            self.line([(self.x[0], value), (self.x[1], value)], "grid")
            self.text(self.left - 4, self.down(value) + 3, f"{value:z,.7g}", "end")
        self.text(self.left - 4, 8, title, "end")

    def box(self, x: Span, y: Span, style: str, least: float = 0.0) -> None:
        """`least` is a height in pixels, which keeps one unit visible beside thousands."""
        left, base = self.across(x[0]), self.down(y[0])
        width, height = max(self.across(x[1]) - left, 0.6), max(base - self.down(y[1]), least)
        self._marks.append(
            f'<path class="{style}" d="M{left:.1f} {base:.1f}h{width:.1f}v-{height:.1f}h-{width:.1f}z"/>'
        )

    def line(self, points: Iterable[tuple[float, float]], style: str) -> None:
        path = " ".join(f"{self.across(x):.1f},{self.down(y):.1f}" for x, y in points)
        self._marks.append(f'<polyline class="{style}" points="{path}"/>')

    def dots(self, points: Iterable[tuple[float, float]], style: str) -> None:
        path = "".join(f"M{self.across(x):.1f} {self.down(y):.1f}h0" for x, y in points)
        self._marks.append(f'<path class="dots {style}" d="{path}"/>')

    def text(self, x_px: float, y_px: float, text: str, anchor: str = "start", style: str = "") -> None:
        self._marks.append(f'<text class="{anchor} {style}" x="{x_px:.1f}" y="{y_px:.1f}">{escape(text)}</text>')

    def svg(self, description: str) -> Markup:
        head = f'<svg viewBox="0 0 {self.width} {self.height}" role="img" aria-label="{escape(description)}">'
        return Markup(head + "".join(self._marks) + "</svg>")
