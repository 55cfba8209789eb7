"""Finding contractions: an RMS envelope, two thresholds drawn from it, and rules of duration."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.cutting import Framer, Samples, Spans
from emgcodec.analysis.features import check_positive
from emgcodec.analysis.filtering import Band, BandPass, chunks
from emgcodec.analysis.frequency import signal_columns
from emgcodec.errors import InputError

MIN_DURATION = 0.2  # seconds: longer than a heartbeat's trace
MIN_GAP = 0.15

_BLOCK = 0.025  # seconds. The envelope averages three blocks
_FEWEST_IN_BLOCK = 4
_HIGH_PASS = 20.0  # Hz: movement and drift lie below
_REST_PERCENTILE, _ACTIVE_PERCENTILE = 5, 90
_ABOVE_REST = 3.0  # a threshold is at least this multiple of rest, which noise alone does not reach
_RELEASE = 0.7  # a contraction lasts until the envelope is below this share of the threshold
_DEEPEST_REST = 1 / 400  # rest counts as at least this share of activity, even if it is silent
_FLAT = 1e-5  # a level under this share of the highest is a dropout
_CLEAR_CONTRAST = 10


def block_length(fs: float) -> int:
    """Return the samples over which one level of an envelope is taken."""
    return max(round(_BLOCK * fs), _FEWEST_IN_BLOCK)


def high_pass(fs: float) -> BandPass:
    """Return the filter that keeps movement and drift out of an envelope."""
    return BandPass(fs, (min(_HIGH_PASS, fs / 10), math.inf))


class Envelope:
    """Measures the RMS of short blocks of one channel that arrives in chunks."""

    def __init__(self, fs: float) -> None:
        self.block = block_length(fs)
        self._high_pass = high_pass(fs)
        self._framer = Framer(self.block, self.block)

    def push(self, samples: Samples) -> Iterator[Floats]:
        for _, blocks in self._framer.push(self._high_pass(samples)):
            valid = np.isfinite(blocks)
            with np.errstate(all="ignore"):
                levels = np.sqrt(np.square(blocks).sum(axis=1, where=valid) / valid.sum(axis=1))
            yield levels


@dataclass(frozen=True)
class Detector:
    """Finds contractions in an envelope. The fields are `find_contractions`'s parameters."""

    threshold: float | None = None
    min_duration: float = MIN_DURATION
    min_gap: float = MIN_GAP

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_positive(threshold=self.threshold)
        if not (self.min_duration >= 0 and self.min_gap >= 0):
            raise InputError("the least duration and gap of contractions must be 0 or more")

    def find(self, levels: Floats, block: int, fs: float) -> tuple[Spans, float]:
        """Return the contractions in an `Envelope`'s output, and the threshold that was used."""
        envelope = _smoothed(levels)
        threshold = self.threshold or _threshold(envelope[np.isfinite(envelope)])
        edges = np.diff(envelope > _RELEASE * threshold, prepend=False, append=False)
        runs = np.flatnonzero(edges).reshape(-1, 2)
        above = np.searchsorted(np.flatnonzero(envelope > threshold), runs)
        spans = runs[above[:, 1] > above[:, 0]].astype(np.int64) * block
        if len(spans):
            apart = spans[1:, 0] - spans[:-1, 1] >= self.min_gap * fs
            spans = np.column_stack([spans[np.r_[True, apart], 0], spans[np.r_[apart, True], 1]])
        return spans[spans[:, 1] - spans[:, 0] >= self.min_duration * fs], threshold


def _smoothed(levels: Floats) -> Floats:
    if not len(levels):
        return levels
    padded = np.pad(levels, 1, mode="edge")
    envelope: Floats = np.hypot(np.hypot(padded[:-2], padded[2:]), levels) / math.sqrt(3)
    return envelope


def _threshold(envelope: Floats) -> float:
    """Return the level halfway from rest to activity on a log scale, but well clear of rest."""
    if not envelope.any():
        return math.nan
    rest = float(np.percentile(envelope, _REST_PERCENTILE))
    # A dropout is flat, and must not pass for rest where the recording has rest of its own.
    live = envelope[envelope > _FLAT * envelope.max()]
    quiet, loud = np.percentile(live, [_REST_PERCENTILE, 100 - _REST_PERCENTILE])
    if loud > _CLEAR_CONTRAST * quiet and np.mean(live < _ABOVE_REST * quiet) > 0.25:
        rest = float(quiet)
    raised = live[live > _ABOVE_REST * rest]
    active = float(np.percentile(raised, _ACTIVE_PERCENTILE)) if len(raised) else 0.0
    return max(_ABOVE_REST * rest, math.sqrt(max(rest, _DEEPEST_REST * active) * active))


def find_contractions(
    samples: ArrayLike,
    fs: float,
    *,
    threshold: float | None = None,
    min_duration: float = MIN_DURATION,
    min_gap: float = MIN_GAP,
    band: Band | None = None,
) -> list[Floats]:
    """Find where each channel stands out from its own rest.

    Parameters
    ----------
    samples : array_like
        (samples,) or (samples, channels).
    fs : float
        Sampling rate in Hz.
    threshold : float, optional
        The RMS that a contraction must reach, in the samples' unit. By default each channel's
        levels of rest and activity set it, so a signal that never rests has no contractions.
    min_duration, min_gap : float
        Seconds. Contractions less than `min_gap` apart are joined; short ones are then dropped.
    band : (float, float), optional
        Apply `bandpass` first.

    Returns
    -------
    list of ndarray
        For each channel, rows of (start, stop) in seconds, as `frequency_table` takes them.
    """
    detector = Detector(threshold, min_duration, min_gap)
    found = []
    for column in signal_columns(samples, fs).T:
        envelope = Envelope(fs)
        levels = [part for chunk in chunks(column, fs, band) for part in envelope.push(chunk)]
        found.append(detector.find(np.concatenate([[], *levels]), envelope.block, fs)[0] / fs)
    return found
