"""Rate-distortion curves: an error against bits a sample, one curve for each family of codecs."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from emgcodec.bench.entries import CUSTOM, OURS
from emgcodec.bench.results import Result
from emgcodec.report.chart import Axis, Chart, plain

_OUR_COLOURS = {
    "faithful": "#0a7d55",
    "prd": "#1f6fe0",
    "lossless": "#1f6fe0",
    "acelp": "#e8590c",
    "spectral": "#c2419a",
}
_OTHER_OF_OURS = ("#0b9fc4", "#c99700", "#8f6be8")
_PEER_COLOURS = ("#2f9e5b", "#8a93a0", "#a9793c", "#8f6be8", "#13a3a3")
_PEER_SHAPES = ("square", "triangle", "diamond")
_CUSTOM_COLOURS = ("#e0294a", "#c99700", "#7a9a01")
_RING = "#e0294a"
_DECADES = 5
_EXACT_ROOM, _LEGEND_ROOM, _LEGEND_STEP, _LONGEST_NAME = 40, 170, 19, 21


class Highlight(NamedTuple):
    """A point to ring."""

    name: str
    bits: float
    error: float


class _Family(NamedTuple):
    name: str
    colour: str
    shape: str
    is_peer: bool
    results: list[Result]


def rate_distortion(
    results: Sequence[Result],
    key: str = "prd",
    title: str = "PRD, %",
    highlight: Highlight | None = None,
    size: tuple[int, int] = (1000, 440),
    legend: bool = True,
) -> Chart:
    """Chart each result's `key` on a logarithmic axis, with exact results in a row below it."""
    rings = [highlight] if highlight else []
    bits = [r.bits_per_sample for r in results] + [ring.bits for ring in rings]
    errors = [getattr(r, key) for r in results] + [ring.error for ring in rings]
    powers = [math.log10(error) for error in errors if 0 < error < math.inf] or [0.0, 1.0]
    low = max(min(powers), max(powers) - _DECADES)
    axes = Axis.over("bits a sample", [0, *bits]), Axis(title, low - 0.25, max(powers) + 0.25, True)
    families = _families(results)
    height = max(size[1], legend * _LEGEND_STEP * (len(families) + 4))
    chart = Chart(*axes, size[0], height, (52, _LEGEND_ROOM * legend, _EXACT_ROOM))
    exact = chart.bottom + _EXACT_ROOM / 2
    chart.label(chart.left - 6, exact + 4, "exact", "end")

    # Neighbours on that row take turns at three heights, so that none hides another.
    in_row = sorted(r.bits_per_sample for r in results if not getattr(r, key))
    lifts = dict(zip(in_row, cycle((0, -9, 9))))

    def mark(name: str, bits: float, error: float, shape: str, colour: str) -> None:
        y = float(chart.ys(error)) if error else exact + lifts.get(bits, 0)
        tip = f"{name}: {bits:.3f} bits a sample, {error:.3g}%"
        chart.mark(float(chart.xs(bits)), y, shape, colour, tip)

    for family in reversed(families):  # ours on top
        lossy = [(r.bits_per_sample, getattr(r, key)) for r in family.results if getattr(r, key)]
        if len(lossy) > 1:
            x, y = zip(*sorted(lossy), strict=True)
            chart.line(x, y, family.colour, 1.3 if family.is_peer else 2.4)
        for r in family.results:
            mark(r.name, r.bits_per_sample, getattr(r, key), family.shape, family.colour)
    for ring in rings:
        mark(*ring, "ring", _RING)
    keys = [family[:3] for family in families] + [(ring.name, _RING, "ring") for ring in rings]
    for row, (name, colour, shape) in enumerate(keys if legend else []):
        at = chart.top + 6 + _LEGEND_STEP * row
        chart.mark(chart.right + 24, at, shape, colour)
        chart.label(chart.right + 38, at + 4, plain(name, _LONGEST_NAME))
    return chart


def _families(results: Sequence[Result]) -> list[_Family]:
    members: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        members.setdefault((result.kind, result.name.partition(":")[0]), []).append(result)
    spare, custom = cycle(_OTHER_OF_OURS), cycle(_CUSTOM_COLOURS)
    peers = zip(cycle(_PEER_COLOURS), cycle(_PEER_SHAPES))
    families = []
    for (kind, name), own in members.items():
        if kind == OURS:
            colour = _OUR_COLOURS.get(name) or next(spare)
            families.append(_Family(f"emgcodec {name}", colour, "circle", False, own))
        elif kind == CUSTOM:
            families.append(_Family(name, next(custom), "diamond", False, own))
        else:
            families.append(_Family(name, *next(peers), True, own))
    return families
