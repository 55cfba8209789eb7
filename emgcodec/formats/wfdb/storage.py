"""Where the samples of a signal file lie, in each of WFDB's storage formats."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from emgcodec.errors import InputError
from emgcodec.formats.common.encodings import encoding
from emgcodec.formats.common.located import Field, Region
from emgcodec.formats.wfdb.header import WfdbSignal

DIFFERENCES = 8
FLAC = (508, 516, 524)


class SignalFormat(NamedTuple):
    bits: int
    group_bytes: int
    group: tuple[str, ...]  # the encodings of the samples that share a group of bytes

    @property
    def invalid(self) -> int:
        """The code of a sample that was not recorded."""
        return -(1 << self.bits - 1)

    def samples_in(self, size: int) -> int:
        groups, rest = divmod(max(0, size), self.group_bytes)
        return groups * len(self.group) + sum(encoding(e).size <= rest for e in self.group)


_STORAGES = {
    DIFFERENCES: SignalFormat(32, 1, ("i1",)),
    16: SignalFormat(16, 2, ("<i2",)),
    24: SignalFormat(24, 3, ("<i3",)),
    32: SignalFormat(32, 4, ("<i4",)),
    61: SignalFormat(16, 2, (">i2",)),
    80: SignalFormat(8, 1, ("o1",)),
    160: SignalFormat(16, 2, ("o2",)),
    212: SignalFormat(12, 3, ("212.0", "212.1")),
    310: SignalFormat(10, 4, ("310.0", "310.1", "310.2")),
    311: SignalFormat(10, 4, ("311.0", "311.1", "311.2")),
    **{number: SignalFormat(number - 500, 0, ()) for number in FLAC},
}


def storage_of(signal: WfdbSignal) -> SignalFormat:
    if signal.format not in _STORAGES:
        raise InputError(f"WFDB has no signal format {signal.format}")
    return _STORAGES[signal.format]


def frames_in(signals: Mapping[int, WfdbSignal], file_size: int) -> int:
    first = next(iter(signals.values()))
    samples = storage_of(first).samples_in(file_size - first.byte_offset)
    return samples // sum(signal.per_frame for signal in signals.values())


def regions(
    signals: Mapping[int, WfdbSignal], frames: int, file: int, file_size: int
) -> list[Region]:
    """Locate up to `frames` frames of a file's signals, which are given by channel number."""
    first = next(iter(signals.values()))
    storage, present = storage_of(first), frames_in(signals, file_size)
    width, group = sum(signal.per_frame for signal in signals.values()), len(storage.group)
    # A record is the fewest frames that end with a whole group.
    period = group // math.gcd(width, group)
    size = period * width // group * storage.group_bytes
    last = min(frames, present)
    spans = {c: range(min(signal.skew, last), last) for c, signal in signals.items()}
    ends = {end for span in spans.values() for end in (span.start, span.stop)}
    cuts = sorted({cut for end in ends for cut in (end // period, -(-end // period))})

    found = []
    for start, stop in pairwise(cuts):
        fields, place = [], 0
        for frame in range(start * period, (start + 1) * period):
            for channel, signal in signals.items():
                if frame in spans[channel]:
                    fields += _fields(storage, channel, place, signal.per_frame)
                place += signal.per_frame
        position = first.byte_offset + start * size
        found.append(Region(position, stop - start, min(size, file_size - position), fields, file))
    return found


def _fields(storage: SignalFormat, channel: int, place: int, count: int) -> list[Field]:
    if len(storage.group) == 1:
        return [Field(channel, place * storage.group_bytes, count, storage.group[0])]
    places = (divmod(n, len(storage.group)) for n in range(place, place + count))
    return [Field(channel, g * storage.group_bytes, 1, storage.group[n]) for g, n in places]
