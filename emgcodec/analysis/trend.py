"""The fatigue trend: straight lines through MDF and MNF over time."""

from dataclasses import dataclass

import numpy as np

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.frequency import FrequencyTable


@dataclass(frozen=True, eq=False)
class Line:
    """A least-squares line, with one value a channel. A value is NaN if too few rows set it.

    Attributes
    ----------
    slope : ndarray
        In Hz/s. Fatigue makes it negative.
    initial : ndarray
        The line's value at the middle of the earliest row that it fits, in Hz.
    percent_per_minute : ndarray
        The slope relative to `initial`.
    r, p : ndarray
        Correlation with time, and the two-sided p-value of the slope.
    count : ndarray
        Rows fitted: those that are not silent.
    """

    slope: Floats
    initial: Floats
    percent_per_minute: Floats
    r: Floats
    p: Floats
    count: Floats


@dataclass(frozen=True, eq=False)
class FatigueTrend:
    """The `Line` of the median frequency, `mdf`, and of the mean frequency, `mnf`."""

    mdf: Line
    mnf: Line


def fatigue_trend(table: FrequencyTable) -> FatigueTrend:
    """Fit MDF and MNF against the middle of each epoch or interval of `table`."""
    times = (table.start + table.stop) / 2
    lines = [
        Line(*np.array([_fit(times, column) for column in measure.T]).T)
        for measure in (table.mdf, table.mnf)
    ]
    return FatigueTrend(*lines)


def _fit(times: Floats, values: Floats) -> list[float]:
    known = np.isfinite(values)
    times, values, count = times[known], values[known], int(known.sum())
    if count < 2 or times.min() == times.max():
        return [*[np.nan] * 5, count]
    x, y = times - times.mean(), values - values.mean()
    slope = (x @ y) / (x @ x)
    initial = values.mean() + slope * x.min()
    with np.errstate(all="ignore"):
        r = np.clip((x @ y) / np.sqrt((x @ x) * (y @ y)), -1, 1)
        t = r * np.sqrt((count - 2) / (1 - r**2))
        return [slope, initial, 100 * 60 * slope / initial, r, two_sided_p(t, count - 2), count]


def two_sided_p(t: float, degrees_of_freedom: int) -> float:
    from scipy.special import stdtr

    return float(2 * stdtr(degrees_of_freedom, -abs(t))) if degrees_of_freedom > 0 else np.nan
