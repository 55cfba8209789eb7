"""When motor units discharge: recruitment by size, and rate coding."""

import numpy as np

from emgcodec.analysis.columns import Floats

_FIRST_THRESHOLD, _LAST_THRESHOLD = 2.5, 75.0  # % MVC
_RATE_AT_THRESHOLD, _PEAK_RATE = 8.0, 35.0  # discharges a second
_RATE_PER_PERCENT = 0.3
_INTERVAL_VARIATION = 0.2  # standard deviation over mean
_SHORTEST_INTERVAL = 0.4  # of the mean: the Gaussian's tail would ignore the refractory period


def recruitment_thresholds(units: int) -> Floats:
    """Return the force in % MVC at which each unit starts: many early, a few late."""
    return np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, units, dtype=np.float64)


def discharge_times(
    threshold: float, force: Floats, force_rate: float, rng: np.random.Generator
) -> Floats:
    """Return one unit's discharges in seconds, under a force sampled at ``force_rate`` Hz."""
    rate = np.minimum(_RATE_AT_THRESHOLD + _RATE_PER_PERCENT * (force - threshold), _PEAK_RATE)
    rate[force < threshold] = 0.0
    # Intervals are drawn on a clock that ticks once per expected discharge, so they follow any
    # change of force at once, and a unit below its threshold stays silent.
    clock = np.concatenate([[0.0], np.cumsum(rate) / force_rate])
    first = rng.random()
    intervals = rng.normal(1.0, _INTERVAL_VARIATION, int(clock[-1] / _SHORTEST_INTERVAL) + 1)
    ticks = first + np.cumsum(np.concatenate([[0.0], np.maximum(intervals, _SHORTEST_INTERVAL)]))
    ticks = ticks[ticks < clock[-1]]
    step = np.searchsorted(clock, ticks, side="right") - 1
    times: Floats = step / force_rate + (ticks - clock[step]) / rate[step]
    return times
