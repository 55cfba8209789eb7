"""A channel with a bound on its error, and the measure of any decoded version against it."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor
from emgcodec.codecs import dc_offset
from emgcodec.codecs.subsampling import rough_median

# The C core makes and measures samples of these common types in one pass.
CORE_TYPES = (np.dtype(np.int16), np.dtype(np.int32))

# This keeps the error under the bound when a user sums it in another order or in singles.
MARGIN = 1 - 1e-5


class Target:
    """A channel to be coded, with the error energy that it may have.

    Energies are over the samples that are finite and not in `gaps`, in the unit of their deviations
    from the DC offset.

    Attributes
    ----------
    allowed : float
        The bound on the error energy.
    """

    def __init__(self, samples: NDArray[Any], gaps: NDArray[np.bool_] | None = None) -> None:
        self.samples, self.count, self.allowed = samples, len(samples), 0.0
        self.finite = None
        self._is_plain = samples.dtype in CORE_TYPES and gaps is None
        if self._is_plain:
            self.offset = dc_offset.DcOffset(rough_median(samples))
            self.offset_bytes = dc_offset.pack_offset(self.offset.centre)
            self._total, self.energy = _core.moments(samples, int(self.offset.centre[0]))
            return
        self.deviations, self.offset_bytes = dc_offset.centre(samples, gaps)
        self.offset = dc_offset.read_offset(Cursor(self.offset_bytes), len(samples), samples.dtype)
        self.finite = np.isfinite(samples) if self.offset.patched else None
        if self.finite is not None and gaps is not None:
            self.finite &= ~gaps
        known = self._known()
        self.count, self._total, self.energy = len(known), float(known.sum()), _energy(known)

    @cached_property
    def deviations(self) -> dc_offset.Deviations:
        """The samples less their DC offset. For the core's types they are made only if needed."""
        return dc_offset.differences(self.samples, self.offset.centre)

    @cached_property
    def variation(self) -> float:
        """The energy with the mean removed."""
        mean = self._total / (self.count or 1)
        quick = self.energy - mean * mean * self.count
        return quick if quick > 1e-3 * self.energy else _energy(self._known() - mean)

    @property
    def rounding(self) -> float:
        """About the error energy that rounding to the samples' type adds."""
        return 0.0 if self.samples.dtype.kind == "f" else self.count / 12

    def allow_prd(self, percent: float) -> None:
        self.allowed = min(percent / 100, 1e6) ** 2 * self.variation * MARGIN

    def allow_rms(self, error: float) -> None:
        scaled = float(np.ldexp(np.float64(error), -self.offset.exponent))
        self.allowed = min(scaled, 1e100) ** 2 * self.count * MARGIN

    def in_units_of(
        self, unit: float, out: NDArray[np.float32] | None = None
    ) -> NDArray[np.float32]:
        """Return the deviations divided by `unit`, in single precision."""
        out = np.empty(len(self.samples), np.float32) if out is None else out
        if self._is_plain:
            _core.deviations(self.samples, int(self.offset.centre[0]), 1 / unit, out)
            return out
        return np.multiply(self.deviations, 1 / unit, out=out, casting="same_kind")

    def error_of(self, decoded: NDArray[Any]) -> float:
        """Return the error energy of the decoded samples."""
        original = self.samples
        if self._is_plain:
            return float(
                _core.squared_errors(decoded, original, np.array([0, self.count], "i4"))[0]
            )
        if self.finite is not None:
            original, decoded = original[self.finite], decoded[self.finite]
        error = _energy(dc_offset.differences(decoded, original, self.offset.exponent))
        return error if math.isfinite(error) else math.inf

    def _known(self) -> dc_offset.Deviations:
        return self.deviations if self.finite is None else self.deviations[self.finite]


def _energy(values: dc_offset.Deviations) -> float:
    """Return the sum of squares. A dot product would let BLAS start threads of its own."""
    return float(np.einsum("i,i->", values, values))
