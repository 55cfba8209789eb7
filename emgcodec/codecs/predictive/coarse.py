"""Plans with a given mean squared error: round to an even grid, then code that exactly."""

import math
from typing import NamedTuple

import numpy as np

from emgcodec.codecs.predictive import bounded, floats, plans, survey
from emgcodec.codecs.predictive.plans import Plan
from emgcodec.codecs.predictive.values import Grid
from emgcodec.codecs.search import StepSearch
from emgcodec.codecs.target import Target

STEP_PER_ERROR = math.sqrt(12)
_PASSES = 12
_CLOSE_SHARES = {"fast": 0.96, "normal": 0.98, "best": 0.997}
# Where the grid lies, in steps from the median. It matters when most samples are in a cell or two.
_SHIFTS = (0, 0.125, -0.125, 0.25, -0.25, 0.375, -0.375, 0.5)
_EXACT_CENTRES = 2**52


class Rounded(NamedTuple):
    grid: Grid
    error: float


def plan(target: Target, effort: str) -> Plan:
    """The cheapest plan found whose error is within the target's."""
    shifts = _SHIFTS if effort == "best" else _SHIFTS[:1]
    found = [grid for shift in shifts if (grid := _coarsest(target, shift, _CLOSE_SHARES[effort]))]
    if not found:
        return floats.plan_exactly(target.samples)
    coarse = [plan_on(target, grid) for grid in found]
    best = (
        min(coarse, key=lambda each: len(plans.pack([each], "normal"))) if found[1:] else coarse[0]
    )
    exact = floats.plan_exactly(target.samples) if _is_sparse(target, found[0]) else None
    return plans.cheapest([exact, best])


def _coarsest(target: Target, shift: float, close_share: float) -> Grid | None:
    if not target.allowed > 0:
        return None
    best, search = None, StepSearch(STEP_PER_ERROR * math.sqrt(target.allowed / target.count), 2)
    for _ in range(_PASSES):
        trial = rounded(target, search.step, shift)
        if trial is None:
            break
        if (best.error if best else 0) < trial.error <= target.allowed:
            best = trial
            if best.error >= min(close_share * target.allowed, target.energy):
                break
        search.report(trial.error / ((1 + close_share) / 2 * target.allowed))
    return best.grid if best else None


def rounded(target: Target, step: float, shift: float = 0) -> Rounded | None:
    """The grid of this step, in the deviations' unit, and its error; None if there is none."""
    centre, gain = float(target.origin.centre[0]), float(np.ldexp(step, target.origin.exponent))
    is_integer = target.samples.dtype.kind != "f"
    if not (0 < gain < math.inf and math.isfinite(centre + shift * gain)) or (
        is_integer and abs(centre) > _EXACT_CENTRES
    ):
        return None
    grid = Grid(gain, centre + shift * gain)
    return Rounded(
        grid,
        target.error_of(grid.values(bounded.counts_on(grid, target.samples), target.samples.dtype)),
    )


def plan_on(target: Target, grid: Grid) -> Plan:
    samples = target.samples
    kept = np.zeros(len(samples), bool) if target.finite is None else ~target.finite
    return bounded.plan_counts(samples, grid, bounded.counts_on(grid, samples), kept)


def _is_sparse(target: Target, grid: Grid) -> bool:
    """Whether the samples may have structure that rounding would only spoil."""
    probe = np.unique(target.samples[:4096])
    counts = np.unique(bounded.counts_on(grid, probe))
    return bool(2 * len(counts) > len(probe) or survey.runs_one_way(target.samples))
