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
_CLOSE_SHARE = 0.985
_EXACT_CENTRES = 2**52


class Rounded(NamedTuple):
    grid: Grid
    error: float


def plan(target: Target) -> Plan:
    """The cheapest plan found whose error is within the target's."""
    best = None
    if target.allowed > 0:
        search = StepSearch(STEP_PER_ERROR * math.sqrt(target.allowed / target.count), 2)
        for _ in range(_PASSES):
            trial = rounded(target, search.step)
            if trial is None:
                break
            if trial.error <= target.allowed and (best is None or trial.error > best.error):
                best = trial
                if best.error >= min(_CLOSE_SHARE * target.allowed, target.energy):
                    break
            search.report(trial.error / ((1 + _CLOSE_SHARE) / 2 * target.allowed))
    if best is None or best.error == 0:
        return floats.plan_exactly(target.samples)
    coarse = plan_on(target, best.grid)
    return (
        plans.cheapest([floats.plan_exactly(target.samples), coarse])
        if _is_sparse(target, best.grid)
        else coarse
    )


def rounded(target: Target, step: float) -> Rounded | None:
    """The grid of this step, in the deviations' unit, and its error; None if there is none."""
    centre, gain = float(target.origin.centre[0]), float(np.ldexp(step, target.origin.exponent))
    is_integer = target.samples.dtype.kind != "f"
    if not (0 < gain < math.inf and math.isfinite(centre)) or (
        is_integer and abs(centre) > _EXACT_CENTRES
    ):
        return None
    grid = Grid(gain, centre)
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
