"""The four features of a record, each a mean over its low-passed frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import BATCH_SAMPLES, Floats, as_columns
from emgcodec.analysis.cutting import Framer, Samples
from emgcodec.analysis.screening.frames import PAPER_FRAME_LENGTH, FrameSelection, Framing
from emgcodec.errors import InputError

# Yields each channel's next samples, from the start of the record at every call.
Pieces = Callable[[], Iterable[Sequence[Samples]]]


class RecordFeatures(NamedTuple):
    """Means over a record's frames. X is the unscaled DFT of a low-passed frame.

    Attributes
    ----------
    spectral_peak : float
        The largest ``|X|``, in the samples' unit.
    mean_frequency_product : float
        The paper's "mean frequency": the mean of ``f |X|`` from 0 Hz to half the rate, in Hz times
        the samples' unit. It grows with amplitude, and is not the spectral centroid.
    zero_lag_autocorrelation : float
        The mean square, in the samples' unit squared.
    zero_crossing_rate : float
        Changes of sign a second.
    """

    spectral_peak: float
    mean_frequency_product: float
    zero_lag_autocorrelation: float
    zero_crossing_rate: float


class Track(NamedTuple):
    """One channel of a record. Its samples are multiplied by `scale`."""

    fs: float
    selected: range
    scale: float = 1.0


def record_features(
    samples: ArrayLike,
    fs: float,
    *,
    frame_length: int = PAPER_FRAME_LENGTH,
    frames: FrameSelection = None,
    cutoff: float | None = None,
    reference_fs: float | None = None,
) -> RecordFeatures:
    """Measure one record.

    Parameters
    ----------
    samples : array_like
        (samples,) or (samples, channels). The frames of all channels are averaged together.
        Frames that are flat, or hold a NaN or an infinity, are left out.
    fs : float
        Sampling rate in Hz.
    frame_length : int
        Samples in a frame, at `reference_fs`.
    frames : (int, int) or "all", optional
        The first and last frame to measure, counted from 1. By default 30 to 54, or up to 25 from
        the middle of a shorter record.
    cutoff : float, optional
        Of the low-pass, in Hz. By default 500, or half of `fs` if that is less.
    reference_fs : float, optional
        To compare records of different rates, give each the highest of those rates, and the same
        `cutoff`.
    """
    columns = as_columns(samples)
    framing = Framing.of([fs, reference_fs or fs], frame_length, frames, cutoff)
    if reference_fs is not None and reference_fs < fs:
        raise InputError(f"reference_fs must be the highest rate, but {reference_fs} is below {fs}")
    track = Track(fs, framing.select(len(columns), fs))

    def pieces() -> Iterator[list[Samples]]:
        for start in range(0, len(columns), BATCH_SAMPLES):
            yield list(columns[start : start + BATCH_SAMPLES].T)

    return measure_record(pieces, [track] * columns.shape[1], framing)[0]


def measure_record(
    pieces: Pieces, tracks: Sequence[Track], framing: Framing
) -> tuple[RecordFeatures, int]:
    """Return the features, and the number of frames behind them. Reads the record twice."""
    counts, offsets = np.zeros(len(tracks), int), np.zeros(len(tracks))
    total = np.zeros(len(RecordFeatures._fields))
    with np.errstate(all="ignore"):
        for channel, frames in _batches(pieces, tracks, framing):
            counts[channel] += len(frames)
            offsets[channel] += frames.mean(axis=1).sum()
        if not counts.any():
            raise InputError("every selected frame is flat or has missing samples")
        offsets /= counts
        for channel, frames in _batches(pieces, tracks, framing):
            track = tracks[channel]
            centred = (frames - offsets[channel]) * track.scale
            total += _frame_features(centred, track.fs, framing).sum(axis=1)
    if not np.isfinite(total).all():
        raise InputError("the samples are too large to measure")
    return RecordFeatures(*(total / counts.sum()).tolist()), int(counts.sum())


def _batches(
    pieces: Pieces, tracks: Sequence[Track], framing: Framing
) -> Iterator[tuple[int, Floats]]:
    """Yield each channel's selected frames in batches, but for flat ones and those with gaps."""
    framers, stops = [], []
    for track in tracks:
        length = framing.length_at(track.fs)
        framers.append(Framer(length, length, track.selected.start * length))
        stops.append(track.selected.stop * length)
    for piece in pieces():
        for channel, (framer, samples) in enumerate(zip(framers, piece, strict=True)):
            for starts, rows in framer.push(samples):
                frames = rows[starts < stops[channel]].astype(float)
                usable = np.isfinite(frames).all(axis=1) & (frames != frames[:, :1]).any(axis=1)
                yield channel, frames[usable]
        if all(framer.next_start >= stop for framer, stop in zip(framers, stops, strict=True)):
            return


def _frame_features(frames: Floats, fs: float, framing: Framing) -> Floats:
    """Return (features, frames).

    Dropping bins is the same low-pass at every rate, and the inverse transform brings a slower
    record to the reference rate, so that its crossings are counted at the same instants.
    """
    own_length, length = frames.shape[1], framing.frame_length
    frequencies = np.arange((own_length + 1) // 2) * fs / own_length
    frequencies = frequencies[frequencies < framing.cutoff]
    spectrum = np.fft.rfft(frames)[:, : len(frequencies)] * (length / own_length)
    magnitude, filtered = np.abs(spectrum), np.fft.irfft(spectrum, length)
    crossings = np.count_nonzero(np.diff(filtered > 0), axis=1)
    return np.array(
        RecordFeatures(
            spectral_peak=magnitude.max(axis=1),
            mean_frequency_product=(magnitude * frequencies).sum(axis=1) / (length // 2 + 1),
            zero_lag_autocorrelation=np.square(filtered).mean(axis=1),
            zero_crossing_rate=crossings * fs / own_length,
        )
    )
