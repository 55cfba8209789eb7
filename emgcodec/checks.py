"""Checks on what users pass in, with messages that name the cause."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec import sample_types
from emgcodec.errors import InputError


def as_samples(x: ArrayLike) -> NDArray[Any]:
    """Return `x` as a 1-D or 2-D array of a type that can be stored."""
    # By attribute, since numpy.ma is slow to import.
    if isinstance(x, np.ndarray) and hasattr(x, "mask"):
        raise InputError(
            "a masked array would lose its mask; fill it first, as in x.filled(np.nan)"
        )
    try:
        samples = np.asarray(x)
    except (TypeError, ValueError) as error:
        raise InputError(f"the samples do not form an array: {error}") from error
    sample_types.code_of(samples.dtype)
    if samples.ndim not in (1, 2):
        raise InputError(
            f"samples must have the shape (samples,) or (samples, channels), not {samples.shape}"
        )
    return samples


def as_columns(samples: NDArray[Any], channels: int) -> NDArray[Any]:
    """Return a (samples, `channels`) view."""
    columns = samples[:, np.newaxis] if samples.ndim == 1 else samples
    if columns.shape[1] != channels:
        hint = "; it looks transposed, so pass chunk.T" if len(samples) == channels else ""
        raise InputError(
            f"a chunk must have the shape (samples, {channels}), not {samples.shape}{hint}"
        )
    return columns


def as_type(samples: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return the same values as `dtype`, in either byte order. No value may change."""
    if samples.dtype == dtype or samples.dtype == dtype.newbyteorder():
        return samples
    with np.errstate(all="ignore"):
        converted = samples.astype(dtype)
        restored = converted.astype(samples.dtype)
    # The way back shows rounding; the direct comparison shows a wrap, which that would undo.
    if not all(np.array_equal(samples, other, equal_nan=True) for other in (restored, converted)):
        raise InputError(f"a {samples.dtype} chunk has values that do not fit the file's {dtype}")
    return converted


def as_real(value: Any) -> float:
    """Return a real number as a float, and anything else as NaN."""
    if isinstance(value, str | bytes | bool | np.bool_ | np.complexfloating):
        return math.nan
    try:
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def as_whole(value: Any) -> int | None:
    """Return an integer as an int, and anything else as None."""
    try:
        return None if isinstance(value, bool | np.bool_) else operator.index(value)
    except TypeError:
        return None


def check_rate(fs: float) -> float:
    rate = as_real(fs)
    if not 0 < rate < math.inf:
        raise InputError(f"fs must be a finite sampling rate in Hz above zero, not {fs!r}")
    return rate


def check_channel_count(channels: int, most: int) -> int:
    count = as_whole(channels)
    if count is None or not 1 <= count <= most:
        raise InputError(f"channels must be a whole number from 1 to {most}, not {channels!r}")
    return count
