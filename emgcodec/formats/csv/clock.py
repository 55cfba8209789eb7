"""The sampling rate that a time column shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A time column with no unit is in seconds if that gives a rate at which signals are recorded.
PLAUSIBLE_HZ = (20.0, 1e6)

_FIRST_ROWS = 1 << 14
_POINTS_A_RUN = 16
_SLIGHT_JITTER = 0.01  # of a period, as from times that were once float32
_FINEST = 1e-12  # times that were summed step by step drift by this much
_UNIX_SECONDS = (9e8, 4.2e9)  # from 1998 to 2103
_RARE = 0.1  # Gaps and restarts are at most this share of the steps.
_MOST_ROUNDING = 0.005  # of an uneven clock's rate


@dataclass(frozen=True)
class Clock:
    rate: float  # rows a unit of the column
    even: bool = True  # whether the column follows this throughout
    origin: float = 0.0  # the first time


def unix_ticks(time: float) -> float | None:
    """Return the ticks in a second if this is a Unix time in s, ms, us or ns."""
    units = (1.0, 1e3, 1e6, 1e9)
    return next((n for n in units if _UNIX_SECONDS[0] <= time / n <= _UNIX_SECONDS[1]), None)


class TimeSample:
    """Enough of a column to find its rate: the first rows, some later ones and the odd steps."""

    def __init__(self) -> None:
        self._rows = [np.empty(0, np.intp)]
        self._times = [np.empty(0, np.float64)]

    def add(self, first_row: int, values: NDArray[np.float64]) -> None:
        rows = np.flatnonzero(np.abs(values) < 1e100)
        whole = max(0, _FIRST_ROWS - first_row)
        if len(rows) > whole + _POINTS_A_RUN:
            steps = np.diff(values[rows])
            odd = [at + side for at in (steps.argmin(), steps.argmax()) for side in (0, 1)]
            spread = np.linspace(whole, len(rows) - 1, _POINTS_A_RUN).astype(np.intp)
            rows = rows[np.unique(np.concatenate([np.arange(whole), spread, odd]))]
        self._rows.append(first_row + rows)
        self._times.append(values[rows])

    def clock(self, resolution: float) -> Clock | None:
        """`resolution` is the size of the last digit of the largest time."""
        rows, times = np.concatenate(self._rows), np.concatenate(self._times)
        restarts = np.flatnonzero(np.diff(times) < 0) + 1
        if not len(restarts):
            clock = _fit(rows, times, resolution)
            return clock and replace(clock, origin=times[0])
        # A clock that starts again for each trial shows its rate in its longest stretch.
        edges = np.concatenate([[0], restarts, [len(rows)]])
        start, stop = edges[np.diff(edges).argmax() :][:2]
        if len(restarts) > _RARE * len(rows) or stop - start < 1 / _RARE:
            return None
        clock = _fit(rows[start:stop], times[start:stop], resolution)
        return Clock(clock.rate, False, times[0]) if clock and clock.even else None


def _fit(rows: NDArray[Any], times: NDArray[np.float64], resolution: float) -> Clock | None:
    """Return the clock with the roundest rate that explains the times; None if they are none."""
    if len(rows) < 2 or times[-1] - times[0] < 1e-100 or (np.diff(times) < 0).any():
        return None
    elapsed, steps = times - times[0], rows - rows[0]
    mean_rate = float(steps[-1] / elapsed[-1])
    periods = np.diff(times) / np.diff(rows)

    noise = 8 * float(np.spacing(np.abs(times).max()))
    for tolerance in (noise, noise + max(resolution, _FINEST)):
        for rate in _roundings(mean_rate):
            # Rounded times stray to both sides, but within a band one last digit wide.
            if np.ptp(elapsed - steps / rate) <= tolerance and _is_whole(periods, rate, tolerance):
                return Clock(rate)
    # The mean rate rests on two rounded times, which widens the band by one more digit.
    stray = float(np.ptp(elapsed * mean_rate - steps))
    if stray < _SLIGHT_JITTER or stray < min(0.5, 2 * resolution * mean_rate):
        return Clock(float(f"{mean_rate:.10g}"))
    return Clock(_usual_rate(rows, times), even=False)


def _usual_rate(rows: NDArray[Any], times: NDArray[np.float64]) -> float:
    """Return the rate of an uneven clock. Jitter averages out, but gaps must not count."""
    # Rows that arrive in one packet share a time, so only the first of each counts.
    fresh = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    counts, spans = np.diff(rows[fresh]), np.diff(times[fresh])
    periods = spans / counts
    is_usual = periods <= 1.5 * np.median(periods)
    has_gaps = periods.max() > 1.9 * periods[is_usual].mean()
    # Where long steps are common, they are the waits between bursts of rows.
    if not has_gaps or np.mean(~is_usual) > _RARE:
        is_usual[:] = True
    elif np.std(periods[is_usual]) > _RARE * np.median(periods):
        is_usual = periods <= 5 * np.median(periods)  # Wide jitter must not pass for gaps.
    counts, spans = counts[is_usual], spans[is_usual]
    rate = float(counts.sum() / spans.sum())
    doubt = min(_MOST_ROUNDING, float(np.ptp(np.cumsum(spans - counts / rate)) / spans.sum()))
    return next((r for r in _roundings(rate) if abs(r / rate - 1) <= max(doubt, 1e-9)), rate)


def _is_whole(periods: NDArray[np.float64], rate: float, tolerance: float) -> bool:
    """A dropped sample must not pass for rounding where the last digit is one period."""
    return abs(tolerance * rate - 1) > 0.01 or bool(np.ptp(periods) * rate < 0.5)


def _roundings(rate: float) -> Iterator[float]:
    """Rates near this one, the roundest first. Either a rate or its period may be round."""
    for digits in range(1, 18):
        yield float(f"{rate:.{digits}g}")
        yield float(1 / Fraction(f"{1 / rate:.{digits}g}"))
