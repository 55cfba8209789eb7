"""Plans with a given mean squared error: round to an even grid, then code that exactly."""

import math
from typing import NamedTuple

import numpy as np

from emgcodec.codecs.predictive import floats, near_lossless, plans, pre_analysis
from emgcodec.codecs.predictive.plans import Plan
from emgcodec.codecs.predictive.values import Grid, Integers
from emgcodec.codecs.step_search import StepSearch
from emgcodec.codecs.target import Target

_STEP_PER_ERROR = math.sqrt(12)
_PASSES = 12
_CLOSE_SHARES = {"fast": 0.96, "normal": 0.98, "best": 0.997}
_EXACT_CENTRES = 2**52
_PROBE_SAMPLES = 4096
_MOST_PULL = 0.1  # of a step


class Rounding(NamedTuple):
    """A way to round, beyond the step."""

    shift: float = 0  # of the grid from the median, in steps; it matters when few cells are used
    pull: float = 0  # toward the neighbouring samples: a little more error for fewer bits


class Rounded(NamedTuple):
    grid: Grid
    counts: Integers
    error: float


_PLAIN = Rounding()
_TRIALS = [Rounding(shift, pull) for pull in (0, 0.2) for shift in (0, 0.2, -0.2, 0.5)]


def plan(target: Target, effort: str) -> Plan:
    """The cheapest plan found whose error is within the target's."""
    ways = _TRIALS if effort == "best" else [_PLAIN]
    found = [each for way in ways if (each := _coarsest(target, way, _CLOSE_SHARES[effort]))]
    if not found:
        return floats.plan_exactly(target.samples)
    coarse = [plan_of(target, each) for each in found]
    if len(coarse) > 1:
        coarse.sort(key=lambda each: len(plans.pack([each], "normal")))
    exact = floats.plan_exactly(target.samples) if _is_sparse(target, found[0].grid) else None
    return plans.cheapest([exact, coarse[0]])


def rounded(target: Target, step: float, way: Rounding = _PLAIN) -> Rounded | None:
    """To a grid of this step, in the deviations' unit. None if there is no such grid."""
    gain = float(np.ldexp(step, target.offset.exponent))
    centre = float(target.offset.centre[0]) + way.shift * gain
    is_inexact = target.samples.dtype.kind != "f" and abs(centre) > _EXACT_CENTRES
    if not (0 < gain < math.inf and math.isfinite(centre)) or is_inexact:
        return None
    grid = Grid(gain, centre)
    counts = grid.counts(target.samples)
    if way.pull:
        places = target.deviations[1:-1] / step - way.shift
        pulls = way.pull * ((counts[:-2] + counts[2:]) / 2 - places)
        moves = np.rint(places + pulls.clip(-_MOST_PULL, _MOST_PULL)) - np.rint(places)
        counts[1:-1] += np.nan_to_num(moves).astype(np.int64)
    return Rounded(grid, counts, target.error_of(grid.values(counts, target.samples.dtype)))


def plan_of(target: Target, found: Rounded) -> Plan:
    kept = np.zeros(len(target.samples), bool) if target.finite is None else ~target.finite
    return near_lossless.plan_counts(target.samples, found.grid, found.counts, kept)


def _coarsest(target: Target, way: Rounding, close_share: float) -> Rounded | None:
    if not target.allowed > 0:
        return None
    best, search = None, StepSearch(_STEP_PER_ERROR * math.sqrt(target.allowed / target.count), 2)
    for _ in range(_PASSES):
        trial = rounded(target, search.step, way)
        if trial is None:
            break
        if (best.error if best else 0) < trial.error <= target.allowed:
            best = trial
            if best.error >= min(close_share * target.allowed, target.energy):
                break
        search.report(trial.error / ((1 + close_share) / 2 * target.allowed))
    return best


def _is_sparse(target: Target, grid: Grid) -> bool:
    """Whether the samples may have structure that rounding would only spoil."""
    probe = np.unique(target.samples[:_PROBE_SAMPLES])
    counts = np.unique(grid.counts(probe))
    return bool(2 * len(counts) > len(probe) or pre_analysis.runs_one_way(target.samples))
