"""Subsampling, for estimates that need not look at a whole channel."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MEDIAN_SAMPLES = 2048


def subsample(samples: NDArray[Any], count: int) -> NDArray[Any]:
    """Return a copy of up to `count` samples from all along the last axis."""
    return samples.take(positions(samples.shape[-1], count), axis=-1)


def rough_median(samples: NDArray[Any]) -> NDArray[Any]:
    """Return the median of a subsample, as an array of one."""
    some = subsample(samples, _MEDIAN_SAMPLES)
    half = len(some) // 2
    some.partition(half)
    return some[half : half + 1]


@lru_cache(maxsize=16)
def positions(length: int, count: int) -> NDArray[np.intp]:
    """Return up to `count` positions, spread by steps of the golden ratio.

    Even steps could all meet mains hum at the same phase.
    """
    if length <= count:
        return np.arange(length)
    return np.unique((np.arange(count) * 0.6180339887498949 % 1 * length).astype(np.intp))
