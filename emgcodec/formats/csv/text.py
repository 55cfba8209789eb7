"""A file's encoding. Tables are scanned as bytes, so only UTF-16 and UTF-32 need converting."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from emgcodec.errors import InputError

BYTE_ORDER_MARK = "\ufeff"
AS_IS = ""
ENCODINGS = (AS_IS, "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")  # files store the index

_READ_BYTES = 1 << 21
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16's, which it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE = re.compile(r"([^\r\n]*)(\r+\n|\r|\n|\Z)")
# A line break inside a wholly quoted cell ends no line; a stray quote mark changes nothing.
_QUOTED_CELL = r'(?<![^,;\t\r\n])"[^"]{0,1000}(?:""[^"]{0,1000})*"(?![^,;\t\r\n])'
_LINE_WITH_QUOTES = re.compile(rf'((?:[^"\r\n]+|{_QUOTED_CELL}|")*)(\r+\n|\r|\n|\Z)')
_NOT_TEXT = "not a text file, or one whose encoding is damaged"


def encoding_of(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(400)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    if start.rstrip(b"\0").count(0) > 4:
        raise InputError(_NOT_TEXT)
    return AS_IS


def chunks(
    path: Path, encoding: str, start: int = 0, stop: int | None = None, share: int = 1
) -> Iterator[bytes]:
    """Yield the file in UTF-8, or in its own code page, between two offsets in that form.

    `share` is the number of such readers that are open at once, and so share the memory.
    """
    position = 0 if encoding else start
    for chunk in _converted(path, encoding, position, max(1 << 16, _READ_BYTES // share)):
        end = None if stop is None else stop - position
        if wanted := chunk[max(0, start - position) : end]:
            yield wanted
        position += len(chunk)
        if stop is not None and position >= stop:
            return


def _converted(path: Path, encoding: str, start: int, size: int) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    with path.open("rb") as stream:
        stream.seek(start)
        try:
            while chunk := stream.read(size):
                yield decoder.decode(chunk).encode() if decoder else chunk
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            raise InputError(_NOT_TEXT) from error


def to_text(data: bytes) -> str:
    """Any bytes as text, which `to_bytes` undoes."""
    return data.decode(errors="surrogateescape")


def to_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def readable(text: str) -> str:
    """For display: what was not UTF-8 is taken as Western European."""
    data = to_bytes(text)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def split_lines(text: str) -> Iterator[tuple[str, str]]:
    """Yield each line and its ending."""
    pattern = _LINE_WITH_QUOTES if '"' in text else _LINE
    return ((line[1], line[2]) for line in pattern.finditer(text))
