"""A channel made ready for the transform coder, with the error that each window may have."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.analysis.columns import Floats
from emgcodec.binary import Cursor
from emgcodec.codecs import dc_offset, drift, patches, scale_factor
from emgcodec.codecs.target import CORE_TYPES, Target
from emgcodec.codecs.transform.faithful.windows import Windows

Mask = NDArray[np.bool_]

_SHORTEST_RUN = 32  # of one value, as in saturation, to be worth storing as a run
# The transform works in single precision. So a window is stored exactly if its error must be this
# far under its distance from the DC offset, or this far from the typical window's, both as powers.
_FINEST_POWER, _WIDEST_POWER_RATIO = 2.0**-60, 2.0**48
_SMALLEST_POWER = 2.0**-1000  # below this, squares have lost their precision

# The power of a Gaussian error before and after it is rounded to whole counts.
_UNROUNDED = np.geomspace(0.1, 2, 60) ** 2
_ROUNDED = np.array(
    [
        sum((2 * k - 1) * math.erfc((k - 0.5) / math.sqrt(2 * power)) for k in range(1, 20))
        for power in _UNROUNDED
    ]
)


class WindowedTarget(Target):
    """Splits a channel into samples that are stored exactly, a baseline, and a signal to code.

    Attributes
    ----------
    exact : ndarray of bool, or None
        The samples that are stored exactly: missing ones, flat runs and flat windows.
    bounds : ndarray
        The error energy that each window may have, in the deviations' unit.
    unit : float
        The RMS error that a typical window may have, or 0 if every sample is stored exactly.
    signal : ndarray
        The deviations less their baseline, in `unit`.
    powers : ndarray
        The mean squared error that each window may have, in `unit`.
    """

    def __init__(
        self, samples: NDArray[Any], gaps: Mask | None, windows: Windows, percent: float, fs: float
    ) -> None:
        super().__init__(samples, gaps)
        self.windows = windows
        self.exact = _flat_runs(samples)
        if self.finite is not None:
            self.exact = ~self.finite if self.exact is None else self.exact | ~self.finite
        known = self.deviations
        if self.exact is not None:
            # Leaving out the flat runs only tightens the bound, so saturation buys no error.
            known = np.where(self.exact, np.nan, known)
        self.bounds = windows.allowed_energies(known, percent)
        counts = windows.counts - (0 if self.exact is None else windows.sums(self.exact))
        powers = self.bounds / counts.clip(1)
        is_coded = _is_within_precision(powers, self.deviations[windows.edges[:-1]])
        if self.exact is not None or not is_coded.all():
            # The DC offset is chosen again without these samples, which can change the unit.
            self.exact, exponent = self._exact_with(~is_coded), self.offset.exponent
            self.deviations, self.offset_bytes = dc_offset.centre(samples, self.exact)
            self.offset = dc_offset.read_offset(
                Cursor(self.offset_bytes), len(samples), samples.dtype
            )
            shift = 2 * (exponent - self.offset.exponent)
            self.bounds, powers = np.ldexp(self.bounds, shift), np.ldexp(powers, shift)

        self.unit = 0.0
        if is_coded.any():
            self.unit = scale_factor.rounded(math.sqrt(np.median(powers[is_coded])))
            # A window with nothing to code takes after its neighbours, which keeps the gains even.
            places = np.arange(len(powers))
            logarithms = np.interp(places, places[is_coded], np.log(powers[is_coded]))
            self.powers: Floats = np.exp(logarithms) / self.unit**2
            self.baseline_bytes = drift.remove(self.deviations, fs)
            self.baseline = drift.read(Cursor(self.baseline_bytes), len(samples))
            self.signal = np.empty(len(samples), np.float32)
            np.multiply(self.deviations, 1 / self.unit, out=self.signal, casting="same_kind")
        del self.deviations

    def offset_with(self, chosen: Mask) -> bytes:
        """Return the DC offset's field, with the chosen windows stored exactly as well."""
        kept = patches.pack(self.samples, self._exact_with(chosen))
        return dc_offset.pack_offset(self.offset.centre, self.offset.exponent, kept)

    def _exact_with(self, chosen: Mask) -> Mask:
        added = np.repeat(chosen, self.windows.counts)
        return added if self.exact is None else self.exact | added

    def in_units_of(
        self, unit: float, out: NDArray[np.float32] | None = None
    ) -> NDArray[np.float32]:
        return np.multiply(self.signal, np.float32(self.unit / unit), out=out)

    @property
    def rounding_power(self) -> float:
        """The power of one count in `unit`, or 0 for floats."""
        return 0.0 if self.samples.dtype.kind == "f" else self.unit**-2

    def before_rounding(self, powers: Floats) -> Floats:
        """Return the error powers, in `unit`, that rounding to counts would turn into `powers`."""
        if not self.rounding_power:
            return powers
        counts = powers / self.rounding_power
        small = np.interp(counts, _ROUNDED, _UNROUNDED)
        return np.where(counts < _ROUNDED[-1], small, counts - 1 / 12) * self.rounding_power

    def errors_of(self, decoded: NDArray[Any]) -> Floats:
        """Return the original less the decoded samples, in the deviations' unit."""
        errors = dc_offset.differences(self.samples, decoded, self.offset.exponent)
        if self.exact is not None:
            errors[self.exact] = 0
        return errors

    def error_energies(self, decoded: NDArray[Any]) -> Floats:
        """Return the error energy of the decoded samples in each window."""
        if decoded.dtype in CORE_TYPES:
            return _core.squared_errors(decoded, self.samples, self.windows.edges)
        return self.windows.sums(self.errors_of(decoded) ** 2)


def _flat_runs(samples: NDArray[Any]) -> Mask | None:
    """Return the samples that lie in long runs of one value, or None if there are none."""
    half = _SHORTEST_RUN // 2
    pieces = samples[: len(samples) // half * half].reshape(-1, half)
    suspects = pieces[(pieces[:, 0] == pieces[:, -1]) & (pieces[:, 0] == pieces[:, half // 2])]
    if not (suspects == suspects[:, :1]).all(axis=1).any():
        return None
    lengths = np.diff(np.flatnonzero(np.r_[True, samples[1:] != samples[:-1], True]))
    is_long = lengths >= _SHORTEST_RUN
    return np.repeat(is_long, lengths) if is_long.any() else None


def _is_within_precision(powers: Floats, distances: Floats) -> Mask:
    """Return which windows the transform can bring to their error `powers`."""
    usable = (powers > _FINEST_POWER * distances**2) & (powers > _SMALLEST_POWER)
    if usable.any():
        ratios = powers / np.sort(powers[usable])[(usable.sum() - 1) // 2]
        usable &= (ratios > 1 / _WIDEST_POWER_RATIO) & (ratios < _WIDEST_POWER_RATIO)
    return np.asarray(usable)
