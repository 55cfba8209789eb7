"""Keeping the promise: check the decoder's samples, and correct each window that is over."""

import numpy as np

from emgcodec.codecs.transform import payload
from emgcodec.codecs.transform.faithful.spectra import Singles
from emgcodec.codecs.transform.faithful.target import WindowedTarget
from emgcodec.codecs.transform.payload import ChannelFields
from emgcodec.codecs.transform.residual import ResidualLayer

# Rounding and saturation can undo a correction, so a few rounds may be needed.
_ROUNDS = 6


class Reconstruction:
    """A channel as a decoder will make it from `signal`, which is in the target's unit.

    Attributes
    ----------
    energies : ndarray
        The error energy in each window.
    """

    def __init__(self, target: WindowedTarget, signal: Singles | None) -> None:
        self.target, self._signal, self._layer = target, signal, ResidualLayer()
        self._decoded = np.empty_like(target.samples)
        self._measure()

    def within_bounds(self) -> ChannelFields:
        """Return the channel's fields, with a residual layer that keeps every window's bound.

        A window that corrections cannot mend, as at the limits of a type, is stored exactly.
        """
        target = self.target
        for _ in range(_ROUNDS):
            if not self._fails.any():
                break
            errors, excesses = target.errors_of(self._decoded), self.energies - target.bounds
            self._layer = self._layer.extended(errors, target.windows.edges, excesses)
            self._measure()
        offset = target.offset_with(self._fails) if self._fails.any() else target.offset_bytes
        return ChannelFields(offset, baseline=target.baseline_bytes, residual=self._layer)

    def _measure(self) -> None:
        target = self.target
        additions = payload.additions(target.baseline, self._layer, len(self._decoded))
        payload.restore(target.offset, [(self._signal, target.unit)], self._decoded, additions)
        self.energies = target.error_energies(self._decoded)
        self._fails = ~(self.energies <= target.bounds)
