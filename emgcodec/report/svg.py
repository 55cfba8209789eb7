"""Charts as inline SVG. Text and axes take the page's colour."""

import math
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_LEFT, _TOP, _RIGHT, _BOTTOM = 52, 24, 14, 38
_LARGEST = 1e300
_SHAPES = {
    "circle": "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
    "square": "m-3.2-3.2h6.4v6.4h-6.4z",
    "diamond": "m0-4.6l4.6 4.6-4.6 4.6-4.6-4.6z",
    "triangle": "m0-4.6l4.4 8h-8.8z",
    "ring": "m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0m2 0a6 6 0 1 1 12 0a6 6 0 1 1-12 0",
}


def text(value: object) -> str:
    """Anything, as text that a page shows and does not obey."""
    characters = (c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value))
    return escape("".join(characters))


@dataclass(frozen=True)
class Axis:
    """For a logarithmic axis, `low` and `high` are powers of ten."""

    title: str
    low: float
    high: float
    is_log: bool = False

    @classmethod
    def over(cls, title: str, *series: ArrayLike, margin: float = 0.06) -> "Axis":
        values = np.concatenate([np.ravel(np.asarray(each, float)) for each in series])
        values = values[np.abs(values) < _LARGEST]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        if high - low <= max(1e-12 * abs(high), 1 / _LARGEST):
            return cls(title, low - (abs(low) / 2 or 1), high + (abs(high) / 2 or 1))
        room = margin * (high - low)
        return cls(title, low - room if low else 0.0, high + room)

    def places(self, values: ArrayLike, start: float, end: float) -> Floats:
        """Where values lie if the axis runs from `start` to `end`. None lies beyond."""
        with np.errstate(all="ignore"):
            levels = np.log10(values) if self.is_log else np.asarray(values, float)
            shares = (levels - self.low) / (self.high - self.low)
        places: Floats = start + shares.clip(0, 1) * (end - start)
        return places

    def ticks(self, most: int) -> list[float]:
        if self.is_log:
            factors = (1, 2, 5) if 3 * (self.high - self.low) <= most else (1,)
            powers = range(math.floor(self.low), math.ceil(self.high) + 1)
            ticks = (f * 10.0**power for power in powers for f in factors)
            return [tick for tick in ticks if self.low <= math.log10(tick) <= self.high]
        rough = (self.high - self.low) / most
        unit = 10.0 ** math.floor(math.log10(rough))
        step = unit * next(factor for factor in (1, 2, 5, 10, 20) if factor * unit >= rough)
        first, last = math.ceil(self.low / step), math.floor(self.high / step + 1e-9)
        return [number * step for number in range(first, last + 1)]


class Chart:
    """`right` and `below` are room beside the plot, for the caller's own marks."""

    def __init__(
        self, x: Axis, y: Axis, width: int, height: int, right: int = 0, below: int = 0
    ) -> None:
        self._x, self._y, self._size = x, y, (width, height)
        self.left, self.right, self.top = _LEFT, width - _RIGHT - right, _TOP
        foot = height - (_BOTTOM if x.title else 6)
        self.bottom = foot - below
        self._parts: list[str] = []
        grid = ""
        for tick in x.ticks(max(2, (self.right - self.left) // 55)):
            at = float(self.xs(tick))
            grid += f"M{at:.1f} {self.top}V{foot}"
            if x.title:
                self.label(at, foot + 15, f"{tick:.9g}", "middle")
        for tick in y.ticks(max(5, (self.bottom - self.top) // 24)):
            at = float(self.ys(tick))
            grid += f"M{self.left} {at:.1f}H{self.right}"
            self.label(self.left - 6, at + 4, f"{tick:.6g}", "end")
        frame = f"M{self.left} {self.top}V{foot}H{self.right}"
        self.add(f'<path d="{grid}" stroke="currentColor" opacity=".12"/>')
        self.add(f'<path d="{frame}" stroke="currentColor" fill="none" opacity=".5"/>')
        self.label((self.left + self.right) / 2, foot + 32, x.title, "middle")
        self.add(f'<text x="6" y="14" font-weight="600">{text(y.title)}</text>')

    def xs(self, values: ArrayLike) -> Floats:
        return self._x.places(values, self.left, self.right)

    def ys(self, values: ArrayLike) -> Floats:
        return self._y.places(values, self.bottom, self.top)

    def add(self, markup: str) -> None:
        self._parts.append(markup)

    def label(self, x: float, y: float, words: str, anchor: str = "start") -> None:
        self.add(f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{text(words)}</text>')

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1.2) -> None:
        self.add(
            f'<path d="{_path(self.xs(x), self.ys(y))}" transform="scale(.25)" fill="none" '
            f'stroke="{colour}" stroke-width="{4 * width:g}" stroke-linejoin="round" '
            'stroke-linecap="round"/>'
        )

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
        """Fill between two curves. Where they are missing it closes to the foot of the plot."""
        xs = self.xs(x)
        ys = np.nan_to_num(np.append(self.ys(low), self.ys(high)[::-1]), nan=self.bottom)
        self.add(
            f'<path d="{_path(np.append(xs, xs[::-1]), ys)}z" transform="scale(.25)" '
            f'fill="{colour}" stroke="{colour}" stroke-width="2" stroke-linejoin="round"/>'
        )

    def mark(self, x: float, y: float, shape: str, colour: str, tip: str = "") -> None:
        """At a place in the picture, rather than on the axes."""
        title = f"<title>{text(tip)}</title>" if tip else ""
        self.add(f'<path d="M{x:.1f} {y:.1f}{_SHAPES[shape]}" fill="{colour}">{title}</path>')

    def svg(self, attributes: str = "") -> str:
        width, height = self._size
        return (
            f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{text(self._y.title)}" '
            f'font-family="system-ui,sans-serif" font-size="12" fill="currentColor"{attributes}>'
            f"{''.join(self._parts)}</svg>"
        )


def _path(xs: Floats, ys: Floats) -> str:
    """In whole quarter pixels, each from the last, which keeps the page small. NaN is a gap."""
    shown = np.flatnonzero(np.isfinite(xs) & np.isfinite(ys))
    runs = []
    for run in np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1) if len(shown) else ():
        points = np.rint(4 * np.column_stack([xs[run], ys[run]])).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
        runs.append(f"M{points[0, 0]} {points[0, 1]}l{steps.replace(' -', '-')}")
    return "".join(runs)
