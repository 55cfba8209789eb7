"""The spectral coder's payload: each channel's origin, drift and envelope, but no waveform."""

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
from emgcodec.binary import Bytes, Cursor, varint
from emgcodec.codecs import dc_offset, drift, scale_factor
from emgcodec.codecs.drift import Signal
from emgcodec.codecs.modes import EFFORTS, Settings
from emgcodec.codecs.spectral import envelope
from emgcodec.errors import CorruptDataError
from emgcodec.workers import Workers

_BITS_A_SAMPLE = 0.25  # leaves room under 0.35 for the container of a 5,000-sample file
_MIN_BUDGET = 48  # bytes a channel
_FIELD_BYTES = 26  # the most that the noise's settings and an unpatched origin usually take
_FRAME_SECONDS = 0.024
_MIN_FRAME = 16
_MAX_FRAME = 1 << 24
_MAX_SPIKINESS = 4095
_MIN_EPOCH = 64
_FRAME_STRETCHES = (1, 0.25, 3, 0.5)  # short frames follow spikes, and long ones spare slow waves
_CORRECTIONS = 5  # for each frame length
_ROUNDS = (5, 20, 40)  # by effort; more only while the error is not tolerable
_MAX_ROUNDS = 80
_TOLERABLE = 0.07
_CLOSE_ENOUGH = (0.05, 0.03, 0.015)
_SEED = struct.Struct("<I")


@dataclass(frozen=True)
class _Noise:
    frame: int
    warp: int
    spikiness: int
    seed: int
    scale: float
    offset: float
    stream: Bytes  # the envelope

    def pack(self) -> bytes:
        sign = int(np.sign(self.offset)) % 3
        return b"".join(
            [
                *map(varint, (self.frame, self.warp, self.spikiness, sign)),
                scale_factor.pack(abs(self.offset)) if sign else b"",
                scale_factor.pack(self.scale),
                _SEED.pack(self.seed),
                varint(len(self.stream)),
                self.stream,
            ]
        )

    @classmethod
    def read(cls, cursor: Cursor) -> "_Noise":
        frame, warp, spikiness, sign = (cursor.varint() for _ in range(4))
        if (
            not 0 < frame <= _MAX_FRAME
            or warp > envelope.MAX_WARP
            or spikiness > _MAX_SPIKINESS
            or sign > 2
        ):
            raise CorruptDataError("damaged data: a spectral block's noise is out of range")
        offset = (1 if sign == 1 else -1) * scale_factor.read(cursor) if sign else 0.0
        scale = scale_factor.read(cursor)
        (seed,) = _SEED.unpack(cursor.take(_SEED.size))
        return cls(frame, warp, spikiness, seed, scale, offset, cursor.take(cursor.varint()))

    def values(self, length: int) -> Signal:
        values = np.empty(length)
        _core.spectral_decode(self.stream, self.frame, self.warp, self.spikiness, self.seed, values)
        values *= self.scale
        np.add(values, self.offset, out=values, where=values != 0)
        return values


@dataclass(frozen=True)
class _Base:
    """What the noise rides on."""

    origin: dc_offset.DcOffset
    baseline: drift.Spline | None

    @classmethod
    def read(cls, cursor: Cursor, samples: NDArray[Any]) -> "_Base":
        origin = dc_offset.read_offset(cursor, len(samples), samples.dtype)
        return cls(origin, drift.read(cursor, len(samples)))

    def restore(self, deviations: Signal, out: NDArray[Any]) -> None:
        if self.baseline:
            deviations = deviations + self.baseline.values(len(out))
        self.origin.restore(deviations, out)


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
    deviations, origin = dc_offset.centre(samples)
    seed = zlib.crc32(deviations.astype("<f8", copy=False).tobytes(), index)
    budget = max(int(len(samples) * _BITS_A_SAMPLE / 8) - _FIELD_BYTES, _MIN_BUDGET)
    signal, baseline = _without_drift(deviations, settings.fs, budget // 2)
    base = _Base.read(Cursor(origin + baseline), samples)
    effort = EFFORTS.index(settings.effort)
    trials = _trials(samples, signal, base, settings.fs, seed, max(budget - len(baseline), 1))
    best_error, best = next(trials)
    for done in range(1, _MAX_ROUNDS):
        if best_error <= (_CLOSE_ENOUGH[effort] if done < _ROUNDS[effort] else _TOLERABLE):
            break
        error, noise = next(trials)
        if error < best_error:
            best_error, best = error, noise
    return origin + baseline + best.pack()


def _without_drift(deviations: Signal, fs: float, budget: int) -> tuple[Signal, bytes]:
    while True:
        signal = deviations.copy()
        baseline = drift.remove(signal, fs)
        if len(baseline) <= budget or fs > 4 * len(signal):
            return signal, baseline
        fs *= 2  # which moves the knots apart


def _features(samples: NDArray[Any], fs: float) -> Signal:
    """Mean RMS, ARV, MNF and MDF."""
    found = epoch_features(samples, fs, max(1, _MIN_EPOCH / fs))
    table = np.hstack([found.rms, found.arv, found.mnf, found.mdf])
    with np.errstate(all="ignore"):
        return np.asarray((table / len(table)).sum(axis=0))


def _trials(
    samples: NDArray[Any], signal: Signal, base: _Base, fs: float, seed: int, budget: int
) -> Iterator[tuple[float, _Noise]]:
    """Endless candidates and their worst feature errors, each corrected by the last one's.

    Measuring what the decoder returns takes in all that the model leaves out: rounding, clipping,
    the spectrum that the gain's changes add, and the luck of the noise.
    """
    wanted, decoded = _features(samples, fs), np.empty_like(samples)
    usual_frame = max(_MIN_FRAME, min(fs * _FRAME_SECONDS, len(signal)))
    epoch = round(min(max(fs, _MIN_EPOCH), len(signal)))
    for stretch in itertools.cycle(_FRAME_STRETCHES):
        frame = min(round(usual_frame * stretch), len(signal))
        shape, spikiness, trim = envelope.Analysis(signal, frame, epoch), 0.0, 1.0
        for _ in range(_CORRECTIONS):
            while len(stream := shape.pack()) > budget and frame < len(signal):
                frame = min(int(frame * min(1.1 * len(stream) / budget, 2)) + 1, len(signal))
                shape = envelope.Analysis(signal, frame, epoch, shape.emphasis)
            scale = scale_factor.rounded(shape.peak * trim)
            noise = _Noise(frame, shape.warp, round(spikiness), seed, scale, shape.offset, stream)
            values = noise.values(len(signal))
            base.restore(values.copy(), decoded)
            with np.errstate(all="ignore"):
                ratios = np.nan_to_num(_features(decoded, fs) / wanted, nan=1).clip(0.5, 2)
            yield float(np.abs(ratios - 1).max()), noise

            rms, arv, mnf, mdf = ratios
            trim /= (rms * arv) ** 0.4
            spikiness = float(np.clip((spikiness + 4) * (arv / rms) ** 12 - 4, 0, _MAX_SPIKINESS))
            shape.correct(values, mnf * mdf)
            seed = zlib.crc32(_SEED.pack(seed))
