"""Baseline drift as a cubic B-spline, which is removed before coding and added back after.

A slow, large drift would otherwise use up ACELP's fixed bits, or leak through a gain track.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor, signed_varint, varint
from emgcodec.codecs import scale_factor
from emgcodec.errors import CorruptDataError

Signal = NDArray[np.float64]

_MIN_SPACING = 320  # samples between knots, which keeps their cost under 3% of ACELP's bits
_MIN_SPACING_SECONDS = 0.25  # anything faster is the signal's own
_CELLS_PER_KNOT = 4
_MIN_SAVING = 0.3  # the fall in the cells' mean log energy that a spline must give
_KNOT_COST = 12  # what a knot costs, in log energy times samples
_STEPS_PER_DEVIATION = 8
_MAX_KNOT = 2**52


@dataclass(frozen=True)
class Spline:
    """A baseline with a knot every `spacing` samples, whose heights are `knots` times `step`."""

    spacing: int
    step: float
    knots: NDArray[np.int64]

    def values(self, length: int) -> Signal:
        basis = np.array(_basis(np.arange(min(self.spacing, length)) / self.spacing))
        heights: Signal = np.multiply(self.knots, self.step, dtype=np.float64)
        return _core.spline_values(heights, basis).reshape(-1)[:length]


def remove(signal: Signal, fs: float) -> bytes:
    """Subtract any drift from `signal` in place, and return the field that `read` takes."""
    spline = _fit(signal, max(_MIN_SPACING, math.ceil(min(fs * _MIN_SPACING_SECONDS, len(signal)))))
    if spline is None:
        return varint(0)
    signal -= spline.values(len(signal))
    bends = map(signed_varint, np.diff(spline.knots, 2, prepend=[0, 0]).tolist())
    return b"".join([varint(spline.spacing), scale_factor.pack(spline.step), *bends])


def read(cursor: Cursor, length: int) -> Spline | None:
    """Return the baseline that `remove` stored, or None if there was none."""
    spacing = cursor.varint()
    if not spacing:
        return None
    step = scale_factor.read(cursor)
    bends = [cursor.signed_varint() for _ in range(_knot_count(length, spacing))]
    if spacing > 2 * max(length, _MIN_SPACING) or max(map(abs, bends)) > 4 * _MAX_KNOT:
        raise CorruptDataError("damaged data: a baseline is out of range")
    return Spline(spacing, step, np.array(bends, np.int64).cumsum().cumsum())


def _knot_count(length: int, spacing: int) -> int:
    return -(-length // spacing) + 3


def _basis(t: Signal) -> list[Signal]:
    """Return six times the four cubic B-splines that are not zero at `t` in [0, 1)."""
    u = 1 - t
    return [u * u * u, 4 + t * t * (3 * t - 6), 4 + u * u * (3 * u - 6), t * t * t]


def _fit(signal: Signal, finest: int) -> Spline | None:
    """Fit a spline to the means of short cells, at the knot spacing that saves the most bits.

    Return None if no spacing pays for its knots.
    """
    width = finest // _CELLS_PER_KNOT
    cells = signal[: len(signal) // width * width].reshape(-1, width)
    if len(cells) < 2:
        return None
    means = np.einsum("ij->i", cells) / width
    energies = np.einsum("ij,ij->i", cells, cells) / width
    if not energies.any():
        return None
    spreads = np.maximum(energies - means**2, 0)
    floor = 1e-3 * spreads.mean() + 1e-12 * energies.mean()
    spreads += floor
    cost_to_beat = np.log(energies + floor).mean() - _MIN_SAVING
    if np.log(spreads).mean() >= cost_to_beat:
        return None

    best, centres = None, np.arange(len(cells)) * width + (width - 1) / 2
    spacing = finest << max(0, (len(signal) // finest).bit_length())
    while spacing >= finest:
        knots = _knot_count(len(signal), spacing)
        heights, fitted = _solve(centres / spacing, means, spreads, knots)
        cost = np.log(spreads + (means - fitted) ** 2).mean() + _KNOT_COST * knots / len(signal)
        if cost < cost_to_beat:
            best, cost_to_beat = (spacing, heights), cost
        spacing //= 2
    if best is None:
        return None
    spacing, heights = best
    step = scale_factor.rounded(math.sqrt(np.quantile(spreads, 0.2)) / (6 * _STEPS_PER_DEVIATION))
    return Spline(
        spacing, step, np.rint(heights / step).clip(-_MAX_KNOT, _MAX_KNOT).astype(np.int64)
    )


def _solve(times: Signal, means: Signal, spreads: Signal, count: int) -> tuple[Signal, Signal]:
    """Return the knots' heights and the fitted means, by least squares that favours quiet cells."""
    segments = times.astype(np.intp)
    columns = segments[:, None] + np.arange(4)
    basis = np.column_stack(_basis(times - segments))
    weighted = basis * (spreads.min() / spreads)[:, None]
    pairs = columns[:, :, None] * count + columns[:, None, :]
    products = weighted[:, :, None] * basis[:, None, :]
    normal = np.bincount(pairs.ravel(), products.ravel(), count**2).reshape(count, count)
    moments = np.bincount(columns.ravel(), (weighted * means[:, None]).ravel(), count)
    # A slight stiffness settles the knots at the end, which few cells reach.
    bend = np.diff(np.eye(count), 2, axis=0)
    heights = np.linalg.solve(normal + 1e-4 * weighted.mean() * bend.T @ bend, moments)
    return np.asarray(heights, np.float64), (basis * heights[columns]).sum(axis=1)
