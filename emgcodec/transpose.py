"""Between users' (samples, channels) arrays and the coders' (channels, samples) blocks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core

_MIN_SIDE = 8  # numpy is as fast on narrower arrays


def copy_transposed(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Do ``target[...] = source.T`` for 2-D arrays of one type, in either byte order."""
    size = source.itemsize
    if (
        min(source.shape) >= _MIN_SIDE
        and source.dtype == target.dtype
        and source.strides[1] == target.strides[1] == size
        and size <= 8
    ):
        _core.transpose(source.view(np.uint8), target.view(np.uint8), size)
    else:
        target[...] = source.T
