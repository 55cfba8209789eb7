"""The spectral coder: a noise-excited LP vocoder with no waveform. See docs/design-spectral.md.

    samples -> remove the DC offset and drift -> frame levels and warped LP spectra -> range coder
    seeded noise -> warped all-pole filter -> frame levels -> add the drift and the DC offset

`envelope` does the analysis, by warped linear prediction with log-area ratios, and csrc/spectral
the synthesis. The encoder works by analysis by synthesis: it decodes each candidate, compares its
RMS, ARV, MNF and MDF with the original's, and corrects the next one.
"""

import itertools
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.analysis.features import epoch_features
from emgcodec.binary import Bytes, Cursor, sized, varint
from emgcodec.codecs import dc_offset, drift, scale_factor
from emgcodec.codecs.drift import Signal
from emgcodec.codecs.modes import EFFORTS, Settings
from emgcodec.codecs.spectral import envelope
from emgcodec.errors import CorruptDataError
from emgcodec.workers import Workers

_BITS_A_SAMPLE = 0.25  # leaves room under 0.35 for the container of a 5,000-sample file
_MIN_BUDGET = 48  # bytes a channel
_FIELD_BYTES = 26  # the usual size of a channel's fields, apart from the envelope and drift
_FRAME_SECONDS = 0.024
_MIN_FRAME = 16
_MAX_SPIKINESS = 4095
_MIN_EPOCH = 64
# These scale the frame length in turn. Short frames follow spikes, and long ones keep slow waves.
_FRAME_FACTORS = (1, 0.25, 3, 0.5)
_CORRECTIONS = 5  # candidates tried at each frame length
_ROUNDS = (5, 20, 40)  # candidates by effort; more are tried while the error is over _TOLERABLE
_MAX_ROUNDS = 80
_TOLERABLE = 0.07
_CLOSE_ENOUGH = (0.05, 0.03, 0.015)
_SEED = struct.Struct("<I")


@dataclass(frozen=True)
class _Noise:
    """The parameters of one channel's noise, as the payload holds them."""

    frame: int
    warp: int
    spikiness: int
    seed: int
    scale: float
    offset: float
    stream: Bytes  # the range-coded envelope

    def pack(self) -> bytes:
        sign = int(np.sign(self.offset)) % 3
        return b"".join(
            [
                *map(varint, (self.frame, self.warp, self.spikiness, sign)),
                scale_factor.pack(abs(self.offset)) if sign else b"",
                scale_factor.pack(self.scale),
                _SEED.pack(self.seed),
                sized(self.stream),
            ]
        )

    @classmethod
    def read(cls, cursor: Cursor) -> "_Noise":
        frame, warp, spikiness, sign = (cursor.varint() for _ in range(4))
        if (
            not 0 < frame <= _core.MAX_LENGTH
            or warp > envelope.MAX_WARP
            or spikiness > _MAX_SPIKINESS
            or sign > 2
        ):
            raise CorruptDataError("damaged data: a spectral block's noise is out of range")
        offset = (1 if sign == 1 else -1) * scale_factor.read(cursor) if sign else 0.0
        scale = scale_factor.read(cursor)
        (seed,) = _SEED.unpack(cursor.take(_SEED.size))
        return cls(frame, warp, spikiness, seed, scale, offset, cursor.sized())

    def values(self, length: int) -> Signal:
        values = np.empty(length)
        _core.spectral_decode(self.stream, self.frame, self.warp, self.spikiness, self.seed, values)
        values *= self.scale
        np.add(values, self.offset, out=values, where=values != 0)
        return values


@dataclass(frozen=True)
class _Base:
    """The DC offset and the drift, which are added to the noise."""

    dc: dc_offset.DcOffset
    baseline: drift.Spline | None

    @classmethod
    def read(cls, cursor: Cursor, samples: NDArray[Any]) -> "_Base":
        dc = dc_offset.read_offset(cursor, len(samples), samples.dtype)
        return cls(dc, drift.read(cursor, len(samples)))

    def restore(self, deviations: Signal, out: NDArray[Any]) -> None:
        if self.baseline:
            deviations = deviations + self.baseline.values(len(out))
        self.dc.restore(deviations, out)


def encode(block: NDArray[Any], settings: Settings, workers: Workers) -> bytes:
    return b"".join(
        workers.map(lambda i: _encode_channel(block[i], i, settings), range(len(block)))
    )


def decode(payload: Bytes, out: NDArray[Any], workers: Workers) -> None:
    cursor = Cursor(payload)
    channels = [(_Base.read(cursor, row), _Noise.read(cursor), row) for row in out]
    cursor.expect_end()

    def decode_channel(channel: tuple[_Base, _Noise, NDArray[Any]]) -> None:
        base, noise, row = channel
        base.restore(noise.values(len(row)), row)

    workers.map(decode_channel, channels)


def _encode_channel(samples: NDArray[Any], index: int, settings: Settings) -> bytes:
    """Try candidates until one is close enough or the effort is spent, and pack the best."""
    gaps = settings.gaps_of(index)
    deviations, dc = dc_offset.centre(samples, gaps)
    seed = zlib.crc32(deviations.astype("<f8", copy=False).tobytes(), index)
    budget = max(int(len(samples) * _BITS_A_SAMPLE / 8) - _FIELD_BYTES, _MIN_BUDGET)
    signal, baseline = _without_drift(deviations, settings.fs, budget // 2)
    base = _Base.read(Cursor(dc + baseline), samples)
    effort = EFFORTS.index(settings.effort)
    trials = _trials(samples, gaps, signal, base, settings.fs, seed, max(budget - len(baseline), 1))
    best_error, best = next(trials)
    for done in range(1, _MAX_ROUNDS):
        if best_error <= (_CLOSE_ENOUGH[effort] if done < _ROUNDS[effort] else _TOLERABLE):
            break
        error, noise = next(trials)
        if error < best_error:
            best_error, best = error, noise
    return dc + baseline + best.pack()


def _without_drift(deviations: Signal, fs: float, budget: int) -> tuple[Signal, bytes]:
    """Return the signal less its drift, and the drift packed into about `budget` bytes."""
    while True:
        signal = deviations.copy()
        baseline = drift.remove(signal, fs)
        if len(baseline) <= budget or fs > 4 * len(signal):
            return signal, baseline
        fs *= 2  # a higher rate puts more samples between the spline's knots


def _features(samples: NDArray[Any], gaps: NDArray[np.bool_] | None, fs: float) -> Signal:
    """Return the RMS, ARV, MNF and MDF, each as a mean over epochs."""
    found = epoch_features(
        samples if gaps is None else np.where(gaps, np.nan, samples), fs, max(1, _MIN_EPOCH / fs)
    )
    table = np.hstack([found.rms, found.arv, found.mnf, found.mdf])
    with np.errstate(all="ignore"):
        return np.asarray((table / len(table)).sum(axis=0))


def _trials(
    samples: NDArray[Any],
    gaps: NDArray[np.bool_] | None,
    signal: Signal,
    base: _Base,
    fs: float,
    seed: int,
    budget: int,
) -> Iterator[tuple[float, _Noise]]:
    """Yield candidates without end, each after its worst relative error in any feature.

    Each candidate is corrected by the errors of the one before. Those are measured on decoded
    samples, so they cover what the model leaves out: rounding, clipping, the spectrum that changes
    of gain add, and the luck of the seed.
    """
    wanted, decoded = _features(samples, gaps, fs), np.empty_like(samples)
    usual_frame = max(_MIN_FRAME, min(fs * _FRAME_SECONDS, len(signal)))
    epoch = round(min(max(fs, _MIN_EPOCH), len(signal)))
    for factor in itertools.cycle(_FRAME_FACTORS):
        frame = min(round(usual_frame * factor), len(signal))
        shape, spikiness, trim = envelope.Envelope(signal, frame, epoch), 0.0, 1.0
        for _ in range(_CORRECTIONS):
            while len(stream := shape.pack()) > budget and frame < len(signal):
                frame = min(int(frame * min(1.1 * len(stream) / budget, 2)) + 1, len(signal))
                shape = envelope.Envelope(signal, frame, epoch, shape.emphasis)
            scale = scale_factor.rounded(shape.peak * trim)
            noise = _Noise(frame, shape.warp, round(spikiness), seed, scale, shape.offset, stream)
            values = noise.values(len(signal))
            base.restore(values.copy(), decoded)
            with np.errstate(all="ignore"):
                ratios = np.nan_to_num(_features(decoded, gaps, fs) / wanted, nan=1).clip(0.5, 2)
            yield float(np.abs(ratios - 1).max()), noise

            rms, arv, mnf, mdf = ratios
            trim /= (rms * arv) ** 0.4
            spikiness = float(np.clip((spikiness + 4) * (arv / rms) ** 12 - 4, 0, _MAX_SPIKINESS))
            shape.correct(values, mnf * mdf)
            seed = zlib.crc32(_SEED.pack(seed))
