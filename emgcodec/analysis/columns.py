"""Samples of any type as float64 columns, without losing small changes on a large offset."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec.errors import InputError

Floats = NDArray[np.float64]

# This many samples are handled at once, which keeps the temporaries small and in cache.
BATCH_SAMPLES = 1 << 16

_BITS_BEYOND_FLOAT64 = 0x7FF


def as_columns(samples: ArrayLike) -> NDArray[Any]:
    """Return a (samples, channels) view of real samples."""
    array = np.asarray(samples)
    if array.dtype.kind not in "iuf":
        raise InputError(f"samples must be integers or floats, not {array.dtype}")
    if array.ndim not in (1, 2):
        raise InputError(f"samples must be (samples,) or (samples, channels), not {array.shape}")
    return array[:, np.newaxis] if array.ndim == 1 else array


def as_column_pair(original: ArrayLike, decoded: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return both signals as (samples, channels), which must agree."""
    x, y = as_columns(original), as_columns(decoded)
    if x.shape != y.shape:
        raise InputError(f"cannot compare signals of (samples, channels) {x.shape} and {y.shape}")
    return x, y


class Split(NamedTuple):
    """Rows of values, each the exact sum of two floats: float64 alone would round an int64."""

    high: Floats
    low: Floats

    @classmethod
    def of(cls, rows: NDArray[Any]) -> "Split":
        """Split a two-dimensional array of any real type."""
        if rows.dtype.kind in "iu" and rows.itemsize == 8:
            low = rows & _BITS_BEYOND_FLOAT64
            return cls((rows - low).astype(float, order="C"), low.astype(float, order="C"))
        high = rows.astype(float, order="C")
        if rows.itemsize > 8:
            return cls(high, (rows - high).astype(float, order="C"))
        return cls(high, np.zeros((len(rows), 1)))

    def minus(self, other: "Split") -> Floats:
        """Return the difference, rounded only after the common part has cancelled."""
        return (self.high - other.high) + (self.low - other.low)

    def scaled(self, exponent: NDArray[np.intc]) -> "Split":
        """Multiply each row by its power of two."""
        return Split(np.ldexp(self.high, exponent[:, None]), np.ldexp(self.low, exponent[:, None]))

    def first(self, valid: NDArray[np.bool_]) -> "Split":
        """Return each row's first valid value, as a column."""
        index = valid.argmax(axis=1)[:, None]
        low = np.broadcast_to(self.low, self.high.shape)
        return Split(np.take_along_axis(self.high, index, 1), np.take_along_axis(low, index, 1))


def row_peak(rows: Floats, valid: NDArray[np.bool_] | bool = True) -> Floats:
    """Return the largest valid magnitude in each row, or 0."""
    peak: Floats = np.abs(rows).max(axis=1, where=valid, initial=0.0)
    return peak


def centre(rows: Floats, valid: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return the rows without their means, invalid values set to 0, and the means."""
    mean = rows.sum(axis=1, where=valid) / np.maximum(valid.sum(axis=1), 1)
    return np.where(valid, rows - mean[:, None], 0.0), mean
