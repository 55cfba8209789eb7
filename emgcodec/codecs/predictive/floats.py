"""Exact plans for floats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import signed_varint, sized
from emgcodec.codecs import deflate
from emgcodec.codecs.predictive import integers, plans, survey, values
from emgcodec.codecs.predictive.integers import DEPTH
from emgcodec.codecs.predictive.plans import Plan, Stage
from emgcodec.codecs.spread import spread

Samples = NDArray[Any]

_PREDICTED_BITS = 23  # of the range; the core predicts in single precision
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
    odd |= survey.outliers(finite)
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
            _plan_mantissas(samples, float(used[0]), float(used[-1])),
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
    inner = _plan_mantissas(rest, float(rest.min()), float(rest.max()))
    return plans.patched(inner, samples, repeats)


def _plan_decimals(samples: Samples, used: Samples) -> Plan | None:
    """For numbers that were once text with a fixed count of decimals."""
    probe = spread(used, 64)
    coarsest = 4 * float(np.spacing(max(-used[0], used[-1])))
    for power in _POWERS_OF_TEN[_POWERS_OF_TEN * coarsest <= 1].tolist():
        grid = values.Grid(power, divides=True)
        for tried in (probe, samples):
            counts = np.rint(tried.astype(np.float64) * power).astype(np.int64)
            if not np.array_equal(grid.values(counts, samples.dtype), tried):
                break
        else:
            return integers.plan(counts).inside(Stage.GRID, grid.pack(), sized(b""))
    return None


def _plan_mantissas(samples: Samples, low: float, high: float) -> Plan:
    """For any floats. The cell of an even grid in which each lies is predicted, and the bits that
    place it within its cell are stored as they are."""
    sizes = np.abs(samples).astype(np.float64)
    digits = np.bitwise_or.reduce(np.ldexp(np.frexp(sizes)[0], 53).astype(np.uint64))
    precision = 54 - (int(digits) & -int(digits)).bit_length()
    top, half_range = (int(np.frexp(size)[1]) for size in (max(-low, high), high / 2 - low / 2))
    exponent = max(top - precision, half_range - _PREDICTED_BITS)

    scaled = np.ldexp(sizes, -exponent)
    wholes = np.floor(scaled)
    widths = values.fraction_widths(wholes, precision)
    fractions = np.ldexp(scaled - wholes, widths.astype(np.int32)).astype(np.uint64)
    cells = np.where(samples < 0, ~wholes.astype(np.int64), wholes.astype(np.int64))
    return integers.plan(cells, 0).inside(
        Stage.MANTISSAS,
        signed_varint(exponent),
        bytes([precision]),
        sized(_core.raw_pack(fractions, widths)),
        sized(deflate.pack_array(np.abs(samples[wholes == 0]))),
    )
