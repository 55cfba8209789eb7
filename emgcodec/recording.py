"""A recording in memory, whichever file it came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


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
    """

    name: str
    fs: float
    samples: NDArray[Any]
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0

    def physical(self) -> NDArray[np.float64]:
        """Return the samples in ``unit``, as float64."""
        return self.samples.astype(np.float64) * self.gain + self.offset


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels that start together. Each has its own rate and length."""

    channels: list[Channel]
