"""formats-text.md, "How it is stored", and format-sources.md, "Text"."""

import math
import struct
from collections import namedtuple
from decimal import Decimal
from itertools import accumulate

from tests.reference.fields import limit, used

ENCODINGS = [None, "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
Style = namedtuple(
    "Style",
    "type precision count unused decimals zero_decimals power_decimals lowest highest "
    "marks zero_marks power_digits width",
)


def restore(remainder, channels):
    def read(layout):
        return struct.unpack("<" + layout, remainder.take(struct.calcsize("<" + layout)))

    encoding, mark, width = read("BBI")
    used("text", "converted" if encoding else "as it is")
    samples = [
        iter(channels[c].tolist()) if c >= 0 else None for c in accumulate(read(f"{width}i"))
    ]
    out = b""
    while any(sizes := read("3I")):
        rows, size, outline_size = sizes
        if rows:
            fields = [read(f"{width}i") for _ in Style._fields]
            styles = [Style(*each) for each in zip(*fields, strict=True)]
            run = _filled(remainder.take(outline_size), samples, styles, chr(mark))
        else:
            run = remainder.take(size)
        out += run.decode().encode(ENCODINGS[encoding]) if encoding else run
    return out


def _actions(outline):
    """Each action and the byte that it copies, with repeated rows written out."""
    codes, row, last = iter(outline), [], []
    for code in codes:
        used("outline action", min(code, 6))
        if code == 5:
            yield from last
        else:
            row.append((0, next(codes)) if code == 0 else (0, code) if code >= 6 else (code, None))
            if code == 4:
                yield from row
                row, last = [], row
    yield from row


def _filled(outline, samples, styles, mark):
    out, column = bytearray(), 0
    for action, byte in _actions(outline):
        if action == 0:
            out.append(byte)
        elif action == 1:
            out += _spelled(next(samples[column]), styles[column], mark).encode("latin-1")
        elif action == 2:
            next(samples[column])
        column = 0 if action == 4 else column + (action > 0)
    return bytes(out)


def _spelled(sample, style, mark):
    if not math.isfinite(sample):
        return str(sample)
    if style.type == 1:
        kind, value = "integers", Decimal(sample).scaleb(-style.precision)
    elif 0 < style.precision <= 19:
        kind, value = "fixed digits", Decimal(f"{sample:.{style.precision - 1}e}")
    else:
        kind, value = "fewest digits", Decimal(repr(sample))
    power = value.adjusted() if value else 0
    is_plain = max(style.lowest, -40) <= power <= min(style.highest, 40)
    has_exponent = not is_plain if value else style.zero_marks & 4
    used("text of", kind)
    used("text", "with" if has_exponent else "without", "an exponent")

    fewest = style.power_decimals if has_exponent else style.decimals
    size = abs(value).scaleb(-power if has_exponent else 0).normalize()
    decimals = max(
        -size.as_tuple().exponent, limit(fewest if value else style.zero_decimals, 0, 40)
    )
    words = "-" if value.is_signed() else "+" if style.marks & 2 else ""
    words += f"{size:.{decimals}f}".replace(".", mark)
    if has_exponent:
        words += "E" if style.marks & 8 else "e"
        words += "-" if power < 0 else "+" if style.marks & 16 else ""
        words += str(abs(power)).zfill(min(style.power_digits, 5))
    return words.rjust(style.width if style.width <= 128 else 0)
