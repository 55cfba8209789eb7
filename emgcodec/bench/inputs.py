"""Reads the files or the array to benchmark, in the blocks that the encoder would make."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from emgcodec import checks
from emgcodec.bench.codec import Samples
from emgcodec.container import is_emgc
from emgcodec.container.blocking import next_block_length
from emgcodec.errors import InputError, UnsupportedError
from emgcodec.formats import detection
from emgcodec.formats.common.base import ChannelInfo, Hints, label, spans
from emgcodec.jobs.archive import open_archive, sample_at
from emgcodec.jobs.signals import Signals, open_channels
from emgcodec.jobs.walking import files_under

Inputs = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | np.ndarray[Any, Any]

ARRAY = "array"


@dataclass(frozen=True)
class Subject:
    """One recording to benchmark. `adc_bits` is 0 if its file does not state them."""

    name: str
    channels: list[ChannelInfo]
    pieces: Callable[[], Iterator[Sequence[Samples]]]
    adc_bits: int = 0
    is_text: bool = False


@dataclass
class ChannelGroup:
    """Channels that share a rate, type and length, cut to `length` samples from `first` on."""

    subject: Subject
    indices: list[int]
    first: int
    length: int
    _seen: list[int] = field(init=False)
    _waiting: list[list[Samples]] = field(init=False)
    left: int = field(init=False)

    def __post_init__(self) -> None:
        self.channels = [
            replace(self.subject.channels[i], length=self.length) for i in self.indices
        ]
        self.fs = self.channels[0].fs
        self._seen, self._waiting = [0] * len(self.indices), [[] for _ in self.indices]
        self.left = self.length

    def segments(self, piece: Sequence[Samples]) -> Iterator[Samples]:
        """Take the subject's next piece, and yield the (samples, channels) that it completes."""
        for column, index in enumerate(self.indices):
            start = self.first - self._seen[column]
            self._seen[column] += len(piece[index])
            if len(wanted := piece[index][max(0, start) : max(0, start + self.length)]):
                self._waiting[column].append(wanted)
        while self.left:
            count = next_block_length(self.fs, len(self.indices), self.left)
            if any(sum(map(len, chunks)) < count for chunks in self._waiting):
                return
            segment = np.empty((count, len(self.indices)), self.channels[0].dtype)
            for column, chunks in enumerate(self._waiting):
                joined = np.concatenate(chunks)
                segment[:, column], chunks[:] = joined[:count], [joined[count:]]
            self.left -= count
            yield segment


@dataclass(frozen=True)
class Material:
    """The user's choice of recordings, channels and seconds to benchmark."""

    inputs: Inputs
    hints: Hints
    channels: str | None = None
    start: float = 0.0
    stop: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.stop:
            raise InputError(
                f"start ({self.start:g} s) must be 0 or more, and before stop ({self.stop:g} s)"
            )

    def subjects(self, notes: list[str]) -> Iterator[Subject]:
        """Yield the recordings. Each stays open until the next is asked for."""
        if isinstance(self.inputs, np.ndarray):
            yield self._array(self.inputs)
            return
        for path, is_named in self.paths(notes).items():
            with ExitStack() as stack:
                try:
                    signals = stack.enter_context(
                        open_channels(path, self.hints, self.channels, with_nans=True)
                    )
                except (InputError, UnsupportedError) as error:
                    if is_named:
                        raise
                    notes.append(f"skipped {error}")
                    continue
                notes += [f"{path}: {note}" for note in signals.source.notes]
                yield self._file(signals)

    def groups(self, subject: Subject) -> list[ChannelGroup]:
        alike: dict[tuple[float, np.dtype[Any], int], list[int]] = {}
        for index, info in enumerate(subject.channels):
            alike.setdefault((info.fs, info.dtype, info.length), []).append(index)
        groups = []
        for indices in alike.values():
            info = subject.channels[indices[0]]
            first, end = sample_at(self.start, info), sample_at(self.stop, info)
            if first < end:
                groups.append(ChannelGroup(subject, indices, first, end - first))
        return groups

    def paths(self, notes: list[str]) -> dict[Path, bool]:
        """Map each recording's path to whether it was named, and not just found in a folder."""
        given = self.inputs if isinstance(self.inputs, Sequence) else [self.inputs]
        paths: dict[Path, bool] = {}
        for name in [given] if isinstance(given, str) else given:
            if not isinstance(name, str | os.PathLike):
                raise InputError(f"inputs must be paths or one array, not {type(name).__name__}")
            path = Path(name)
            path.stat()  # report a mistyped name before any work is done
            if not path.is_dir():
                paths[detection.record_of(path, self.hints)] = True
                continue
            for found in files_under(path, lambda _, why: notes.append(f"skipped {why}")):
                if found.is_file():
                    paths.setdefault(detection.record_of(found, self.hints), False)
        return paths

    def _file(self, signals: Signals) -> Subject:
        path, is_text = signals.path, False
        if is_emgc(path):
            with open_archive(path) as archive:
                adc_bits = archive.description.adc_bits
        else:
            file_format = detection.detect(path, self.hints)
            adc_bits = file_format.describe(signals.source.layout).adc_bits
            is_text = ".csv" in file_format.suffixes
        return Subject(str(path), signals.channels, signals.pieces, adc_bits, is_text)

    def _array(self, array: Samples) -> Subject:
        if self.hints.fs is None or self.channels is not None:
            raise InputError("an array needs fs, and its channels are chosen by indexing it")
        samples, fs = checks.as_samples(array), checks.check_rate(self.hints.fs)
        columns = samples[:, None] if samples.ndim == 1 else samples
        length, width = columns.shape
        dtype = columns.dtype.newbyteorder("=")
        infos = [ChannelInfo(label("", index), fs, dtype, length) for index in range(width)]
        return Subject(
            ARRAY, infos, lambda: (list(columns[a:b].T) for a, b in spans(length, width))
        )
