"""Quick looks at a channel's values, which decide what is worth a closer one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs.subsampling import spread

_PROBE_SAMPLES = 768
_STRETCH = 48
_FAR = 2.0**12  # times the usual distance from the median
_WIDEST_PLANE = 2**31 - 1


def are_plain(block: NDArray[Any]) -> NDArray[np.bool_]:
    """Which channels are ordinary signals: 32-bit integers that use every value and wander."""
    if block.dtype.kind == "f" or block.shape[1] <= _STRETCH:
        return np.zeros(len(block), bool)
    probes = spread(block, _PROBE_SAMPLES).astype(np.int32, order="C")
    probes.sort()
    middle = (block.shape[1] - _STRETCH) // 2
    stretches = block[:, middle : middle + _STRETCH].astype(np.int64, order="C")
    plain = np.array(_core.are_plain(probes, stretches), bool)
    if not np.can_cast(block.dtype, np.int32):
        plain &= (block.max(axis=1) <= _WIDEST_PLANE) & (block.min(axis=1) >= -_WIDEST_PLANE)
    return plain


def runs_one_way(samples: NDArray[Any]) -> bool:
    """Whether this may be a counter or a clock, one that wraps included."""
    rises, falls = (
        np.count_nonzero(samples[1:] > samples[:-1]),
        np.count_nonzero(samples[1:] < samples[:-1]),
    )
    return bool(min(rises, falls) * 7 <= max(rises, falls))


def usual_range(samples: NDArray[Any]) -> tuple[float, float]:
    """The median, and the distance from it that few samples exceed."""
    ordered = np.sort(spread(samples, _PROBE_SAMPLES)).astype(np.float64)
    median, tail = ordered[len(ordered) // 2], len(ordered) // 100
    return float(median), float(max(median - ordered[tail], ordered[-1 - tail] - median))


def outliers(samples: NDArray[Any]) -> NDArray[np.bool_]:
    """Samples so far out, like a missing-value code, that they would cost the rest bits."""
    median, reach = usual_range(samples)
    return np.abs(samples.astype(np.float64) - median) > (_FAR * reach or np.inf)
