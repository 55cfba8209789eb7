"""Frequency and power of epochs or intervals, after BIOPAC's application note 118."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis import features
from emgcodec.analysis.columns import Floats, as_columns
from emgcodec.analysis.cutting import Cutter, Framer, Samples, Spans, spans_of
from emgcodec.analysis.filtering import Band, chunks
from emgcodec.errors import InputError

# The most samples in one periodogram. A longer interval averages those of its equal parts.
LONGEST = 1 << 17


@dataclass(frozen=True, eq=False)
class FrequencyTable:
    """One row an epoch or interval. Each measure has the shape (rows, channels).

    U is the unit of the samples. A silent row has no frequencies (NaN) and no power (0).
    A row whose samples are all missing is NaN throughout.

    Attributes
    ----------
    start, stop : ndarray
        Seconds, of shape (rows,).
    mdf, mnf : ndarray
        Median frequency and mean frequency (the spectral centroid), in Hz.
    peak_frequency : ndarray
        Of the periodogram's highest bin, in Hz.
    biopac_mean_frequency : ndarray
        Where the cumulative power reaches its own mean, in Hz. This is not the centroid.
    mean_power : ndarray
        Mean of the power spectral density, in U^2/Hz.
    total_power : ndarray
        Its integral, in U^2.
    rms, arv : ndarray
        Root-mean-square and average rectified value, in U.
    """

    start: Floats
    stop: Floats
    mdf: Floats
    mnf: Floats
    peak_frequency: Floats
    biopac_mean_frequency: Floats
    mean_power: Floats
    total_power: Floats
    rms: Floats
    arv: Floats


def frequency_table(
    samples: ArrayLike,
    fs: float,
    epoch: float = 1.0,
    *,
    intervals: ArrayLike | None = None,
    band: Band | None = None,
) -> FrequencyTable:
    """Measure frequency and power over fixed epochs or given intervals.

    Parameters
    ----------
    samples : array_like
        (samples,) or (samples, channels). NaN and infinite samples count as missing.
    fs : float
        Sampling rate in Hz.
    epoch : float
        Epoch length in seconds. What follows the last whole epoch is left out, but a signal
        shorter than one epoch is measured whole.
    intervals : array_like, optional
        Pairs of (start, stop) in seconds, to measure instead. They are cut at the signal's end.
    band : (float, float), optional
        Apply `bandpass` first.
    """
    columns = signal_columns(samples, fs)
    spans = None if intervals is None else spans_of(intervals, fs, len(columns))
    tables = []
    for column in columns.T:
        meter = epoch_meter(fs, epoch, len(column)) if spans is None else SpanMeter(fs, spans)
        blocks = [block for chunk in chunks(column, fs, band) for block in meter.push(chunk)]
        tables.append(np.concatenate([np.empty((0, len(fields(FrequencyTable)))), *blocks]))
    return FrequencyTable(*tables[0].T[:2], *np.stack([table.T[2:] for table in tables], axis=-1))


def signal_columns(samples: ArrayLike, fs: float) -> Samples:
    """Return (samples, channels), of which there must be some."""
    columns = as_columns(samples)
    features.check_positive(fs=fs)
    if not columns.size:
        raise InputError("there are no samples to analyse")
    return columns


class EpochMeter:
    """Yields rows of `FrequencyTable`'s fields, for one channel that arrives in chunks."""

    def __init__(self, fs: float, length: int) -> None:
        self._fs, self._length = fs, length
        self._framer = Framer(length, length)

    def push(self, samples: Samples) -> Iterator[Floats]:
        for starts, epochs in self._framer.push(samples):
            measures = _measures(*_summarise(epochs, self._length), self._fs, self._length)
            yield np.column_stack([starts / self._fs, (starts + self._length) / self._fs, measures])


class SpanMeter:
    """Yields rows like `EpochMeter`'s for given spans, in the order given."""

    def __init__(self, fs: float, spans: Spans) -> None:
        self._fs, self._spans = fs, spans
        sizes = spans[:, 1] - spans[:, 0]
        counts = -(-sizes // LONGEST)
        self._lengths = -(-sizes // counts)
        self._owners = np.repeat(np.arange(len(spans)), counts)
        numbers = np.arange(len(self._owners)) - (counts.cumsum() - counts)[self._owners]
        edges = (
            (numbers[:, None] + [0, 1]) * sizes[self._owners, None] // counts[self._owners, None]
        )
        self._parts = spans[self._owners, :1] + edges
        self._cutter = Cutter(self._parts)
        self._begun: dict[int, _Summary] = {}
        self._finished: dict[int, Floats] = {}
        self._next = 0

    def push(self, samples: Samples) -> Iterator[Floats]:
        for part, values in self._cutter.push(samples):
            owner = int(self._owners[part])
            span, length = self._spans[owner], int(self._lengths[owner])
            summary = _summarise(values[None], length)
            if owner in self._begun:
                summary = _pooled(self._begun.pop(owner), summary)
            if self._parts[part, 1] < span[1]:
                self._begun[owner] = summary
            else:
                measures = _measures(*summary, self._fs, length)[0]
                self._finished[owner] = np.concatenate([span / self._fs, measures])
        rows = []
        while self._next in self._finished:
            rows.append(self._finished.pop(self._next))
            self._next += 1
        if rows:
            yield np.array(rows)


def epoch_meter(fs: float, epoch: float, samples: int) -> EpochMeter | SpanMeter:
    """Return the meter for consecutive epochs. Very long ones are measured in parts, as spans."""
    length = features.epoch_length(fs, epoch, samples)
    if length < min(2, samples):
        raise InputError(f"an epoch of {epoch:g} s holds fewer than 2 samples at {fs:g} Hz")
    if length <= LONGEST:
        return EpochMeter(fs, length)
    starts = np.arange(samples // length, dtype=np.int64) * length
    return SpanMeter(fs, np.column_stack([starts, starts + length]))


_Summary = tuple[Floats, Floats, Floats, Floats]  # valid samples, ARV, RMS, unit periodogram


def _summarise(epochs: Samples, length: int) -> _Summary:
    with np.errstate(all="ignore"):
        centred = features.Centred.of(epochs)
        power = features.unit_periodogram(centred.rows, length)
        return centred.known.astype(float), centred.arv(), centred.rms(), power


def _pooled(first: _Summary, second: _Summary) -> _Summary:
    """Combine the summaries of two parts of one span."""
    counts, arvs, rmss, powers = map(np.concatenate, zip(first, second, strict=True))
    shares = counts / max(counts.sum(), 1)
    norms = rmss * np.sqrt(shares)
    rms = np.hypot(norms[:1], norms[1:])
    weights = (norms / (rms[0] or 1.0)) ** 2
    return counts.sum(keepdims=True), (shares @ arvs)[None], rms, (weights @ powers)[None]


def _measures(
    count: Floats, arv: Floats, rms: Floats, power: Floats, fs: float, length: int
) -> Floats:
    with np.errstate(all="ignore"):
        mnf, mdf, _ = features.spectral_features(power, fs, length)
        peak = power.argmax(axis=1) * fs / length
        biopac = features.quantile_frequency(power, power.cumsum(axis=1).mean(axis=1), fs, length)
        total = rms**2
        mean = total / (power.shape[1] * fs / length)
    table = np.column_stack([mdf, mnf, peak, biopac, mean, total, rms, arv])
    table[rms == 0, :4] = np.nan
    table[count == 0] = np.nan
    return table
