"""Pre-analysis: cheap tests of a channel's values that decide which value maps to look for."""

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs.predictive.values import Samples
from emgcodec.codecs.subsampling import subsample

_PROBE_SAMPLES = 768
_EXCERPT_SAMPLES = 48
_FAR = 2.0**12  # an outlier lies this many times the usual distance from the median
_WIDEST_SIGNAL = 2**31 - 1


def are_plain(block: Samples) -> NDArray[np.bool_]:
    """Return which channels need no value map.

    Those are integers of up to 32 bits that use every value in their range, and that both rise and
    fall.
    """
    if block.dtype.kind == "f" or block.shape[1] <= _EXCERPT_SAMPLES:
        return np.zeros(len(block), bool)
    probes = subsample(block, _PROBE_SAMPLES).astype(np.int32, order="C")
    probes.sort()
    middle = (block.shape[1] - _EXCERPT_SAMPLES) // 2
    excerpts = block[:, middle : middle + _EXCERPT_SAMPLES].astype(np.int64, order="C")
    plain = np.array(_core.are_plain(probes, excerpts), bool)
    if not np.can_cast(block.dtype, np.int32):
        plain &= (block.max(axis=1) <= _WIDEST_SIGNAL) & (block.min(axis=1) >= -_WIDEST_SIGNAL)
    return plain


def runs_one_way(samples: Samples) -> bool:
    """Return whether the samples nearly always move one way, as a counter or a clock does."""
    rises = np.count_nonzero(samples[1:] > samples[:-1])
    falls = np.count_nonzero(samples[1:] < samples[:-1])
    return bool(min(rises, falls) * 7 <= max(rises, falls))


def usual_range(samples: Samples) -> tuple[float, float]:
    """Return the median, and the distance from it that few samples exceed."""
    ordered = np.sort(subsample(samples, _PROBE_SAMPLES)).astype(np.float64)
    median, tail = ordered[len(ordered) // 2], len(ordered) // 100
    return float(median), float(max(median - ordered[tail], ordered[-1 - tail] - median))


def outliers(samples: Samples) -> NDArray[np.bool_]:
    """Return which samples lie so far out, like a missing-value code, that they need patches."""
    median, reach = usual_range(samples)
    return np.abs(samples.astype(np.float64) - median) > (_FAR * reach or np.inf)
