"""The sampling rate that a time column shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.csv.numbers import decimals


@dataclass(frozen=True)
class Clock:
    """Times as ``start + row / rate``, in the column's own unit."""

    start: float
    rate: float
    even: bool = True  # whether the column follows this to its last digit
    by_step: bool = False  # multiply by 1 / rate instead, as some writers do; the last bit differs

    def times(self, first: int, stop: int) -> NDArray[np.float64]:
        rows = np.arange(first, stop, dtype=np.float64)
        return self.start + (rows * (1 / self.rate) if self.by_step else rows / self.rate)


def fit(column: NDArray[Any]) -> Clock | None:
    """Return the clock with the roundest rate that explains the column; None if it is no clock."""
    rows = np.flatnonzero(np.isfinite(column))
    times = column[rows].astype(np.float64)
    if len(rows) < 2 or not 1e-100 < times[-1] - times[0] < 1e100 or (np.diff(times) < 0).any():
        return None
    elapsed, steps = times - times[0], rows - rows[0]
    mean_rate = float(steps[-1] / elapsed[-1])

    def clock(rate: float, even: bool = True) -> Clock:
        start = float(times[0] - rows[0] / rate)
        options = (Clock(start, rate, even, by_step) for by_step in (False, True))
        return max(options, key=lambda c: int(np.sum(c.times(0, len(column))[rows] == times)))

    noise = 8 * float(np.spacing(np.abs(times).max()))
    for tolerance in (noise, noise + _resolution(times)):
        for rate in _roundings(mean_rate):
            # Rounded times stray to both sides, but within a band one last digit wide.
            if np.ptp(elapsed - steps / rate) <= tolerance and _is_whole(times, rate, tolerance):
                return clock(rate)
    # Jitter averages out over the whole file, but gaps must not count.
    periods = np.diff(times) / np.diff(rows)
    typical = periods[periods <= 1.5 * np.median(periods)].mean()
    has_gaps = typical > 0 and periods.max() > 1.9 * typical and (periods > 0).all()
    return clock(float(f"{1 / typical if has_gaps else mean_rate:.10g}"), even=False)


def _is_whole(times: NDArray[np.float64], rate: float, tolerance: float) -> bool:
    """A dropped sample must not pass for rounding where the last digit is one period."""
    return abs(tolerance * rate - 1) > 0.01 or bool(np.ptp(np.diff(times)) * rate < 0.5)


def _resolution(times: NDArray[np.float64]) -> float:
    """The size of the last digit of the largest time."""
    largest = times[np.abs(times) >= 10 ** np.floor(np.log10(np.abs(times).max()))]
    places = decimals(largest if len(largest) > 8 else times)
    return 10.0 ** -(12 if places is None else places)


def _roundings(rate: float) -> Iterator[float]:
    """Rates near this one, the roundest first. Either a rate or its period may be round."""
    for digits in range(1, 18):
        yield float(f"{rate:.{digits}g}")
        yield float(1 / Fraction(f"{1 / rate:.{digits}g}"))
