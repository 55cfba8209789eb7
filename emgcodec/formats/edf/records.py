"""Taking an EDF file's data records apart, and putting them together again.

Layout: the count of whole records; whether there are annotations; the count of gaps between
records. Remainder: the header, each record's annotation bytes, and whatever follows the records.
"""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, varint
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats.base import (
    ChannelInfo,
    Description,
    Hints,
    Limits,
    Parts,
    Piece,
    Source,
    settle_rate,
    spans,
)
from emgcodec.formats.edf.header import EdfHeader
from emgcodec.formats.remainder import read_to_end

SAMPLE = np.dtype("<i2")

_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")


class EdfSource(Source):
    def __init__(self, path: Path, hints: Hints) -> None:
        fs = hints.fs
        super().__init__()
        self._path = path
        with path.open("rb") as stream:
            self._header = header = EdfHeader.read(stream.read)
        self._record_bytes = header.record_samples * SAMPLE.itemsize
        self._count = self._count_records(path.stat().st_size - len(header.raw))
        for index, signal in enumerate(header.channels):
            if header.record_duration < 1e-9:
                raise InputError("the EDF header's record duration is not above zero")
            self.channels.append(
                ChannelInfo(
                    signal.fields["label"],
                    settle_rate(float(signal.count / header.record_duration), fs),
                    np.dtype(np.int16),
                    signal.count * self._count,
                    signal.fields["unit"],
                    *signal.scaling(),
                )
            )
            ends = signal.digital_range()
            self.limits[index] = Limits(min(ends), max(ends))
        gaps = self._count_gaps() if header.fields["reserved"].startswith("EDF+D") else 0
        self.layout = varint(self._count) + bytes([bool(header.annotations)]) + varint(gaps)
        self.notes += describe(self.layout).notes

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        header = self._header
        yield Piece((), header.raw)
        annotation_columns = _annotation_columns(header)
        for records in self._records():
            samples = [records[:, s.columns].astype(np.int16).reshape(-1) for s in header.channels]
            yield Piece(samples, records[:, annotation_columns].tobytes())
        with self._path.open("rb") as stream:
            stream.seek(len(header.raw) + self._count * self._record_bytes)
            yield from (Piece((), chunk) for chunk in read_to_end(stream))

    def _records(self) -> Iterator[NDArray[np.int16]]:
        with self._path.open("rb") as stream:
            stream.seek(len(self._header.raw))
            for start, stop in spans(self._count, self._header.record_samples):
                data = stream.read((stop - start) * self._record_bytes)
                yield np.frombuffer(data, SAMPLE).reshape(stop - start, -1)

    def _count_records(self, data_bytes: int) -> int:
        present = data_bytes // self._record_bytes if self._record_bytes else 0
        stated = self._header.record_count or present
        if stated > present:
            self.notes.append(f"the header promises {stated} records but the file has {present}")
        count = min(stated, present)
        if left_over := data_bytes - count * self._record_bytes:
            self.notes.append(f"{left_over} byte(s) after the last record are not read as samples")
        return count

    def _count_gaps(self) -> int:
        """In EDF+D, each record's first annotation is the time at which it starts."""
        if not (self._header.annotations and self.channels):
            return 0
        columns = self._header.annotations[0].columns
        matches = (_ONSET.match(row.tobytes()) for r in self._records() for row in r[:, columns])
        steps = np.diff([float(match[0]) for match in matches if match])
        half_sample = 0.5 / max(channel.fs for channel in self.channels)
        return int(np.sum(np.abs(steps - float(self._header.record_duration)) > half_sample))


def join(parts: Parts, stream: BinaryIO) -> None:
    header = EdfHeader.read(parts.remainder.take)
    count = Cursor(parts.layout).varint()
    if [s.count * count for s in header.channels] != [c.length for c in parts.channels]:
        raise CorruptDataError("damaged data: the EDF header does not match the channels")
    stream.write(header.raw)
    annotation_columns = _annotation_columns(header)
    for start, stop in spans(count, header.record_samples):
        rows = stop - start
        records = np.empty((rows, header.record_samples), SAMPLE)
        chunks = parts.take([rows * signal.count for signal in header.channels])
        for signal, samples in zip(header.channels, chunks, strict=True):
            records[:, signal.columns] = samples.reshape(rows, -1)
        text = parts.remainder.take(rows * len(annotation_columns) * SAMPLE.itemsize)
        records[:, annotation_columns] = np.frombuffer(text, SAMPLE).reshape(rows, -1)
        stream.write(records.tobytes())
    stream.writelines(parts.remainder.rest())


def describe(layout: bytes) -> Description:
    cursor = Cursor(layout)
    cursor.varint()
    extras = "header fields and annotations" if cursor.byte() else "header fields"
    gaps = cursor.varint()
    note = f"the recording has {gaps} gap(s) in time (EDF+D); samples are counted without them"
    return Description(extras=extras, notes=(note,) if gaps else ())


def _annotation_columns(header: EdfHeader) -> list[int]:
    return [i for s in header.annotations for i in range(s.first, s.first + s.count)]
