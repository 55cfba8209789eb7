"""Near-lossless quantisation, for `max-error`: quantise uniformly, then code that losslessly."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import sized, varint
from emgcodec.codecs import patches
from emgcodec.codecs.predictive import adc_detection, chains, floats, integers, pre_analysis, values
from emgcodec.codecs.predictive.chains import MapChain, MapKind
from emgcodec.codecs.predictive.values import Quantiser, Samples
from emgcodec.codecs.subsampling import rough_median

_MAX_REACH = 2**62 - 1


def choose(samples: Samples, bound: float) -> MapChain:
    """Return the cheapest chain found that keeps every sample within `bound`."""
    is_float = samples.dtype.kind == "f"
    rounded = _quantise_floats(samples, bound) if is_float else _quantise_integers(samples, bound)
    if rounded is None:
        return floats.choose_exact(samples)
    finite = samples[np.isfinite(samples)] if is_float else samples
    is_tiny = rounded.signal is None and len(rounded.maps) <= integers.FEW_MAP_BYTES
    if is_tiny or pre_analysis.are_plain(samples[None])[0]:
        return rounded
    # Values that are sparse already may cost less on their own ADC steps, or unquantised.
    used, occurrences = values.distinct(finite)
    found = adc_detection.find(used, occurrences) if samples.itemsize <= 8 else None
    stays_apart = np.count_nonzero(np.diff(used.astype(np.float64)) > bound) > len(used) // 2
    # So may a counter or a clock, whose even increments quantising would break.
    may_cost_less = stays_apart or pre_analysis.runs_one_way(samples)
    return chains.cheapest(
        [
            floats.choose_exact(samples) if may_cost_less else None,
            _quantise_adc_steps(samples, bound, found) if found else None,
            rounded,
        ]
    )


def _quantise_integers(samples: Samples, bound: float) -> MapChain | None:
    widest = _MAX_REACH if samples.itemsize == 8 else 2 ** (8 * samples.itemsize)
    reach = min(math.floor(bound), widest)
    if reach == 0:
        return None
    centre, step = rough_median(samples), 2 * reach + 1
    fields = patches.sample_bytes(centre), varint(step)
    if samples.itemsize < 8:
        counts = np.subtract(samples, int(centre[0]) - reach, dtype=np.int64) // step
        return integers.choose(counts).inside(MapKind.SCALED, *fields)

    # 64-bit types wrap instead of saturating, so samples that would round out of range are patched.
    limits, above = np.iinfo(samples.dtype), samples >= centre
    distances = np.where(above, samples - centre, centre - samples).view(np.uint64)
    whole, rest = np.divmod(distances, np.uint64(step))
    steps = (whole + (rest > np.uint64(reach))).view(np.int64)
    up, down = (limits.max - int(centre[0])) // step, (int(centre[0]) - limits.min) // step
    chain = integers.choose(np.where(above, steps, -steps)).inside(MapKind.SCALED, *fields)
    return chains.patched(chain, samples, steps > np.where(above, up, down))


def _quantise_floats(samples: Samples, bound: float) -> MapChain | None:
    finite = samples[np.isfinite(samples)]
    quantiser = coarsest_quantiser(finite, bound) if len(finite) else None
    return _quantise(samples, bound, quantiser) if quantiser else None


def coarsest_quantiser(finite: Samples, bound: float) -> Quantiser | None:
    """Return the coarsest quantiser that keeps these floats within `bound`, or None.

    There is none if the bound is about as small as the floats' own rounding error.
    """
    median, reach = pre_analysis.usual_range(finite)
    limits = np.finfo(np.dtype(np.float64) if finite.itemsize > 8 else finite.dtype)
    rounding = 2 * float(limits.eps) * (abs(median) + reach) + float(limits.smallest_subnormal)
    step = 2 * (_safe(bound, finite.dtype) - rounding)
    if not (rounding <= step and math.isfinite(median)):
        return None
    return Quantiser(min(step, float(np.finfo(np.float64).max)), median)


def _quantise_adc_steps(
    samples: Samples, bound: float, found: adc_detection.AdcSteps
) -> MapChain | None:
    """Quantise to an odd number of ADC steps, if that is wider than twice the bound.

    The bound still holds, because no sample lies between two ADC levels.
    """
    slack = 0 if samples.dtype.kind == "f" else 1
    reach = (_safe(bound, samples.dtype) - slack) / found.step - 1e-3
    if not 0 <= reach < values.MAX_COUNT:
        return None
    step = (2 * math.floor(reach) + 1) * found.step
    is_wider = 2 * bound < step < math.inf
    return _quantise(samples, bound, Quantiser(step, found.offset)) if is_wider else None


def _quantise(samples: Samples, bound: float, quantiser: Quantiser) -> MapChain:
    """Quantise, and patch every sample that the decoder would not return within `bound`."""
    counts = quantiser.counts(samples)
    missed = ~are_within(quantiser.values(counts, samples.dtype), samples, bound)
    return map_counts(samples, quantiser, counts, missed)


def are_within(decoded: Samples, samples: Samples, bound: float) -> NDArray[np.bool_]:
    """Return which decoded samples are within `bound` of the originals."""
    if samples.dtype.kind == "f":
        errors = np.subtract(decoded, samples, dtype=np.promote_types(samples.dtype, np.float64))
        return np.asarray(np.abs(errors) <= _safe(bound, samples.dtype))
    higher, lower = np.maximum(decoded, samples), np.minimum(decoded, samples)
    distances = higher.astype(np.uint64) - lower.astype(np.uint64)
    return np.asarray(distances <= np.uint64(min(math.floor(bound), _MAX_REACH)))


def map_counts(
    samples: Samples, quantiser: Quantiser, counts: values.Integers, kept: NDArray[np.bool_]
) -> MapChain:
    """Return the chain that decodes to the values of `counts`, or to `samples` where `kept`."""
    inner = integers.choose(chains.filled(counts, kept))
    return chains.patched(
        inner.inside(MapKind.QUANTISED, quantiser.pack(), sized(b"")), samples, kept
    )


def _safe(bound: float, dtype: np.dtype[Any]) -> float:
    """Return a little less than `bound`, so that it holds in the samples' own precision too."""
    return bound * (1 - 2 * float(np.finfo(dtype).eps) - 1e-15) if dtype.kind == "f" else bound
