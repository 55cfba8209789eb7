"""BIOPAC AcqKnowledge files. bioread interprets the headers."""

import logging
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emgcodec.errors import InputError
from emgcodec.extras import require
from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import ChannelInfo, Format, Hints, Source, settle_rate
from emgcodec.formats.common.located import Field, LocatedSource, Region

_KIND = "BIOPAC .acq"
_LONGEST_PATTERN = 1 << 22  # samples


def split(path: Path, hints: Hints) -> Source:
    bioread = require("bioread.reader", "acq")
    with lab_files.parsing(_KIND), _quiet(), path.open("rb") as stream:
        # Markers and the journal follow the samples, and bioread carries on without them.
        reader = bioread.Reader.read_headers(stream)
        if reader.datafile is None:
            raise InputError(f"not a readable {_KIND} file: its headers cannot be parsed")
        found = reader.datafile.channels
        base_rate = settle_rate(reader.samples_per_second, hints.fs)
        channels = [
            ChannelInfo(
                each.name,
                base_rate / max(1, each.frequency_divider),
                each.dtype.newbyteorder("="),
                each.point_count,
                each.units,
                float(each.raw_scale_factor),
                float(each.raw_offset),
            )
            for each in found
        ]
    if any(each.point_count < 0 or each.frequency_divider < 1 for each in found):
        raise InputError(f"not a readable {_KIND} file: a channel's length or rate is negative")
    if reader.is_compressed:
        return lab_files.UnlocatedSource(channels, lambda: _inflated(path, reader))
    regions, lengths = _regions(found, reader.data_start_offset, path.stat().st_size)
    present = [replace(each, length=n) for each, n in zip(channels, lengths, strict=True)]
    source = LocatedSource(path, present, regions)
    if present != channels:
        source.notes.append("the file is cut short: it holds fewer samples than its header counts")
    return source


@contextmanager
def _quiet() -> Iterator[None]:
    """bioread prints what it cannot parse, which is only kept as bytes here."""
    logger = logging.getLogger("bioread")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _inflated(path: Path, reader: Any) -> lab_files.Samples:
    arrays = []
    with lab_files.parsing(_KIND), path.open("rb") as stream:
        headers = reader.channel_compression_headers
        for channel, header in zip(reader.datafile.channels, headers, strict=True):
            stream.seek(header.compressed_data_offset)
            data = zlib.decompress(stream.read(header.compressed_data_len))
            values = np.frombuffer(data, channel.dtype, channel.point_count)
            arrays.append(values.astype(channel.dtype.newbyteorder("="), copy=False))
    for cuts in lab_files.in_step([len(array) for array in arrays], len(arrays)):
        yield [array[cut] for array, cut in zip(arrays, cuts, strict=True)]


def _regions(found: Sequence[Any], start: int, size: int) -> tuple[list[Region], list[int]]:
    """Return the regions, and how many samples of each channel they hold.

    At each tick of the base rate, every channel whose divider divides the tick stores a sample,
    until it has none left. A record is one period of that pattern.
    """
    dividers = [each.frequency_divider for each in found]
    period = math.lcm(*dividers)
    if period * len(found) > _LONGEST_PATTERN:
        raise InputError(f"the channels' rates repeat only every {period:,} samples")
    left = [each.point_count for each in found]
    regions = []
    while any(left):
        counts = [min(n, period // divider) for n, divider in zip(left, dividers, strict=True)]
        if sum(counts) > size - start:
            break
        fields, record_size = _pattern(found, counts)
        wanted = min(n // count for n, count in zip(left, counts, strict=True) if count)
        records = min(wanted, (size - start) // record_size)
        if records > 0:
            regions.append(Region(start, records, record_size, fields))
            start += records * record_size
            left = [n - records * count for n, count in zip(left, counts, strict=True)]
        if records < wanted:
            break
    return regions, [each.point_count - n for each, n in zip(found, left, strict=True)]


def _pattern(found: Sequence[Any], counts: Sequence[int]) -> tuple[tuple[Field, ...], int]:
    """The fields and the size of a record that holds ``counts[i]`` samples of channel i."""
    order = sorted(
        (sample * each.frequency_divider, index)
        for index, each in enumerate(found)
        for sample in range(counts[index])
    )
    offsets: list[list[int]] = [[] for _ in found]
    size = 0
    for _, index in order:
        offsets[index].append(size)
        size += found[index].dtype.itemsize
    fields = tuple(
        Field(index, first, count, each.dtype.str, stride)
        for index, each in enumerate(found)
        for first, count, stride in _even_runs(offsets[index])
    )
    return fields, size


def _even_runs(offsets: Sequence[int]) -> Iterator[tuple[int, int, int | None]]:
    """Yield (first, count, stride) for each run of evenly spaced offsets."""
    at = 0
    while at < len(offsets):
        stride = offsets[at + 1] - offsets[at] if at + 1 < len(offsets) else None
        stop = at + 1
        while stop < len(offsets) and offsets[stop] - offsets[stop - 1] == stride:
            stop += 1
        yield offsets[at], stop - at, stride
        at = stop


FORMAT = Format(
    10, _KIND, (".acq",), split, located.join, None, lab_files.leaves("markers and the journal")
)
