"""Finds the ADC counts behind values that are counts times a gain, plus an offset."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs.predictive.values import Grid, Integers

Reals = NDArray[np.float64]

_MIN_STEP = 5  # times the rounding of the values
_MAX_COUNTS = 2.0**40
_TOLERANCE = 0.08  # of a step
_MIN_SHARE = 0.9  # of the samples that lie on the lattice
_MAX_ZERO_COUNT = 70000  # how far from zero the count of an offset is looked for


class Lattice(NamedTuple):
    step: float
    origin: float
    counts: Integers  # of each value
    fits: NDArray[np.bool_]  # the values that are the one at their count


def find(used: NDArray[Any], occurrences: NDArray[np.intp], finest: bool = False) -> Lattice | None:
    """`used` are a channel's distinct values, in order.

    Counts that are sparse themselves give gaps of nearly one size. With `finest`, the step is
    sought in the differences between those gaps.
    """
    reals = used.astype(np.float64)
    gaps = np.sort(np.diff(reals))
    if len(gaps) < 4 or not np.isfinite(gaps[-1]):
        return None
    peak = max(-reals[0], reals[-1])
    rounding = float(np.spacing(used.dtype.type(peak))) if used.dtype.kind == "f" else 1.0
    rounding = max(rounding, float(np.spacing(peak))) / 2
    # The smallest gap can be a stray value's, or in a short recording a multiple of the step.
    seeds = dict.fromkeys(gaps[[len(gaps) * 3 // 10, len(gaps) // 20, 0]].tolist())
    if finest:
        contrasts = np.diff(gaps)
        seeds = dict.fromkeys(np.sort(contrasts[contrasts > 16 * rounding])[:1].tolist())
    for guess in (seed / parts for parts in (1, 2, 3) for seed in seeds):
        if guess >= _MIN_STEP * rounding and peak < _MAX_COUNTS * guess:
            step = _common_step(gaps, guess, rounding)
            if step and (lattice := _place(reals, occurrences, step, rounding)):
                return lattice
    return None


def best_grid(lattice: Lattice, used: NDArray[Any]) -> tuple[Grid, Integers]:
    """The formula that gives the most values to the last bit, and every value's count under it."""
    wanted, best, most = used[lattice.fits], None, -1
    for grid, shift in _formulas(lattice, wanted):
        if 0 < grid.gain < np.inf and np.isfinite(grid.offset):
            made = grid.values(lattice.counts[lattice.fits] + shift, used.dtype)
            if (matches := int(np.count_nonzero(made == wanted))) > most:
                best, most = (grid, lattice.counts + shift), matches
            if most == len(wanted):
                break
    return best or (Grid(lattice.step, lattice.origin), lattice.counts)


def _common_step(gaps: Reals, step: float, rounding: float) -> float | None:
    """Works outward from the short gaps, each round making the step precise enough for the next."""
    tolerance, reach, seen = _TOLERANCE + 2 * rounding / step, 1.5, 0
    while seen < len(gaps):
        seen = int(np.searchsorted(gaps, reach * step))
        multiples = np.rint(gaps[:seen] / step)
        whole = (multiples > 0) & (
            np.abs(gaps[:seen] / step - multiples) < min(tolerance * 1.5, 0.4)
        )
        if seen >= 16 and whole.mean() < 0.5:
            return None
        if whole.any():
            step = float(gaps[:seen][whole].sum() / multiples[whole].sum())
        reach *= 4
    return step


def _place(
    reals: Reals, occurrences: NDArray[np.intp], step: float, rounding: float
) -> Lattice | None:
    origin = float(reals[occurrences.argmax()])
    tolerance = min(_TOLERANCE + 2 * rounding / step, 0.3)
    for strictness in (np.inf, 8, 8):
        places = (reals - origin) / step
        counts = np.rint(places)
        misses = np.abs(places - counts)
        close = (misses < tolerance) & (misses <= strictness * (np.median(misses) + 1e-13))
        if np.ptp(counts[close] if close.any() else 0) == 0:
            return None
        step, origin = _line(counts[close], reals[close])

    # Of several values at one count, the commonest is the lattice's own.
    order = np.lexsort((-occurrences, misses >= tolerance, counts))
    fits = np.zeros(len(reals), bool)
    fits[order[np.concatenate([[True], np.diff(counts[order]) > 0])]] = True
    fits &= misses < tolerance
    if occurrences[fits].sum() < _MIN_SHARE * occurrences.sum() or not step > 0:
        return None
    return Lattice(step, origin, counts.astype(np.int64), fits)


def _line(counts: Reals, reals: Reals) -> tuple[float, float]:
    """Least squares, with spare precision where the platform has it: the last bit matters."""
    x, y = counts.astype(np.longdouble), reals.astype(np.longdouble)
    centred = x - x.mean()
    slope = (centred * (y - y.mean())).sum() / (centred * centred).sum()
    return float(slope), float(y.mean() - slope * x.mean())


def _formulas(lattice: Lattice, wanted: NDArray[Any]) -> Iterator[tuple[Grid, int]]:
    """Grids to try, likeliest first, each with what it adds to the counts."""
    counts, reals = lattice.counts[lattice.fits], wanted.astype(np.float64)
    zero = lattice.origin / lattice.step
    if abs(zero - round(zero)) < _TOLERANCE:
        shift = round(zero)
        for grid in _proportions(counts + shift, wanted):
            yield grid, shift
    yield Grid(lattice.step, lattice.origin), 0
    if wanted.dtype == np.float64 and abs(zero) < _MAX_COUNTS:
        for gain in _around(lattice.step, 1):
            yield from _offsets(counts, reals, gain, round(zero))


def _proportions(counts: Integers, wanted: NDArray[Any]) -> Iterator[Grid]:
    nonzero = counts != 0
    counts, wanted = counts[nonzero], wanted[nonzero]
    ratios = wanted.astype(np.float64) / counts
    if wanted.dtype == np.float64:
        middle = float(np.median(ratios))
        yield from (Grid(gain) for gain in _around(middle, 2))
        yield from (Grid(gain, divides=True) for gain in _around(1 / np.float64(middle), 3))
    else:
        # Each rounded value allows a range of gains, and the true one lies in them all.
        rounding = np.spacing(np.abs(wanted)).astype(np.float64) if wanted.dtype.kind == "f" else 1
        slack = rounding / (2 * np.abs(counts))
        middle = float((ratios - slack).max() + (ratios + slack).min()) / 2
        yield from (Grid(middle), Grid(float(np.float32(middle))))


def _offsets(counts: Integers, reals: Reals, gain: float, zero: int) -> Iterator[tuple[Grid, int]]:
    """How a product rounds depends on the true count, so every likely one is tried."""
    reach = np.arange(-_MAX_ZERO_COUNT, _MAX_ZERO_COUNT)
    shifts, anchor = reach + zero, np.abs(reals).argmin()
    offsets = reals[anchor] - (counts[anchor] + shifts) * gain
    for index in np.linspace(0, len(counts) - 1, 64).astype(np.intp):
        right = (counts[index] + shifts) * gain + offsets == reals[index]
        shifts, offsets = shifts[right], offsets[right]
        if not len(shifts):
            return
    for index in np.argsort(np.abs(shifts - zero))[:8]:
        yield Grid(gain, float(offsets[index])), int(shifts[index])


def _around(value: float, reach: int) -> list[float]:
    """The value and its neighbouring floats, nearest first."""
    steps = sorted(range(-reach, reach + 1), key=abs)
    return [float(value + step * np.spacing(value)) for step in steps]
