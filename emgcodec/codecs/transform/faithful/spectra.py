"""Each window's power spectrum, in the bands around the knots of a weighting curve."""

import math

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs.transform.faithful.windows import Windows

Singles = NDArray[np.float32]

_LAST = _core.WEIGHT_KNOTS - 1
# The knots' frequencies and the bands' edges are fractions of the Nyquist frequency.
KNOT_FREQUENCIES = (np.arange(_LAST + 1) / _LAST) ** 2
_EDGES = ((np.arange(_LAST + 2) - 0.5) / _LAST).clip(0, 1) ** 2
BAND_WIDTHS = np.diff(_EDGES).astype(np.float32)
_NOTHING = np.float32(1e-20)  # keeps a silent window from dividing by zero


def band_powers(job: _core.TransformJob, signals: Singles, windows: Windows) -> Singles:
    """Return (signals, windows, bands): the variance of white noise that is as strong there."""
    counts = windows.counts
    order = round(math.log2(counts.max()))
    middles = windows.edges[:-1] + counts // 2
    powers = np.empty((len(signals), len(counts), len(BAND_WIDTHS)), np.float32)
    mean_squares = np.empty(powers.shape[:2], np.float32)
    for index, signal in enumerate(signals):
        spectrogram = job.spectrogram(signal, order)
        bins = spectrogram.shape[1]
        # A band that is too narrow to hold a bin takes the nearest.
        edges = np.rint(_EDGES * bins).astype(np.intp)
        sums = np.add.reduceat(spectrogram, edges[:-1], axis=1)
        powers[index] = sums[middles // bins] / np.diff(edges).clip(1)
        mean_squares[index] = np.add.reduceat(signal * signal, windows.edges[:-1]) / counts
    # Frames and windows need not line up, so only the shape comes from a window's middle frame.
    totals = np.einsum("cwb,b->cw", powers, BAND_WIDTHS) + _NOTHING
    return np.asarray(powers / totals[..., None] * mean_squares[..., None] + _NOTHING)
