"""Packs and reads the preamble, which starts a file: magic, version, header and checksum."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from emgcodec.binary import Cursor, sized, varint
from emgcodec.codecs import deflate
from emgcodec.container import channel_table, records
from emgcodec.container.header import ChannelSpec, Header
from emgcodec.container.limits import MAX_CHANNELS, MAX_HEADER_BYTES
from emgcodec.container.storage import Storage
from emgcodec.errors import CorruptDataError, InputError, UnsupportedError

MAGIC = b"EMGC"
VERSION = 1
SUFFIX = ".emgc"

_OPENING_BYTES = len(MAGIC) + 1 + records.MAX_LENGTH_BYTES  # Every preamble is longer than this.
_ONE_DIMENSIONAL = 0x01
_HAS_SOURCE = 0x02
_DEFLATED = 0x04
_WORTH_DEFLATING = 48  # bytes; a bare array's header is shorter, so it never starts zlib


class Preamble(NamedTuple):
    """A file's header, with the size and the checksum of the bytes that held it."""

    header: Header
    version: int
    size: int
    checksum: int


def is_emgc(path: Path) -> bool:
    """Return whether a file is a .emgc file, going by its name or its first bytes."""
    with path.open("rb") as stream:
        return path.suffix.lower() == SUFFIX or stream.read(len(MAGIC)) == MAGIC


def pack_preamble(header: Header) -> bytes:
    if len(header.channels) > MAX_CHANNELS:
        raise InputError(f"{len(header.channels)} channels are over the limit of {MAX_CHANNELS}")
    flags = _ONE_DIMENSIONAL if header.one_dimensional else 0
    content = channel_table.pack_runs(header.runs())
    if header.source:
        flags |= _HAS_SOURCE
        content = sized(header.source) + content
    if max(len(content), _letters(header.channels)) >= MAX_HEADER_BYTES:
        raise InputError(f"the channel descriptions are over the limit of {MAX_HEADER_BYTES} bytes")
    if len(content) > _WORTH_DEFLATING:
        deflated = varint(len(content)) + deflate.pack_array(np.frombuffer(content, np.uint8))
        if len(deflated) < len(content):
            flags |= _DEFLATED
            content = deflated
    return records.with_checksum(MAGIC + bytes([VERSION]) + sized(bytes([flags]) + content))


def read_preamble(storage: Storage) -> Preamble:
    opening = storage.read(0, _OPENING_BYTES)
    if opening[: len(MAGIC)] != MAGIC[: len(opening)]:
        raise CorruptDataError("this is not emgcodec data: it does not start with 'EMGC'")
    if len(opening) < _OPENING_BYTES:
        raise CorruptDataError(f"the data is cut short: it has only {len(opening)} bytes")
    version = opening[len(MAGIC)]
    cursor = Cursor(opening)
    cursor.position = len(MAGIC) + 1
    body_size = cursor.varint()
    if body_size > MAX_HEADER_BYTES:
        raise CorruptDataError(f"damaged data: the header claims {body_size} bytes")
    size = cursor.position + body_size + records.CHECKSUM_BYTES
    if size > storage.size:
        raise CorruptDataError("the data is cut short, or damaged, inside its header")
    data = storage.read(0, size)
    # The checksum comes first, so that a damaged version byte does not pass for a newer file.
    if not records.is_intact(data):
        raise CorruptDataError("damaged data: the header fails its checksum")
    if version != VERSION:
        raise UnsupportedError(f"format version {version} needs a newer emgcodec")
    header = _read_header(Cursor(data[cursor.position : -records.CHECKSUM_BYTES]))
    return Preamble(header, version, size, records.stored_checksum(data))


def _letters(channels: tuple[ChannelSpec, ...]) -> int:
    """Count the letters in all channels' names and units.

    A run of channels stores its name once, so a small header could otherwise expand to a huge list.
    """
    return sum(len(spec.name) + len(spec.unit) for spec in channels)


def _read_header(cursor: Cursor) -> Header:
    flags = cursor.varint()
    if unknown := flags & ~(_ONE_DIMENSIONAL | _HAS_SOURCE | _DEFLATED):
        raise UnsupportedError(f"header flag {unknown:#x} needs a newer emgcodec")
    if flags & _DEFLATED:
        size = cursor.varint()
        if size > MAX_HEADER_BYTES:
            raise CorruptDataError(f"damaged data: the header claims to inflate to {size} bytes")
        content = deflate.unpack_array(cursor, size, np.dtype(np.uint8))
        cursor.expect_end()
        cursor = Cursor(content.data)
    source = bytes(cursor.sized()) if flags & _HAS_SOURCE else b""
    channels, absent_channel = channel_table.read_runs(cursor)
    if _letters(channels) > MAX_HEADER_BYTES:
        raise CorruptDataError(f"damaged data: the header claims {_letters(channels)} letters")
    one_dimensional = bool(flags & _ONE_DIMENSIONAL)
    if one_dimensional and len(channels) != 1:
        raise CorruptDataError(f"damaged data: a 1-D array has {len(channels)} channels")
    return Header(channels, source, one_dimensional, absent_channel)
