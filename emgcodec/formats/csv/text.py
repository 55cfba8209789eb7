"""Bytes -> lines, in a way that can be undone exactly."""

import codecs
import re

from emgcodec.errors import InputError

BYTE_ORDER_MARK = "\ufeff"
ENCODINGS = ("utf-8", "cp1252", "latin-1", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16's, which it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_LINE = re.compile(r"([^\r\n]*)(\r+\n|\r|\n|\Z)")
# A line break inside a wholly quoted cell ends no line; a stray quote mark changes nothing.
_QUOTED_CELL = r'(?<![^,;\t\r\n])"[^"]{0,1000}(?:""[^"]{0,1000})*"(?![^,;\t\r\n])'
_LINE_WITH_QUOTES = re.compile(rf'((?:[^"\r\n]+|{_QUOTED_CELL}|")*)(\r+\n|\r|\n|\Z)')


def decode(data: bytes) -> tuple[str, str]:
    """Return the text, with its byte-order mark if it has one, and the encoding."""
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text.rstrip("\0"):
            break
        return text, encoding
    raise InputError("not a text file, or one whose encoding is damaged")


def split_lines(text: str) -> list[tuple[str, str]]:
    """Return each line and its ending."""
    return (_LINE_WITH_QUOTES if '"' in text else _LINE).findall(text)


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    # Digits in UTF-16 have a zero in every other byte.
    for high_bytes, encoding in ((data[1:400:2], "utf-16-le"), (data[0:400:2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return (encoding,)
    return ENCODINGS[:3]
