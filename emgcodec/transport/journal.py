"""Keeps the packets of an unfinished recording on disk. docs/transport.md specifies the layout."""

import json
import re
import shutil
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emgcodec.errors import CorruptDataError, UnsupportedError
from emgcodec.live.frames import TYPES, Packet, type_of
from emgcodec.transport import disk
from emgcodec.transport.protocol import MAX_MESSAGE_BYTES, StreamDescription, field

VERSION = 1
_MAGIC = b"EMGJ"
_LEAD = struct.Struct("<4sBI")  # magic, version, size of the JSON that follows
_WORD = struct.Struct("<I")
_NAME = re.compile(r"[0-9A-Za-z-]+")


def _fields(text: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(text), dict):
            return fields
    raise CorruptDataError("the head of the recording's journal is not a JSON object")


@dataclass
class Journal:
    """An append-only file of one recording's packets, after a head that describes the stream.

    `size` is the number of bytes known to be intact, and `count` the number of packets in them.
    """

    path: Path
    name: str
    description: StreamDescription
    dtype: np.dtype[Any]
    size: int = 0
    count: int = 0

    @classmethod
    def open(cls, path: Path) -> "Journal":
        """Read and check a journal's head. Call `scan` next to read its packets."""
        with path.open("rb") as file:
            lead = file.read(_LEAD.size).ljust(_LEAD.size)
            magic, version, size = _LEAD.unpack(lead)
            text = file.read(min(size, MAX_MESSAGE_BYTES))
            if magic != _MAGIC or file.read(_WORD.size) != _WORD.pack(zlib.crc32(lead + text)):
                raise CorruptDataError("the head of the recording's journal is damaged")
            if version != VERSION:
                raise UnsupportedError(f"a journal of version {version} needs a newer emgcodec")
            fields = _fields(text)
            name, dtype = field(fields, "name", str), type_of(field(fields, "sample_type", int))
            if not _NAME.fullmatch(name):
                raise CorruptDataError("the recording's journal has an invalid name")
            return cls(path, name, StreamDescription.parse(fields), dtype, file.tell())

    def scan(self) -> Iterator[Packet]:
        """Yield the intact packets, then cut off whatever follows them and sync the file."""
        stream = self.description.stream
        with self.path.open("r+b") as file:
            file.seek(self.size)
            while len(word := file.read(_WORD.size)) == _WORD.size:
                (size,) = _WORD.unpack(word)
                data = file.read(size) if size <= MAX_MESSAGE_BYTES else b""
                packet = stream.open(data, self.count)
                if packet is None or packet.sequence != self.count:
                    if len(data) == size or size > MAX_MESSAGE_BYTES:
                        self._keep_copy()
                    break
                self.size, self.count = self.size + _WORD.size + size, self.count + 1
                yield packet
            file.truncate(self.size)
            disk.sync(file.fileno())
        disk.sync_folder(self.path.parent)

    def append(self, packets: Sequence[bytes]) -> None:
        """Add packets, creating the file if need be, and return once they are on disk."""
        data = b"".join(_WORD.pack(len(packet)) + packet for packet in packets)
        if self.size:
            self._extend(data)
        else:
            data = self._head() + data
            with disk.published(self.path, self.path.parent) as file:
                file.write(data)
        self.size, self.count = self.size + len(data), self.count + len(packets)

    def _extend(self, data: bytes) -> None:
        with self.path.open("r+b", buffering=0) as file:
            try:
                file.seek(self.size)
                rest = memoryview(data)
                while rest:
                    rest = rest[file.write(rest) :]
                disk.sync(file.fileno())
            except OSError:
                # Remove the bytes: after a failed fsync they may read back, yet not be on disk.
                with suppress(OSError):
                    file.truncate(self.size)
                raise

    def _head(self) -> bytes:
        own = {"name": self.name, "sample_type": TYPES.index(self.dtype)}
        text = json.dumps(own | self.description.fields()).encode()
        covered = _LEAD.pack(_MAGIC, VERSION, len(text)) + text
        return covered + _WORD.pack(zlib.crc32(covered))

    def _keep_copy(self) -> None:
        """Copy a damaged journal before it is cut, since good packets may follow the damage."""
        copy = self.path.with_suffix(f".{disk.new_name()}.damaged")
        with self.path.open("rb") as source, disk.published(copy, copy.parent) as file:
            shutil.copyfileobj(source, file)
