"""Lays out a chart as paths, labels and images, in pixels from its top left corner.

Pages hold these charts as SVG, which needs no library. `picture` paints them into files.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import Floats

INK = "currentColor"  # the colour of text and axes, which follows a page's light or dark theme
LETTER_WIDTH = 7  # an estimate, since only the back end knows the font

_TOP, _RIGHT, _BOTTOM = 24, 14, 38
_SCALE_WIDTH = 190
_LARGEST = 1e300
_CORNERS = {"circle": 16, "square": 4, "diamond": 4, "triangle": 3, "ring": 32}
_RADII = {"circle": 3.7, "square": 4.5, "diamond": 4.6, "triangle": 5.1, "ring": 7}


class Outline(NamedTuple):
    """Lines through points, or the polygons that they enclose. A NaN starts a new one."""

    xs: ArrayLike
    ys: ArrayLike
    colour: str
    width: float = 1
    is_filled: bool = False
    opacity: float = 1
    tip: str = ""

    def runs(self) -> list[Floats]:
        """Return each line as an array of (x, y) rows."""
        points = np.column_stack([self.xs, self.ys])
        shown = np.flatnonzero(np.isfinite(points).all(axis=1))
        runs = np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1)
        return [points[run] for run in runs if len(run)]

    def svg(self) -> str:
        path, fill = "", self.colour if self.is_filled else "none"
        for run in self.runs():  # relative steps in whole quarter pixels keep the page small
            points = np.rint(4 * run).astype(int)
            steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
            path += f"M{points[0, 0]} {points[0, 1]}l{steps.replace(' -', '-')}"
        title = f"<title>{text(self.tip)}</title>" if self.tip else ""
        return (
            f'<path d="{path}" transform="scale(.25)" fill="{fill}" stroke="{self.colour}" '
            f'stroke-width="{4 * self.width:g}" opacity="{self.opacity:g}">{title}</path>'
        )


class Text(NamedTuple):
    x: float
    y: float
    words: str
    anchor: str = "start"
    is_bold: bool = False

    def svg(self) -> str:
        style = 'font-weight="600"' if self.is_bold else f'text-anchor="{self.anchor}"'
        return f'<text x="{self.x:.0f}" y="{self.y:.0f}" {style}>{text(self.words)}</text>'


class Axis(NamedTuple):
    """For a logarithmic axis, `low` and `high` are powers of ten. `labels` replaces the ticks."""

    title: str
    low: float
    high: float
    is_log: bool = False
    labels: Mapping[int, str] | None = None

    @classmethod
    def over(cls, title: str, *series: ArrayLike, margin: float = 0.06) -> "Axis":
        """Return a linear axis that covers the finite values of all the series."""
        values = np.concatenate([np.ravel(np.asarray(each, float)) for each in series])
        values = values[np.abs(values) < _LARGEST]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        if high - low <= max(1e-12 * abs(high), 1 / _LARGEST):
            return cls(title, low - (abs(low) / 2 or 1), high + (abs(high) / 2 or 1))
        room = margin * (high - low)
        return cls(title, low - room if low else 0.0, high + room)

    def places(self, values: ArrayLike, start: float, end: float) -> Floats:
        """Map values onto an axis that runs from `start` to `end`, clipping them to it."""
        with np.errstate(all="ignore"):
            levels = np.log10(values) if self.is_log else np.asarray(values, float)
            shares = (levels - self.low) / (self.high - self.low)
        places: Floats = start + shares.clip(0, 1) * (end - start)
        return places

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Return up to about `most` round values, each with its label."""
        if self.labels is not None:
            return list(self.labels.items())
        if self.is_log:
            factors = (1, 2, 5) if 3 * (self.high - self.low) <= most else (1,)
            powers = range(math.floor(self.low), math.ceil(self.high) + 1)
            ticks = (f * 10.0**power for power in powers for f in factors)
            return [(t, f"{t:.9g}") for t in ticks if self.low <= math.log10(t) <= self.high]
        rough = (self.high - self.low) / most
        unit = 10.0 ** math.floor(math.log10(rough))
        step = unit * next(factor for factor in (1, 2, 5, 10, 20) if factor * unit >= rough)
        first, last = math.ceil(self.low / step), math.floor(self.high / step + 1e-9)
        return [(n * step, f"{n * step:.9g}") for n in range(first, last + 1)]


class Chart:
    """Two axes and the `parts` drawn on them, from back to front. The y axis's title heads it.

    `room` is kept free to the left for labels, and to the right and below for the caller's marks.
    """

    def __init__(
        self, x: Axis, y: Axis, width: int, height: int, room: tuple[int, int, int] = (52, 0, 0)
    ) -> None:
        self.x, self.y, self.width, self.height = x, y, width, height
        left, right, below = room
        self.left, self.right, self.top = left, width - _RIGHT - right, _TOP
        foot = height - (_BOTTOM if x.title else 6)
        self.bottom = foot - below
        self.parts: list[Outline | Text] = []
        # Each has shares of a colour map, a box of (left, right, bottom, top), and the map's name.
        self.heat_maps: list[tuple[Floats, Sequence[float], str]] = []
        grid: list[float] = []
        for tick, words in x.ticks(max(2, (self.right - left) // 55)):
            at = float(self.xs(tick))
            grid += [at, self.top, at, foot, np.nan, np.nan]
            if x.title:
                self.label(at, foot + 15, words, "middle")
        for tick, words in y.ticks(max(5, (self.bottom - self.top) // 24)):
            at = float(self.ys(tick))
            grid += [left, at, self.right, at, np.nan, np.nan]
            self.label(left - 6, at + 4, words, "end")
        self.label((left + self.right) / 2, foot + 32, x.title, "middle")
        self.parts += [
            Outline(grid[::2], grid[1::2], INK, opacity=0.12),
            Outline([left, left, self.right], [self.top, foot, foot], INK, opacity=0.5),
            Text(max(6, left - 66), 14, y.title, is_bold=True),
        ]

    def xs(self, values: ArrayLike) -> Floats:
        return self.x.places(values, self.left, self.right)

    def ys(self, values: ArrayLike) -> Floats:
        return self.y.places(values, self.bottom, self.top)

    def label(self, x: float, y: float, words: str, anchor: str = "start") -> None:
        self.parts.append(Text(x, y, words, anchor))

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1.2) -> None:
        self.parts.append(Outline(self.xs(x), self.ys(y), colour, width))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
        """Fill between two curves. Where they are missing it closes to the foot of the plot."""
        xs = self.xs(x)
        ys = np.nan_to_num(np.append(self.ys(low), self.ys(high)[::-1]), nan=self.bottom)
        self.parts.append(Outline(np.append(xs, xs[::-1]), ys, colour, 0.5, True))

    def bars(self, starts: Floats, stops: Floats, tops: ArrayLike, colour: str) -> None:
        """Fill boxes that stand on the x axis."""
        xs, ys = apart(starts, starts, stops, stops), apart(self.y.low, tops, tops, self.y.low)
        self.parts.append(Outline(self.xs(xs), np.resize(self.ys(ys), len(xs)), colour, 0, True))

    def mark(self, x: float, y: float, marker: str, colour: str, tip: str = "") -> None:
        """Draw a regular polygon at a position in pixels. A page shows `tip` under the pointer."""
        corners, radius = _CORNERS[marker], _RADII[marker]
        angles = (np.arange(corners + 1) + 0.5 * (marker == "square")) * 2 * np.pi / corners
        xs, ys, is_ring = x + radius * np.sin(angles), y - radius * np.cos(angles), marker == "ring"
        self.parts.append(Outline(xs, ys, colour, 2 * is_ring, not is_ring, tip=tip))

    def legend(self, names: Iterable[str], colours: Sequence[str]) -> "Chart":
        """Name the colours in a row, above the plot's right end."""
        at = self.right
        for name, colour in reversed(list(zip(map(plain, names), colours, strict=False))):
            at -= LETTER_WIDTH * len(name) + 24
            self.mark(at + 14, 10, "circle", colour)
            self.label(at + 23, 14, name)
        return self

    def heat_map(self, rows: ArrayLike, span: ArrayLike, scale: Axis, colours: str) -> "Chart":
        """Add rows of values, from the top down over `span` of the x axis, and their scale."""
        box, start = (*self.xs(span), self.bottom, self.top), self.right - _SCALE_WIDTH
        self.heat_maps.append((scale.places(rows, 0, 1), box, colours))
        self.heat_maps.append((np.linspace([0], [1], 256).T, (start, self.right, 20, 13), colours))
        for tick, words in scale.ticks(4):
            self.label(float(scale.places(tick, start, self.right)), 10, words, "middle")
        return self

    def svg(self, attributes: str = "") -> str:
        """Return an SVG element. It leaves out heat maps, whose colours come from matplotlib."""
        return (
            f'<svg viewBox="0 0 {self.width} {self.height}" role="img" fill="{INK}" font-size="12" '
            f'aria-label="{text(self.y.title)}" font-family="system-ui,sans-serif"{attributes} '
            'stroke-linejoin="round" stroke-linecap="round">'
            f"{''.join(part.svg() for part in self.parts)}</svg>"
        )


def text(value: object) -> str:
    """Escape a value, so that a page shows it and does not obey it."""
    characters = (c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value))
    return escape("".join(characters))


def plain(words: str, most: int = 34) -> str:
    """Make a user's text printable and short enough for a label."""
    words = "".join(c if c.isprintable() else " " for c in words)
    return words if len(words) <= most else words[: most - 1] + "\u2026"


def decibels(density: Floats) -> Floats:
    """Return levels in dB, with NaN where there is no power, which a chart leaves blank."""
    return 10 * np.log10(np.where((density > 0) & (density < np.inf), density, np.nan))


def apart(*coordinates: ArrayLike) -> Floats:
    """Interleave coordinates so that each set of them is a line of its own in an `Outline`."""
    return np.column_stack(np.broadcast_arrays(*coordinates, np.nan)).ravel()
