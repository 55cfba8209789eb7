"""The sampling rate that a time column shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FIRST_ROWS = 1 << 14
_POINTS_A_RUN = 16
_SLIGHT_JITTER = 0.01  # of a period, as from times that were once float32
_FINEST = 1e-12  # times that were summed step by step drift by this much


@dataclass(frozen=True)
class Clock:
    rate: float  # rows a unit of the column
    even: bool = True  # whether the column follows this throughout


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
        return _fit(np.concatenate(self._rows), np.concatenate(self._times), resolution)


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
    if np.ptp(elapsed * mean_rate - steps) < _SLIGHT_JITTER:
        return Clock(float(f"{mean_rate:.10g}"))
    # Jitter averages out over the whole file, but gaps must not count.
    typical = periods[periods <= 1.5 * np.median(periods)].mean()
    has_gaps = typical > 0 and periods.max() > 1.9 * typical and (periods > 0).all()
    return Clock(float(f"{1 / typical if has_gaps else mean_rate:.10g}"), even=False)


def _is_whole(periods: NDArray[np.float64], rate: float, tolerance: float) -> bool:
    """A dropped sample must not pass for rounding where the last digit is one period."""
    return abs(tolerance * rate - 1) > 0.01 or bool(np.ptp(periods) * rate < 0.5)


def _roundings(rate: float) -> Iterator[float]:
    """Rates near this one, the roundest first. Either a rate or its period may be round."""
    for digits in range(1, 18):
        yield float(f"{rate:.{digits}g}")
        yield float(1 / Fraction(f"{1 / rate:.{digits}g}"))
