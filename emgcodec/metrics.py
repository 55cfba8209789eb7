"""How far a decoded signal is from its original.

Signals are (samples,) or (samples, channels) of any integer or float type. Each measure comes back
as a float array with one value a channel. docs/metrics.md has the definitions and the edge cases.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import Floats, as_column_pair
from emgcodec.analysis.distortion import Distortion
from emgcodec.analysis.features import Features, epoch_features
from emgcodec.analysis.window_prd import WindowPrd
from emgcodec.errors import InputError

__all__ = [
    "Comparison",
    "Distortion",
    "Features",
    "compare",
    "compression_factor",
    "epoch_features",
    "max_error",
    "mse_percent",
    "prd",
    "snr_db",
]


@dataclass(frozen=True, eq=False)
class Comparison(Mapping[str, Floats]):
    """Every measure, one value a channel, as attributes (``q.prd``).

    All but the worst window's two are also the items of a mapping (``q["prd"]``).

    Attributes
    ----------
    prd, mse_percent, snr_db, max_error : ndarray
        As the functions of the same names.
    arv_error, rms_error, mnf_error, mdf_error, skewness_error : ndarray
        The absolute relative error of each of `Features` in percent, averaged over 1 s epochs.
        Epochs in which the original's feature is 0, as in silence, are left out. If that is all
        of them, the error is 0 when the decoded signal agrees and infinite when it does not.
    worst_window_prd, worst_window_start : ndarray
        The highest PRD of any quarter second, against that window with its straight line removed,
        and the second at which the window starts.
    """

    prd: Floats
    mse_percent: Floats
    snr_db: Floats
    max_error: Floats
    arv_error: Floats
    rms_error: Floats
    mnf_error: Floats
    mdf_error: Floats
    skewness_error: Floats
    worst_window_prd: Floats = field(default_factory=lambda: np.empty(0))
    worst_window_start: Floats = field(default_factory=lambda: np.empty(0))

    def __getitem__(self, name: str) -> Floats:
        measure: Floats = {key: vars(self)[key] for key in _KEYS}[name]
        return measure

    def __iter__(self) -> Iterator[str]:
        return iter(_KEYS)

    def __len__(self) -> int:
        return len(_KEYS)


# Programs lay the mapping out as a table's columns, so its keys stay as they were released.
_KEYS = [each.name for each in fields(Comparison) if not each.name.startswith("worst_window")]


def compare(x: ArrayLike, y: ArrayLike, fs: float) -> Comparison:
    """Measure the error of a reconstruction in its waveform, amplitude and spectrum.

    Parameters
    ----------
    x, y : array_like
        The original and the decoded signal, of the same shape. Their types may differ.
    fs : float
        Sampling rate in Hz.
    """
    waveform = _distortion(x, y)
    original, decoded = epoch_features(x, fs), epoch_features(y, fs)
    xs, ys = as_column_pair(x, y)
    windows = [WindowPrd(fs) for _ in xs.T]
    for channel, window in enumerate(windows):
        window.add(xs[:, channel], ys[:, channel])
    return Comparison(
        prd=waveform.prd,
        mse_percent=waveform.mse_percent,
        snr_db=waveform.snr_db,
        max_error=waveform.max_error,
        arv_error=_mean_relative_error(original.arv, decoded.arv),
        rms_error=_mean_relative_error(original.rms, decoded.rms),
        mnf_error=_mean_relative_error(original.mnf, decoded.mnf),
        mdf_error=_mean_relative_error(original.mdf, decoded.mdf),
        skewness_error=_mean_relative_error(original.skewness, decoded.skewness),
        worst_window_prd=np.array([each.worst_prd for each in windows]),
        worst_window_start=np.array([each.worst_start for each in windows]),
    )


def prd(x: ArrayLike, y: ArrayLike) -> Floats:
    """Return the percent root-mean-square difference, ``100 |y - x| / |x - mean(x)|``.

    It is 0 for equal signals, even silent or empty ones, and infinite for any error on a constant.
    """
    return _distortion(x, y).prd


def mse_percent(x: ArrayLike, y: ArrayLike) -> Floats:
    """Return the error's energy in percent of the original's, ``prd**2 / 100``."""
    return _distortion(x, y).mse_percent


def snr_db(x: ArrayLike, y: ArrayLike) -> Floats:
    """Return the signal-to-noise ratio in dB, ``20 log10(100 / prd)``: infinite for no error."""
    return _distortion(x, y).snr_db


def max_error(x: ArrayLike, y: ArrayLike) -> Floats:
    """Return the largest absolute error, in the samples' own units."""
    return _distortion(x, y).max_error


def compression_factor(original_size: float, compressed_size: float) -> float:
    """Return the percentage saved, from two sizes in one unit: 75 for a quarter of the size.

    It is negative when the data grew. From an empty original it is 0, or ``-inf`` if that grew.
    """
    if not (original_size >= 0 and compressed_size >= 0):
        raise InputError(f"sizes must be 0 or more, not {original_size} and {compressed_size}")
    if original_size == 0:
        return -np.inf if compressed_size else 0.0
    return 100 * (1 - float(compressed_size) / float(original_size))


def _distortion(x: ArrayLike, y: ArrayLike) -> Distortion:
    original, decoded = as_column_pair(x, y)
    distortion = Distortion(original.shape[1])
    distortion.add(original, decoded)
    return distortion


def _mean_relative_error(original: Floats, decoded: Floats) -> Floats:
    measurable = original != 0
    count = measurable.sum(axis=0)
    with np.errstate(all="ignore"):
        mean = 100 * np.abs(decoded / original - 1).sum(axis=0, where=measurable) / count
    return np.where(count > 0, mean, np.where(decoded.any(axis=0), np.inf, 0.0))
