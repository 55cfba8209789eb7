"""Setting memory aside for decoded samples, with a clear error if they are too many."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import UnsupportedError

MAX_ARRAY_BYTES = 1 << 36  # decoded by one call; a longer recording is read in parts


def allocate(samples: int, channels: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return an array for decoded samples, unless it would be too large."""
    size = samples * channels * dtype.itemsize
    with room_for(size):
        return np.empty((samples, channels), dtype)


@contextmanager
def room_for(size: int, advice: str = "read them in parts with emgcodec.Reader") -> Iterator[None]:
    """Around setting `size` bytes aside for samples, to name the cause if they are too many."""
    if size <= MAX_ARRAY_BYTES:
        with suppress(MemoryError):
            yield
            return
    raise UnsupportedError(
        f"{size / 1e9:.1f} GB of samples are too many to decode at once; {advice}"
    )
