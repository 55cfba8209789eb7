"""Finding the samples in the data records of EDF and BDF.

Layout: whether there are annotations; the count of gaps between records.
"""

import re
from itertools import pairwise
from pathlib import Path

from emgcodec.binary import Cursor, varint
from emgcodec.container.source_records import SampleLimits
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Hints, SourceDescription, settle_rate
from emgcodec.formats.common.encodings import encoding
from emgcodec.formats.common.located import Field, LocatedSource, Region
from emgcodec.formats.edf.header import EdfHeader

_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")
_ONSET_BYTES = 40
_GAPS_LISTED = 5


class EdfSource(LocatedSource):
    def __init__(self, path: Path, hints: Hints) -> None:
        with path.open("rb") as stream:
            header = EdfHeader.read(stream.read)
        if header.channels and header.record_duration < 1e-9:
            raise InputError("the EDF header's record duration is not above zero")
        size, spelling = header.sample_bytes, f"<i{header.sample_bytes}"
        count, notes = _count_records(header, path.stat().st_size - len(header.raw))
        channels = [
            ChannelInfo(
                signal.fields["label"],
                settle_rate(float(signal.count / header.record_duration), hints.fs),
                encoding(spelling).dtype,
                signal.count * count,
                signal.fields["unit"],
                *signal.scaling(),
                stated_type=signal.fields["transducer"],
            )
            for signal in header.channels
        ]
        fields = [
            Field(i, s.first * size, s.count, spelling) for i, s in enumerate(header.channels)
        ]
        region = Region(len(header.raw), count, header.record_samples * size, fields)
        super().__init__(path, channels, [region])
        half = 1 << 8 * size - 1
        for index, signal in enumerate(header.channels):
            low, high = sorted(min(max(end, -half), half - 1) for end in signal.digital_range())
            self.limits[index] = SampleLimits(low, high)
        gaps = _gaps(path, header, region) if header.fields["reserved"][3:5] == "+D" else []
        self.layout = bytes([bool(header.annotations)]) + varint(len(gaps))
        self.notes += *notes, *describe(self.layout).notes
        if gaps:
            listed = ", ".join(f"{start:.10g}-{stop:.10g} s" for start, stop in gaps[:_GAPS_LISTED])
            self.notes.append(
                f"nothing was recorded in {listed}{', ...' * (len(gaps) > _GAPS_LISTED)}"
            )


def describe(layout: bytes) -> SourceDescription:
    cursor = Cursor(layout)
    extras = "header fields and annotations" if cursor.byte() else "header fields"
    gaps = cursor.varint()
    note = f"the recording has {gaps} gap(s) in time (EDF+D); samples are counted without them"
    return SourceDescription(extras=extras, notes=(note,) if gaps else ())


def _count_records(header: EdfHeader, data_bytes: int) -> tuple[int, list[str]]:
    record_bytes = header.record_samples * header.sample_bytes
    present = data_bytes // record_bytes if record_bytes else 0
    stated = header.record_count or present
    count, notes = min(stated, present), []
    if stated > present:
        notes.append(f"the header promises {stated} records but the file has {present}")
    if left_over := data_bytes - count * record_bytes:
        notes.append(f"{left_over} byte(s) after the last record are not read as samples")
    return count, notes


def _gaps(path: Path, header: EdfHeader, region: Region) -> list[tuple[float, float]]:
    """In EDF+D, each record's first annotation is the time at which it starts."""
    if not (header.annotations and header.channels):
        return []
    timekeeper, onsets = header.annotations[0], []
    with path.open("rb", buffering=0) as stream:
        first = region.start + timekeeper.first * header.sample_bytes
        for record in range(region.records):
            stream.seek(first + record * region.record_size)
            text = stream.read(min(_ONSET_BYTES, timekeeper.count * header.sample_bytes))
            if match := _ONSET.match(text):
                onsets.append(float(match[0]))
    duration = float(header.record_duration)
    half_sample = 0.5 * duration / max(signal.count for signal in header.channels)
    return [(a + duration, b) for a, b in pairwise(onsets) if abs(b - a - duration) > half_sample]
