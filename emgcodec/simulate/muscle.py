"""A muscle like the biceps: where each motor unit's fibres lie, and when the unit discharges.

Lengths are in mm. z runs along the fibres from the end-plate zone, x across them from the muscle's
midline, and depth down from the top of the muscle.
"""

from dataclasses import dataclass

import numpy as np

from emgcodec.analysis.columns import Floats

UNITS = 65
WIDTH, THICKNESS = 30.0, 20.0  # of the elliptical cross-section
HALF_LENGTH = 65.0  # from end-plate to tendon

_FEWEST_FIBRES, _MOST_FIBRES = 50, 600
_FIBRES_PER_MM2 = 20.0  # of one unit, in its territory
_VELOCITY_MEAN, _VELOCITY_SD = 4.0, 0.3
# The greatest shift of a unit's end-plates or tendons, and again of each fibre's within the unit.
_SCATTER = 2.5

_FIRST_THRESHOLD, _LAST_THRESHOLD = 2.5, 75.0  # % MVC
_RATE_AT_THRESHOLD, _PEAK_RATE = 8.0, 35.0  # discharges a second
_RATE_PER_PERCENT = 0.3
_INTERVAL_VARIATION = 0.2  # standard deviation over mean
_SHORTEST_INTERVAL = 0.4  # of the mean: the Gaussian's tail would ignore the refractory period


@dataclass(frozen=True, eq=False)
class MotorUnit:
    """Fibres that discharge together. Each array has one value a fibre."""

    velocity: float  # m/s, which is mm/ms
    x: Floats
    depth: Floats
    start: Floats
    end_plate: Floats
    stop: Floats


def motor_units(rng: np.random.Generator) -> list[MotorUnit]:
    """Draw a muscle's units, from the smallest and slowest to the largest and fastest."""
    sizes = np.sort(rng.integers(_FEWEST_FIBRES, _MOST_FIBRES, UNITS, endpoint=True))
    velocities = np.sort(rng.normal(_VELOCITY_MEAN, _VELOCITY_SD, UNITS))
    return [_unit(size, velocity, rng) for size, velocity in zip(sizes, velocities, strict=True)]


def _unit(fibres: int, velocity: float, rng: np.random.Generator) -> MotorUnit:
    radius = np.sqrt(fibres / _FIBRES_PER_MM2 / np.pi)
    centre_x, centre_y = _in_unit_disc(1, rng)
    fibre_x, fibre_y = _in_unit_disc(fibres, rng)

    def scattered(z: float) -> Floats:
        return z + rng.uniform(-_SCATTER, _SCATTER) + rng.uniform(-_SCATTER, _SCATTER, fibres)

    return MotorUnit(
        velocity=float(velocity),
        x=(WIDTH / 2 - radius) * centre_x + radius * fibre_x,
        depth=THICKNESS / 2 + (THICKNESS / 2 - radius) * centre_y + radius * fibre_y,
        start=scattered(-HALF_LENGTH),
        end_plate=scattered(0.0),
        stop=scattered(HALF_LENGTH),
    )


def _in_unit_disc(count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    radius, angle = np.sqrt(rng.random(count)), rng.uniform(0, 2 * np.pi, count)
    return radius * np.cos(angle), radius * np.sin(angle)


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
