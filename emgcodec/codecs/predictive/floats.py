"""Exact plans for floats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import signed_varint, sized
from emgcodec.codecs import deflate
from emgcodec.codecs.predictive import integers, mantissas, plans, pre_analysis, values
from emgcodec.codecs.predictive.integers import DEPTH
from emgcodec.codecs.predictive.plans import Plan, Stage
from emgcodec.codecs.subsampling import spread

Samples = NDArray[Any]

_MIN_REPEATED_SHARE = 0.01
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all exact


def plan_exactly(samples: Samples) -> Plan:
    """For a channel of any type."""
    if samples.dtype.kind != "f":
        return integers.plan(samples)
    if samples.itemsize > 8:
        return Plan(Stage.RAW.byte + deflate.pack_array(samples))
    if steady := integers.plan_runs(samples):
        return steady
    odd = ~np.isfinite(samples)
    finite = plans.filled(samples, odd) if not odd.all() else np.zeros_like(samples)
    odd |= pre_analysis.outliers(finite)
    return plans.patched(_plan_finite(plans.filled(finite, odd)), samples, odd)


def _plan_finite(samples: Samples) -> Plan:
    signs = np.signbit(samples[samples == 0])
    if signs.any():
        packed = deflate.pack_array(np.packbits(signs, bitorder="little"))
        return _plan_finite(np.where(samples == 0, np.abs(samples), samples)).inside(
            Stage.SIGNED_ZEROS, sized(packed)
        )
    if steady := integers.plan_runs(samples):
        return steady
    used, occurrences = values.distinct(samples)
    counted = integers.plan_lattice(samples, used, occurrences, DEPTH)
    if counted and len(counted.stages) <= integers.FEW_STAGE_BYTES:
        return counted
    if samples.itemsize == 8 and np.array_equal(used.astype(np.float32), used):
        return _plan_finite(samples.astype(np.float32)).inside(Stage.WIDENED)
    return plans.cheapest(
        [
            counted or integers.plan_ranks(samples, used, occurrences, DEPTH),
            _plan_decimals(samples, used),
            integers.plan_counter(samples, DEPTH),
            integers.plan_held(samples, DEPTH),
            _plan_mantissas(samples),
            _plan_around_repeats(samples, used, occurrences),
        ]
    )


def _plan_around_repeats(
    samples: Samples, used: Samples, occurrences: NDArray[np.intp]
) -> Plan | None:
    """For clipped or padded floats. Zeros stand in under the patches, as they store no mantissa."""
    common = (occurrences > 1 + _MIN_REPEATED_SHARE * len(samples)) & (used != 0)
    if not common.any() or 2 * len(used) < occurrences[~common].sum():
        return None
    repeats = np.isin(samples, used[common])
    rest = np.where(repeats, 0, samples)
    if not rest.any():
        return None
    inner = _plan_mantissas(rest)
    return plans.patched(inner, samples, repeats)


def decimal_grid(used: Samples) -> values.Grid | None:
    """For numbers that were once text with a fixed count of decimals. `used` is in order."""
    probe = spread(used, 64)
    coarsest = 4 * float(np.spacing(max(-used[0], used[-1])))
    for power in _POWERS_OF_TEN[_POWERS_OF_TEN * coarsest <= 1].tolist():
        grid = values.Grid(power, divides=True)
        if all(
            np.array_equal(grid.values(grid.counts(tried), used.dtype), tried)
            for tried in (probe, used)
        ):
            return grid
    return None


def _plan_decimals(samples: Samples, used: Samples) -> Plan | None:
    grid = decimal_grid(used)
    return grid and integers.plan(grid.counts(samples)).inside(Stage.GRID, grid.pack(), sized(b""))


def _plan_mantissas(samples: Samples) -> Plan:
    exponent, precision = mantissas.choose(samples)
    cells, fields = mantissas.split(samples, exponent, precision)
    inner = integers.plan(cells, 0)
    return inner.inside(Stage.MANTISSAS, signed_varint(exponent), bytes([precision]), fields)
