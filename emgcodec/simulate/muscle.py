"""The anatomy of a muscle like the biceps: where each motor unit's fibres lie.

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
