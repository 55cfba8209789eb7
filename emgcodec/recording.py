"""A recording in memory, whichever file it came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# No double is exactly 0.001, but dividing by 1000 gives the very number that a text file spelled.
_DIVISORS = {float(f"1e-{power}"): float(f"1e{power}") for power in range(1, 23)}


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal, with its samples as the file stores them.

    Attributes
    ----------
    name : str
    fs : float
        Sampling rate in Hz.
    samples : ndarray
        One-dimensional, in the file's own type: often ADC counts.
    unit : str
        Unit of ``physical()``; empty when unknown.
    gain, offset : float
        ``physical = samples * gain + offset``.
    missing : float or None
        The stored value that stands for "no sample", if the file has one, as WFDB does.
    """

    name: str
    fs: float
    samples: NDArray[Any]
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    missing: float | None = None

    def physical(self) -> NDArray[np.float64]:
        """Return the samples in ``unit``, as float64. Missing samples are NaN."""
        values = self.samples.astype(np.float64)
        if self.missing is not None:
            values[self.samples == self.missing] = np.nan
        if divisor := _DIVISORS.get(self.gain):
            return values / divisor + self.offset
        return values * self.gain + self.offset


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels that start together. Each has its own rate and length."""

    channels: list[Channel]
