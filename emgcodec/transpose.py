"""Between users' (samples, channels) arrays and the coders' (channels, samples) blocks."""

from typing import Any

from numpy.typing import NDArray


def copy_transposed(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Do ``target[...] = source.T`` for 2-D arrays of one type, in either byte order."""
    target[...] = source.T
