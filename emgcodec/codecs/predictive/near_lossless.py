"""Plans that keep every sample within a bound: round to a coarse grid, then code that exactly."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import sized, varint
from emgcodec.codecs import patches
from emgcodec.codecs.predictive import adc_detection, floats, integers, plans, pre_analysis, values
from emgcodec.codecs.predictive.plans import Plan, Stage
from emgcodec.codecs.predictive.values import Grid
from emgcodec.codecs.subsampling import typical

Samples = NDArray[Any]

_MAX_REACH = 2**62 - 1


def plan(samples: Samples, bound: float) -> Plan:
    is_float = samples.dtype.kind == "f"
    rounded = _plan_even_floats(samples, bound) if is_float else _plan_even_integers(samples, bound)
    if rounded is None:
        return floats.plan_exactly(samples)
    finite = samples[np.isfinite(samples)] if is_float else samples
    is_tiny = rounded.plane is None and len(rounded.stages) <= integers.FEW_STAGE_BYTES
    if is_tiny or pre_analysis.are_plain(samples[None])[0]:
        return rounded
    # Values that are sparse already may be cheaper on their own lattice, or just as they are.
    used, occurrences = values.distinct(finite)
    found = adc_detection.find(used, occurrences) if samples.itemsize <= 8 else None
    stays_apart = np.count_nonzero(np.diff(used.astype(np.float64)) > bound) > len(used) // 2
    # Rounding also breaks the even pace of a counter or a clock.
    may_cost_less = stays_apart or pre_analysis.runs_one_way(samples)
    return plans.cheapest(
        [
            floats.plan_exactly(samples) if may_cost_less else None,
            _plan_every_nth(samples, bound, found) if found else None,
            rounded,
        ]
    )


def _plan_even_integers(samples: Samples, bound: float) -> Plan | None:
    reach = min(
        math.floor(bound), _MAX_REACH if samples.itemsize == 8 else 2 ** (8 * samples.itemsize)
    )
    if reach == 0:
        return None
    centre, step = typical(samples), 2 * reach + 1
    if samples.itemsize < 8:
        counts = np.subtract(samples, int(centre[0]) - reach, dtype=np.int64) // step
        return integers.plan(counts).inside(
            Stage.SCALED, patches.sample_bytes(centre), varint(step)
        )

    # These wrap where narrower types saturate, so samples that would round out of range are kept.
    limits, above = np.iinfo(samples.dtype), samples >= centre
    distances = np.where(above, samples - centre, centre - samples).view(np.uint64)
    steps = (distances // np.uint64(step) + (distances % np.uint64(step) > np.uint64(reach))).view(
        np.int64
    )
    beyond = steps > np.where(
        above, (limits.max - int(centre[0])) // step, (int(centre[0]) - limits.min) // step
    )
    inner = integers.plan(np.where(above, steps, -steps))
    return plans.patched(
        inner.inside(Stage.SCALED, patches.sample_bytes(centre), varint(step)), samples, beyond
    )


def _plan_even_floats(samples: Samples, bound: float) -> Plan | None:
    finite = samples[np.isfinite(samples)]
    grid = even_grid(finite, bound) if len(finite) else None
    return _plan_grid(samples, bound, grid) if grid else None


def even_grid(finite: Samples, bound: float) -> Grid | None:
    """The coarsest grid that keeps such floats within the bound, if their precision allows."""
    median, reach = pre_analysis.usual_range(finite)
    coarsest = np.dtype(np.float64) if finite.itemsize > 8 else finite.dtype
    rounding = 2 * float(np.finfo(coarsest).eps) * (abs(median) + reach) + float(
        np.finfo(coarsest).smallest_subnormal
    )
    step = 2 * (_safe(bound, finite.dtype) - rounding)
    if not (rounding <= step and math.isfinite(median)):
        return None
    return Grid(min(step, float(np.finfo(np.float64).max)), median)


def _plan_every_nth(samples: Samples, bound: float, found: adc_detection.Lattice) -> Plan | None:
    """An odd number of lattice steps is wider than twice the bound, and still within it."""
    slack = 0 if samples.dtype.kind == "f" else 1
    reach = (_safe(bound, samples.dtype) - slack) / found.step - 1e-3
    if not 0 <= reach < values.MAX_COUNT:
        return None
    step = (2 * math.floor(reach) + 1) * found.step
    return (
        _plan_grid(samples, bound, Grid(step, found.origin))
        if 2 * bound < step < math.inf
        else None
    )


def _plan_grid(samples: Samples, bound: float, grid: Grid) -> Plan:
    """Checks the very values that the decoder will make, and keeps any sample that they miss."""
    counts = grid.counts(samples)
    return plan_counts(
        samples, grid, counts, ~are_within(grid.values(counts, samples.dtype), samples, bound)
    )


def are_within(decoded: Samples, samples: Samples, bound: float) -> NDArray[np.bool_]:
    if samples.dtype.kind == "f":
        errors = np.abs(
            np.subtract(decoded, samples, dtype=np.promote_types(samples.dtype, np.float64))
        )
        return np.asarray(errors <= _safe(bound, samples.dtype))
    distances = np.maximum(decoded, samples).astype(np.uint64) - np.minimum(
        decoded, samples
    ).astype(np.uint64)
    return np.asarray(distances <= np.uint64(min(math.floor(bound), _MAX_REACH)))


def plan_counts(
    samples: Samples, grid: Grid, counts: values.Integers, kept: NDArray[np.bool_]
) -> Plan:
    """The grid's values at `counts`, but the samples themselves where `kept` is set."""
    inner = integers.plan(plans.filled(counts, kept))
    return plans.patched(inner.inside(Stage.GRID, grid.pack(), sized(b"")), samples, kept)


def _safe(bound: float, dtype: np.dtype[Any]) -> float:
    """A little under the bound, so that it also holds as measured in the samples' own precision."""
    return bound * (1 - 2 * float(np.finfo(dtype).eps) - 1e-15) if dtype.kind == "f" else bound
