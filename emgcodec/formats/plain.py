"""Any file as bytes alone, with no channels.

Layout: the number of the format that the file is in, or 0; the count of files and each one's size;
then the hints that it was read with, if any, as JSON. Remainder: the files, one after another.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO, NamedTuple

from emgcodec.binary import Cursor, varint
from emgcodec.container.remainder import CHUNK_BYTES, read_to_end
from emgcodec.container.source_records import digest_of, file_count
from emgcodec.errors import CorruptDataError
from emgcodec.formats.common.base import Format, Hints, Parts, Piece, Source, SourceDescription

_HINT_TYPES = {"fs": (int, float), "variable": (str,), "raw_type": (str,), "raw_channels": (int,)}


class Layout(NamedTuple):
    number: int
    sizes: list[int]
    hints: Hints

    @classmethod
    def parse(cls, layout: bytes) -> "Layout":
        cursor = Cursor(layout)
        number = cursor.byte()
        sizes = [cursor.varint() for _ in range(file_count(cursor.varint()))]
        try:
            given = json.loads(bytes(cursor.rest()) or b"{}")
            if all(isinstance(value, _HINT_TYPES[key]) for key, value in given.items()):
                return cls(number, sizes, Hints(**given))
        except (ValueError, KeyError, AttributeError, RecursionError):
            pass
        raise CorruptDataError("damaged data: the hints for reading the source file")


class PlainSource(Source):
    def __init__(
        self, path: Path, hints: Hints, number: int = 0, companions: Sequence[Path] = ()
    ) -> None:
        super().__init__()
        self.companions = list(companions)
        self._paths = [path, *companions]
        sizes = [each.stat().st_size for each in self._paths]
        self.is_small = sum(sizes) <= CHUNK_BYTES
        self._held: dict[Path, list[bytes]] = {}
        given = {key: value for key, value in asdict(hints).items() if value is not None}
        self.layout = bytes([number]) + b"".join(map(varint, [len(sizes), *sizes]))
        if given:
            self.layout += json.dumps(given, separators=(",", ":")).encode()

    def digests(self) -> list[bytes]:
        """Return each file's hash. A small source is kept, so that `pieces` need not read it."""
        if self.is_small:
            self._held = {path: list(self._chunks(path)) for path in self._paths}
        return [digest_of(self._chunks(path)) for path in self._paths]

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        return (Piece((), chunk) for path in self._paths for chunk in self._chunks(path))

    def _chunks(self, path: Path) -> Iterator[bytes]:
        if path in self._held:
            yield from self._held[path]
        else:
            with path.open("rb") as stream:
                yield from read_to_end(stream)


def join(parts: Parts, stream: BinaryIO) -> None:
    for number, size in enumerate(Layout.parse(parts.layout).sizes):
        target = parts.companion(number - 1) if number else stream
        target.writelines(parts.remainder.chunks(size))


FORMAT = Format(0, "bytes", ("",), PlainSource, join, None, lambda layout: SourceDescription())
