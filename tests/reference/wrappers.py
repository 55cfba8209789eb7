"""A Zarr chunk (integrations.md) and a receiver's journal (transport.md)."""

import json
import math
import struct
import zlib

import numpy as np

from tests.reference import packets
from tests.reference.container import Channel, File
from tests.reference.fields import Fields, Unsupported, require


def chunk(data):
    fields = Fields(data)
    head = fields.sized()
    require(head[-4:] == struct.pack("<I", zlib.crc32(head[:-4])), "checksum")
    head = Fields(head[:-4])
    flags, type_code, axis, dimensions = (head.varint() for _ in range(4))
    if flags > 1:
        raise Unsupported("chunk flag")
    shape, box = ([head.varint() for _ in range(dimensions)] for _ in range(2))
    require(axis < dimensions and all(b <= s for b, s in zip(box, shape, strict=True)), "box")
    dtype = Channel(type_code=type_code).dtype
    samples = np.empty(shape, dtype)
    if samples.size:
        samples[...] = head.sample(dtype)
    if math.prod(box):
        files = [File(fields.sized()).array() for _ in range(0, math.prod(box[1:]), 512)]
        samples[tuple(map(slice, box))] = np.hstack(files).reshape(box)
    fields.end()
    return np.asarray(np.moveaxis(samples, 0, axis), order="F" if flags else "C")


def journal(data):
    """The recording's name, and its channels."""
    fields = Fields(data)
    magic, version, size = struct.unpack("<4sBI", fields.take(9))
    head = fields.take(size)
    checksum = struct.pack("<I", zlib.crc32(data[: fields.at]))
    require(magic == b"EMGJ" and fields.take(4) == checksum, "head")
    if version != 1:
        raise Unsupported("journal version")
    head, arrived = json.loads(head), []
    while fields.left >= 4 and (size := int.from_bytes(fields.take(4), "little")) <= fields.left:
        arrived.append(fields.take(size))
    header = bytes.fromhex(head["header"])
    (fs,), columns = struct.unpack_from("<d", header, 10), packets.decode_stream(header, arrived).T
    labelled = zip(head["channels"], columns, strict=True)
    return head["name"], [Channel(fs=fs, samples=x, **label) for label, x in labelled]
