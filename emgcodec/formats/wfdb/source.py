"""Taking a WFDB record apart.

Remainder: each channel's count of samples that no file holds, then a `Repair` for each lossy
channel, all after their size; then what `LocatedSource` gives.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import varint
from emgcodec.container.remainder import framed
from emgcodec.container.source_records import SampleLimits
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Hints, Piece, Source, settle_rate, spans
from emgcodec.formats.common.located import LocatedSource
from emgcodec.formats.wfdb import flac, header, storage
from emgcodec.formats.wfdb.files import companions, signal_files
from emgcodec.formats.wfdb.repairs import Repair, survey
from emgcodec.formats.wfdb.storage import DIFFERENCES, FLAC, storage_of

_MOST_MISSING, _MOST_MISSING_SHARE = 1 << 24, 256  # samples, and times those present


class WfdbSource(Source):
    def __init__(self, path: Path, hints: Hints) -> None:
        super().__init__()
        self._path = path
        record = header.parse(path.read_bytes())
        self._signals = signals = record.signals
        files = signal_files(path, signals)
        self.companions = [*files, *companions(path, files)]
        self.located = not any(signal.format in (DIFFERENCES, *FLAC) for signal in signals)
        self._is_flac = any(signal.format in FLAC for signal in signals)
        self._frames = frames = record.frames
        stored, regions = [0] * len(signals), []
        if self._is_flac and not frames:
            raise InputError("the header of a FLAC-coded record must state its length")
        if not self._is_flac:
            present = {
                file: storage.frames_in(own, file.stat().st_size) for file, own in files.items()
            }
            self._frames = frames = min(frames or 1 << 63, max(present.values(), default=0))
            for number, (file, own) in enumerate(files.items(), 1):
                if present[file] < max(frames, record.frames):
                    promised = max(frames, record.frames)
                    self.notes.append(f"{file.name} has only {present[file]} of {promised} frames")
                regions += storage.regions(own, frames, number, file.stat().st_size)
                for index, signal in own.items():
                    stored[index] = (
                        max(0, min(frames, present[file]) - signal.skew) * signal.per_frame
                    )
        for index, signal in enumerate(signals):
            if signal.format == DIFFERENCES and signal.skew:
                raise InputError("a signal in format 8 cannot be read with a skew")
            kind = storage_of(signal)
            if (
                signal.format == DIFFERENCES
                and not kind.invalid <= signal.initial_value < -kind.invalid
            ):
                raise InputError(f"an initial value of {signal.initial_value} does not fit 32 bits")
            self.channels.append(
                ChannelInfo(
                    signal.name,
                    settle_rate(float(record.frame_rate * signal.per_frame), hints.fs),
                    np.dtype(np.int16 if kind.bits <= 16 else np.int32),
                    frames * signal.per_frame,
                    signal.unit,
                    1 / signal.gain,
                    -signal.baseline / signal.gain,
                    missing=kind.invalid,
                )
            )
            self.limits[index] = SampleLimits(kind.invalid + 1, -kind.invalid - 1)
        held = [replace(c, length=n) for c, n in zip(self.channels, stored, strict=True)]
        self._stored = LocatedSource(path, held, regions, self.companions)
        # A skewed signal, or one whose file is short, ends in invalid samples that no file holds.
        self._missing = [c.length - n for c, n in zip(self.channels, stored, strict=True)]
        missing = sum(self._missing)
        if not self._is_flac and missing > max(_MOST_MISSING, _MOST_MISSING_SHARE * sum(stored)):
            raise InputError(f"the header claims {missing:,} samples that no file holds")

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        if self._is_flac:
            yield from flac.samples(self._path, self.channels, self._frames)
            return
        levels = {
            i: s.initial_value for i, s in enumerate(self._signals) if s.format == DIFFERENCES
        }
        for chunks in map(list, self._stored.samples()):
            for index in levels:
                if len(chunks[index]):
                    chunks[index] = np.cumsum(chunks[index], dtype=np.int32) + levels[index]
                    levels[index] = int(chunks[index][-1])
            yield chunks
        yield from self._padding()

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        repairs = [
            # With a skew, the checksum also covers samples that come before the channel's first.
            Repair(i, s.line, storage_of(s).invalid, s.skew > 0, s.checksum if s.skew else 0)
            for i, s in enumerate(self._signals)
            if i in lossy
        ]
        if repairs:
            survey(repairs, self._stored.samples())
        preface = [*map(varint, self._missing), *(repair.to_bytes() for repair in repairs)]
        yield Piece((), framed(b"".join(preface)))
        yield from self._stored.pieces(lossy)
        yield from map(Piece, self._padding())

    def _padding(self) -> Iterator[list[NDArray[Any]]]:
        for start, stop in spans(max(self._missing, default=0), len(self.channels)):
            yield [
                np.full(max(0, min(stop, missing) - start), storage_of(signal).invalid, info.dtype)
                for missing, signal, info in zip(
                    self._missing, self._signals, self.channels, strict=True
                )
            ]
