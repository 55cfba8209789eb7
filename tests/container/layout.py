"""Builds and splits files from docs/format.md alone, sharing no code with the package."""

import struct
import zlib

import numpy as np

SYNC = b"\xe6\x9c"
STORED = 0


def varint(value):
    low, high = value % 128, value // 128
    return bytes([low + 128]) + varint(high) if high else bytes([low])


def read_varint(data, at):
    """Return the value and the offset after it."""
    if data[at] < 128:
        return data[at], at + 1
    high, end = read_varint(data, at + 1)
    return data[at] - 128 + 128 * high, end


def preamble(header, version=1):
    data = b"EMGC" + bytes([version]) + varint(len(header)) + header
    return data + struct.pack("<I", zlib.crc32(data))


def block(position, values, group=0, coder=STORED, samples=None):
    """A (kind, body, index fields) record of one int16 channel, in the stored coder's raw form."""
    samples = len(values) if samples is None else samples
    raw = np.asarray(values, "<i2").tobytes()
    lead = varint(group) + varint(position) + varint(samples) + varint(coder)
    return (
        b"B",
        lead + b"\0" + raw[::2] + raw[1::2],
        varint(group) + varint(samples) + varint(coder),
    )


def other(kind, body):
    return kind, body, b""


def build(header, records, version=1, with_index=True):
    data = preamble(header, version)
    (seed,) = struct.unpack("<I", data[-4:])
    if with_index:
        entries = b"".join(kind + varint(len(body)) + fields for kind, body, fields in records)
        records = [*records, other(b"I", entries + varint(len(entries))[::-1])]
    for kind, body, _ in records:
        framed = SYNC + kind + varint(len(body)) + body
        data += framed + struct.pack("<I", zlib.crc32(framed, seed))
    return data


def split(data):
    """Return the preamble, then each record."""
    size, at = read_varint(data, 5)
    parts, start = [data[: at + size + 4]], at + size + 4
    while start < len(data):
        assert data[start : start + 2] == SYNC
        size, at = read_varint(data, start + 3)
        parts.append(data[start : at + size + 4])
        start = at + size + 4
    return parts


def blocks(data):
    """Return (group, position, samples, coder, payload) for each block."""
    found = []
    for record in split(data)[1:]:
        if record[2:3] == b"B":
            _, at = read_varint(record, 3)
            fields = []
            for _ in range(4):
                value, at = read_varint(record, at)
                fields.append(value)
            found.append((*fields, record[at:-4]))
    return found
