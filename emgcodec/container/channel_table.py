"""Packs and reads the header's table of channels.

The table lists runs of identical channels. Each run stores only the fields in which it differs from
the run before.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from emgcodec import sample_types
from emgcodec.binary import Cursor, float64, sized, varint
from emgcodec.codecs.modes import Mode
from emgcodec.container.header import ChannelSpec
from emgcodec.container.limits import MAX_CHANNEL_SAMPLES, MAX_CHANNELS
from emgcodec.errors import CorruptDataError, UnsupportedError

# A file stores a mode as its index in this tuple, so new modes must go at the end.
_MODE_NAMES = ("acelp", "lossless", "max-error", "prd", "rms-error", "bits", "spectral", "faithful")
_BEFORE_FIRST_RUN = ChannelSpec("", 1000.0, np.dtype("<i2"), Mode("acelp"))
_LARGEST_VARINT_NUMBER = 1 << 48


def _pack_number(value: float) -> bytes:
    """Pack a whole number as a varint of itself plus one, and any other as 0 and a float64."""
    if 0 <= value <= _LARGEST_VARINT_NUMBER and value == int(value):
        return varint(int(value) + 1)
    return varint(0) + float64(value)


def _read_number(cursor: Cursor) -> float:
    stored = cursor.varint()
    return float(stored - 1) if stored else cursor.float64()


def _read_rate(cursor: Cursor) -> float:
    fs = _read_number(cursor)
    if not 0 < fs < math.inf:
        raise CorruptDataError(f"damaged data: the header gives a sampling rate of {fs}")
    return fs


def _pack_text(text: str) -> bytes:
    return sized(text.encode("utf-8", "surrogatepass"))


def _read_text(cursor: Cursor) -> str:
    try:
        return str(cursor.sized(), "utf-8", "surrogatepass")
    except UnicodeDecodeError as error:
        raise CorruptDataError("damaged data: a name or unit is not UTF-8") from error


def _pack_type(dtype: np.dtype[Any]) -> bytes:
    return bytes([sample_types.code_of(np.dtype(dtype))])


def _read_type(cursor: Cursor) -> np.dtype[Any]:
    return sample_types.type_of(cursor.byte())


def _pack_mode(mode: Mode) -> bytes:
    code = 2 * _MODE_NAMES.index(mode.name)
    return varint(code) if mode.value is None else varint(code + 1) + _pack_number(mode.value)


def _read_mode(cursor: Cursor) -> Mode:
    number, has_value = divmod(cursor.varint(), 2)
    if number >= len(_MODE_NAMES):
        raise UnsupportedError(f"mode number {number} needs a newer emgcodec")
    return Mode(_MODE_NAMES[number], _read_number(cursor) if has_value else None)


def _pack_length(length: int | None) -> bytes:
    return varint(0 if length is None else int(length) + 1)


def _read_length(cursor: Cursor) -> int | None:
    length = cursor.varint() - 1
    if length > MAX_CHANNEL_SAMPLES:
        raise CorruptDataError(f"damaged data: the header claims {length} samples in a channel")
    return None if length < 0 else length


class _Field(NamedTuple):
    attribute: str
    bit: int
    pack: Callable[[Any], bytes]
    read: Callable[[Cursor], Any]


_FIELDS = (
    _Field("name", 0x01, _pack_text, _read_text),
    _Field("fs", 0x02, _pack_number, _read_rate),
    _Field("dtype", 0x04, _pack_type, _read_type),
    _Field("mode", 0x08, _pack_mode, _read_mode),
    _Field("unit", 0x10, _pack_text, _read_text),
    _Field("gain", 0x20, _pack_number, _read_number),
    _Field("offset", 0x40, _pack_number, _read_number),
    _Field("length", 0x80, _pack_length, _read_length),
)


def pack_runs(runs: list[tuple[ChannelSpec, int]]) -> bytes:
    out = bytearray()
    previous = _BEFORE_FIRST_RUN
    for spec, count in runs:
        changed, values = 0, b""
        for attribute, bit, pack, _ in _FIELDS:
            value = getattr(spec, attribute)
            if value != getattr(previous, attribute):
                changed |= bit
                values += pack(value)
        out += varint(count) + bytes([changed]) + values
        previous = spec
    return bytes(out)


def read_runs(cursor: Cursor) -> tuple[tuple[ChannelSpec, ...], ChannelSpec | None]:
    """Read the rest of the cursor, and return the channels and `Header.absent_channel`."""
    channels: list[ChannelSpec] = []
    values = dict(vars(_BEFORE_FIRST_RUN))
    while cursor.remaining:
        count = cursor.varint()
        if len(channels) + count > MAX_CHANNELS:
            raise CorruptDataError(f"damaged data: the header claims over {MAX_CHANNELS} channels")
        changed = cursor.byte()
        for attribute, bit, _, read in _FIELDS:
            if changed & bit:
                values[attribute] = read(cursor)
        spec = ChannelSpec(**values)
        if count == 0:
            if channels or cursor.remaining:
                raise CorruptDataError("damaged data: the header has an empty run of channels")
            return (), spec
        channels += [spec] * count
    return tuple(channels), None
