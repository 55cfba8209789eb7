"""CED Spike2 .smr (the 32-bit SON format), in which each channel is a linked list of blocks."""

import math
import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import ChannelInfo, Format, Hints, Source
from emgcodec.formats.common.located import Field, LocatedSource, Region
from emgcodec.formats.vendors.spelling import counted_text, unit_symbol

SIGNATURE = rb"[\x01-\x09]\0\(C\) CED 87"

_KIND = "Spike2 .smr"
_HEADER = struct.Struct("<h18xHH6xH12xd460x")  # version, tick, ticks a conversion, channels, base
# The first block, ticks a sample, title, kind, scale, offset, unit, conversions a sample.
_CHANNEL = struct.Struct("<6xi92xi2x10s4xBxff6sH")
_BLOCK = struct.Struct("<4xiii2xH")  # the next block, first and last tick, samples
_WAVEFORMS = {1: "<i2", 9: "<f4"}  # by kind: Adc and RealWave
_COUNTS_PER_VOLT = 6553.6  # A channel's scale is in units for each volt of a 10 V converter.
_SECTOR = 512  # No block is smaller, and version 9 counts places in these.


class _Block(NamedTuple):
    start: int  # of the samples, in bytes
    samples: int
    first_tick: int
    last_tick: int


def split(path: Path, hints: Hints) -> Source:
    channels: list[ChannelInfo] = []
    regions: list[Region] = []
    notes: list[str] = []
    with lab_files.parsing(_KIND), path.open("rb") as stream:
        version, tick, per_conversion, count, base = _HEADER.unpack(stream.read(_HEADER.size))
        if not 1 <= version <= 9:
            raise InputError(f"not a {_KIND} file of version 1 to 9; .smrx is another format")
        chains = _Chains(stream, path.stat().st_size, _SECTOR if version == 9 else 1)
        for entry in [_CHANNEL.unpack(stream.read(_CHANNEL.size)) for _ in range(count)]:
            first, ticks, title, kind, scale, offset, unit, divisor = entry
            if kind not in _WAVEFORMS:
                continue
            name, spelling = counted_text(title), _WAVEFORMS[kind]
            dtype = np.dtype(spelling).newbyteorder("=")
            if version < 6:
                ticks, base = divisor * per_conversion, 1e-6
            if not (blocks := list(chains.follow(first, dtype.itemsize, name))):
                continue
            gain, offset = (scale / _COUNTS_PER_VOLT, offset) if kind == 1 else (1.0, 0.0)
            seconds = ticks * tick * base
            if not (1e-12 < seconds < math.inf and math.isfinite(gain + offset)):
                raise InputError(f"the channel {name!r} has no valid rate or scale")
            fields = [Field(len(channels), 0, 1, spelling)]
            regions += [Region(b.start, b.samples, dtype.itemsize, fields) for b in blocks]
            length, symbol = sum(b.samples for b in blocks), unit_symbol(counted_text(unit))
            fs = float(f"{1 / seconds:.15g}")  # This undoes the rounding of the tick.
            channels.append(ChannelInfo(name, fs, dtype, length, symbol, gain, offset))
            if pauses := sum(b.first_tick - a.last_tick > ticks for a, b in pairwise(blocks)):
                notes.append(f"{name!r} has {pauses} pause(s); its sweeps are read end to end")
    if not channels:
        raise InputError("the file has no waveform channel with samples")
    lab_files.check_rates(channels, hints)
    source = LocatedSource(path, channels, regions)
    source.notes += notes + [f"the file ends before {name!r} does" for name in chains.cut_short]
    return source


class _Chains:
    """Follows lists of blocks. No place is visited twice, so the file's size bounds the work."""

    def __init__(self, stream: BinaryIO, size: int, place_unit: int) -> None:
        self._stream, self._size, self._place_unit = stream, size, place_unit
        self._visited: set[int] = set()
        self.cut_short: list[str] = []

    def follow(self, place: int, sample_size: int, name: str) -> Iterator[_Block]:
        while place > 0:
            at = place * self._place_unit
            start = at + _BLOCK.size
            if at // _SECTOR in self._visited:
                raise InputError(f"the blocks of {name!r} form a loop, or overlap others")
            self._visited.add(at // _SECTOR)
            if start > self._size:
                self.cut_short.append(name)
                return
            self._stream.seek(at)
            place, first_tick, last_tick, stated = _BLOCK.unpack(self._stream.read(_BLOCK.size))
            if samples := min(stated, (self._size - start) // sample_size):
                yield _Block(start, samples, first_tick, last_tick)
            if samples < stated:
                self.cut_short.append(name)
                return


FORMAT = Format(
    17,
    _KIND,
    (".smr",),
    split,
    located.join,
    None,
    lab_files.leaves("events, markers, spike shapes and start times"),
)
