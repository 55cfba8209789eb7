"""TMSi Poly5: a header, a descriptor for each 16 bits of a frame, then blocks of frames."""

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import ChannelInfo, Format, Hints, Source, settle_rate
from emgcodec.formats.common.located import Field, LocatedSource, Region
from emgcodec.formats.vendors.spelling import counted_text, unit_symbol

SIGNATURE = rb"POLY SAMPLE FILE ?version 2\.0\d\r\n\x1a"

_KIND = "TMSi Poly5"
_HEADER = struct.Struct("<83xH3xHi22xH2xH64x")  # rate, descriptors, frames, in a block, compressed
_DESCRIPTOR = struct.Struct("<41s4x11s4f64x")  # name, unit, its range, the converter's range
_BLOCK_HEADER_BYTES = 86


def split(path: Path, hints: Hints) -> Source:
    with lab_files.parsing(_KIND), path.open("rb") as stream:
        if not (signature := re.match(SIGNATURE, stream.read(32))):
            raise InputError(f"not a {_KIND} file: it does not begin with POLY SAMPLE FILE")
        stream.seek(signature.end())
        rate, words, stated, per_block, is_compressed = _HEADER.unpack(stream.read(_HEADER.size))
        if is_compressed:
            raise InputError("the samples are delta-compressed, which is not supported")
        if not (words and per_block):
            raise InputError("the header gives no channels, or blocks of no samples")
        channels = _channels(stream, words, settle_rate(float(rate), hints.fs))
        start = stream.tell()

    frame_size = 2 * words
    block_size = _BLOCK_HEADER_BYTES + per_block * frame_size
    blocks, rest = divmod(path.stat().st_size - start, block_size)
    present = blocks * per_block + max(0, rest - _BLOCK_HEADER_BYTES) // frame_size
    # The last block is padded. The count stays 0 if the recording was never closed.
    frames = min(stated, present) if stated > 0 else present
    blocks, last = divmod(frames, per_block)
    regions = [
        _blocks(start, blocks, per_block, channels),
        _blocks(start + blocks * block_size, 1, last, channels),
    ]
    source = LocatedSource(path, [replace(each, length=frames) for each in channels], regions)
    if frames != stated:
        source.notes.append(f"the header counts {stated} samples, but the file holds {frames}")
    return source


def _channels(stream: BinaryIO, words: int, fs: float) -> list[ChannelInfo]:
    """Read the descriptors. A float has two, "(Lo) name" and "(Hi) name"; an int16 has one."""
    channels = []
    descriptors = (_DESCRIPTOR.unpack(stream.read(_DESCRIPTOR.size)) for _ in range(words))
    for name_field, unit_field, low, high, adc_low, adc_high in descriptors:
        name, unit = counted_text(name_field), unit_symbol(counted_text(unit_field))
        if name.startswith("(Lo)"):
            if next(descriptors, None) is None:
                raise InputError(f"the channel {name!r} lacks its upper half")
            channels.append(ChannelInfo(name[4:].strip(), fs, np.dtype("f4"), 0, unit))
        else:
            gain = (high - low) / (adc_high - adc_low) if adc_high != adc_low else 1.0
            channels.append(
                ChannelInfo(name, fs, np.dtype("i2"), 0, unit, gain, low - gain * adc_low)
            )
    return channels


def _blocks(start: int, count: int, frames: int, channels: list[ChannelInfo]) -> Region:
    frame_size = sum(channel.dtype.itemsize for channel in channels)
    fields, offset = [], _BLOCK_HEADER_BYTES
    for index, channel in enumerate(channels):
        fields.append(Field(index, offset, frames, channel.dtype.newbyteorder("<").str, frame_size))
        offset += channel.dtype.itemsize
    return Region(start, count, _BLOCK_HEADER_BYTES + frames * frame_size, fields)


FORMAT = Format(
    15, _KIND, (".poly5",), split, located.join, None, lab_files.leaves("name and start time")
)
