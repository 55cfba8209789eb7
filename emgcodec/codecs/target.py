"""A channel to be coded to a quality, and the error of any decoded version of it."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor
from emgcodec.codecs import dc_offset
from emgcodec.codecs.subsampling import typical

# The commonest types, which the C core makes and measures in one pass.
CORE_TYPES = (np.dtype(np.int16), np.dtype(np.int32))

# Under the bound by more than summing the squares in another order or in singles could matter.
_MARGIN = 1 - 1e-5


class Target:
    """Energies are of the finite samples, in the unit of their deviations.

    Attributes
    ----------
    allowed : float
        The error energy that the channel may have.
    """

    def __init__(self, samples: NDArray[Any]) -> None:
        self.samples, self.count, self.allowed = samples, len(samples), 0.0
        self.finite = None
        if samples.dtype in CORE_TYPES:
            self.origin = dc_offset.DcOffset(typical(samples))
            self.offset_bytes = dc_offset.pack_offset(self.origin.centre)
            self._total, self.energy = _core.moments(samples, int(self.origin.centre[0]))
            return
        self.deviations, self.offset_bytes = dc_offset.centre(samples)
        self.origin = dc_offset.read_offset(Cursor(self.offset_bytes), len(samples), samples.dtype)
        self.finite = np.isfinite(samples) if self.origin.patched else None
        known = self._known()
        self.count, self._total, self.energy = len(known), float(known.sum()), _energy(known)

    @cached_property
    def deviations(self) -> dc_offset.Deviations:
        """The commonest types seldom need them."""
        return dc_offset.differences(self.samples, self.origin.centre)

    @cached_property
    def variation(self) -> float:
        """The energy with the mean removed."""
        mean = self._total / (self.count or 1)
        quick = self.energy - mean * mean * self.count
        return quick if quick > 1e-3 * self.energy else _energy(self._known() - mean)

    @property
    def rounding(self) -> float:
        """About the energy that rounding to the samples' type adds to a larger error."""
        return 0.0 if self.samples.dtype.kind == "f" else self.count / 12

    def allow_prd(self, percent: float) -> None:
        self.allowed = min(percent / 100, 1e6) ** 2 * self.variation * _MARGIN

    def allow_rms(self, error: float) -> None:
        scaled = float(np.ldexp(np.float64(error), -self.origin.exponent))
        self.allowed = min(scaled, 1e100) ** 2 * self.count * _MARGIN

    def in_units_of(
        self, unit: float, out: NDArray[np.float32] | None = None
    ) -> NDArray[np.float32]:
        out = np.empty(len(self.samples), np.float32) if out is None else out
        if self.samples.dtype in CORE_TYPES:
            _core.deviations(self.samples, int(self.origin.centre[0]), 1 / unit, out)
            return out
        return np.multiply(self.deviations, 1 / unit, out=out, casting="same_kind")

    def error_of(self, decoded: NDArray[Any]) -> float:
        original = self.samples
        if original.dtype in CORE_TYPES:
            return float(
                _core.squared_errors(decoded, original, np.array([0, self.count], "i4"))[0]
            )
        if self.finite is not None:
            original, decoded = original[self.finite], decoded[self.finite]
        error = _energy(dc_offset.differences(decoded, original, self.origin.exponent))
        return error if math.isfinite(error) else math.inf

    def _known(self) -> dc_offset.Deviations:
        return self.deviations if self.finite is None else self.deviations[self.finite]


def _energy(values: dc_offset.Deviations) -> float:
    """Not a dot product: BLAS would start threads of its own."""
    return float(np.einsum("i,i->", values, values))
