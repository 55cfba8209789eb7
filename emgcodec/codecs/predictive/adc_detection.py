"""ADC step detection: finds the counts behind values of the form count * gain + offset."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs.predictive.values import Integers, Quantiser

Reals = NDArray[np.float64]

_MIN_STEP = 5  # the least step, in multiples of the values' rounding error
_MAX_COUNTS = 2.0**40
_TOLERANCE = 0.08  # how far from a level a value may lie, in steps
_MIN_SHARE = 0.9  # the share of the samples that must lie on a level
_MAX_ZERO_COUNT = 70000  # how far from zero the count of an offset is looked for


class AdcSteps(NamedTuple):
    """The evenly spaced levels, ``offset + count * step``, on which most of a channel lies."""

    step: float
    offset: float
    counts: Integers  # the nearest level of each distinct value
    fits: NDArray[np.bool_]  # whether each value is the one that its level stands for


def find(
    used: NDArray[Any], occurrences: NDArray[np.intp], finest: bool = False
) -> AdcSteps | None:
    """Return the ADC steps of a channel whose sorted distinct values are `used`, or None.

    The step is guessed from the gaps between the values. If the counts are themselves sparse, all
    gaps are nearly one size, so `finest` guesses from the differences between gaps instead.
    """
    reals = used.astype(np.float64)
    gaps = np.sort(np.diff(reals))
    if len(gaps) < 4 or not np.isfinite(gaps[-1]):
        return None
    peak = max(-reals[0], reals[-1])
    rounding = float(np.spacing(used.dtype.type(peak))) if used.dtype.kind == "f" else 1.0
    rounding = max(rounding, float(np.spacing(peak))) / 2
    # Several gaps are tried, since the smallest may be a stray value's or a multiple of the step.
    seeds = dict.fromkeys(gaps[[len(gaps) * 3 // 10, len(gaps) // 20, 0]].tolist())
    if finest:
        contrasts = np.diff(gaps)
        seeds = dict.fromkeys(np.sort(contrasts[contrasts > 16 * rounding])[:1].tolist())
    for guess in (seed / parts for parts in (1, 2, 3) for seed in seeds):
        if guess >= _MIN_STEP * rounding and peak < _MAX_COUNTS * guess:
            step = _common_step(gaps, guess, rounding)
            if step and (adc := _place(reals, occurrences, step, rounding)):
                return adc
    return None


def best_quantiser(adc: AdcSteps, used: NDArray[Any]) -> tuple[Quantiser, Integers]:
    """Return the quantiser that reproduces the most values exactly, and each value's count."""
    wanted, best, most = used[adc.fits], None, -1
    for quantiser, shift in _formulas(adc, wanted):
        if 0 < quantiser.gain < np.inf and np.isfinite(quantiser.offset):
            made = quantiser.values(adc.counts[adc.fits] + shift, used.dtype)
            if (matches := int(np.count_nonzero(made == wanted))) > most:
                best, most = (quantiser, adc.counts + shift), matches
            if most == len(wanted):
                break
    return best or (Quantiser(adc.step, adc.offset), adc.counts)


def _common_step(gaps: Reals, step: float, rounding: float) -> float | None:
    """Refine a guessed step, or return None if most gaps are not multiples of it.

    Short gaps come first, so that each round makes the step precise enough for longer ones.
    """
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
) -> AdcSteps | None:
    """Give each value a count and refit the step, or return None if too few samples fit."""
    offset = float(reals[occurrences.argmax()])
    tolerance = min(_TOLERANCE + 2 * rounding / step, 0.3)
    for strictness in (np.inf, 8, 8):
        places = (reals - offset) / step
        counts = np.rint(places)
        residuals = np.abs(places - counts)
        close = (residuals < tolerance) & (residuals <= strictness * (np.median(residuals) + 1e-13))
        if np.ptp(counts[close] if close.any() else 0) == 0:
            return None
        step, offset = _line(counts[close], reals[close])

    # Where several values share a count, the commonest is taken as the true one.
    order = np.lexsort((-occurrences, residuals >= tolerance, counts))
    fits = np.zeros(len(reals), bool)
    fits[order[np.concatenate([[True], np.diff(counts[order]) > 0])]] = True
    fits &= residuals < tolerance
    if occurrences[fits].sum() < _MIN_SHARE * occurrences.sum() or not step > 0:
        return None
    return AdcSteps(step, offset, counts.astype(np.int64), fits)


def _line(counts: Reals, reals: Reals) -> tuple[float, float]:
    """Return the least-squares slope and intercept, in long doubles since the last bit matters."""
    x, y = counts.astype(np.longdouble), reals.astype(np.longdouble)
    centred = x - x.mean()
    slope = (centred * (y - y.mean())).sum() / (centred * centred).sum()
    return float(slope), float(y.mean() - slope * x.mean())


def _formulas(adc: AdcSteps, wanted: NDArray[Any]) -> Iterator[tuple[Quantiser, int]]:
    """Yield quantisers to try, likeliest first, each with the shift that it adds to the counts."""
    counts, reals = adc.counts[adc.fits], wanted.astype(np.float64)
    zero = adc.offset / adc.step
    if abs(zero - round(zero)) < _TOLERANCE:
        shift = round(zero)
        for quantiser in _proportions(counts + shift, wanted):
            yield quantiser, shift
    yield Quantiser(adc.step, adc.offset), 0
    if wanted.dtype == np.float64 and abs(zero) < _MAX_COUNTS:
        for gain in _around(adc.step, 1):
            yield from _offsets(counts, reals, gain, round(zero))


def _proportions(counts: Integers, wanted: NDArray[Any]) -> Iterator[Quantiser]:
    """Yield quantisers with no offset that may turn `counts` into `wanted`."""
    nonzero = counts != 0
    counts, wanted = counts[nonzero], wanted[nonzero]
    ratios = wanted.astype(np.float64) / counts
    if wanted.dtype == np.float64:
        middle = float(np.median(ratios))
        yield from (Quantiser(gain) for gain in _around(middle, 2))
        yield from (Quantiser(gain, divides=True) for gain in _around(1 / np.float64(middle), 3))
    else:
        # Each rounded value allows a range of gains, and the true one lies in them all.
        rounding = np.spacing(np.abs(wanted)).astype(np.float64) if wanted.dtype.kind == "f" else 1
        slack = rounding / (2 * np.abs(counts))
        middle = float((ratios - slack).max() + (ratios + slack).min()) / 2
        yield from (Quantiser(middle), Quantiser(float(np.float32(middle))))


def _offsets(
    counts: Integers, reals: Reals, gain: float, zero: int
) -> Iterator[tuple[Quantiser, int]]:
    """Yield quantisers with this gain and an offset, each with its shift of the counts.

    How ``count * gain`` rounds depends on the true count, so every likely shift is tried.
    """
    reach = np.arange(-_MAX_ZERO_COUNT, _MAX_ZERO_COUNT)
    shifts, anchor = reach + zero, np.abs(reals).argmin()
    offsets = reals[anchor] - (counts[anchor] + shifts) * gain
    for index in np.linspace(0, len(counts) - 1, 64).astype(np.intp):
        right = (counts[index] + shifts) * gain + offsets == reals[index]
        shifts, offsets = shifts[right], offsets[right]
        if not len(shifts):
            return
    for index in np.argsort(np.abs(shifts - zero))[:8]:
        yield Quantiser(gain, float(offsets[index])), int(shifts[index])


def _around(value: float, reach: int) -> list[float]:
    """Return the value and its neighbouring floats, nearest first."""
    steps = sorted(range(-reach, reach + 1), key=abs)
    return [float(value + step * np.spacing(value)) for step in steps]
