"""format-packets.md: the header, the framing, losses, and coder 5."""

import math
import struct
import zlib

import numpy as np

from tests.reference import bodies
from tests.reference.fields import Fields, Unsupported, require, used


def _decoder(channels, pulses):
    return bodies.Acelp(channels, pulses) if pulses else bodies.Exact(channels)


def decode_stream(header, packets):
    """Return (samples, channels) for packets as they arrived, of which the first is packet 0."""
    require(len(header) == 30 and header[:4] == b"EMGS", "stream header")
    version, mode, channels, refresh, fs, value, seed = struct.unpack("<4xBBHHddI", header)
    require(seed == zlib.crc32(header[:-4]), "stream checksum")
    if version != 1 or mode > 2:
        raise Unsupported("stream version or mode")
    is_valid = [value in (5, 10, 15, 20), value == 0, 0 <= value < math.inf][mode]
    require(channels and refresh and 0 < fs < math.inf and is_valid, "stream settings")
    used("stream mode", mode)

    decoder, out, waiting = _decoder(channels, 0 if mode else int(value)), [], False

    def stand_in():
        used("stand-in for", "an exact packet" if mode else "ACELP")
        if not mode:
            return decoder.stand_in()
        return np.sort(last)[:, [last.shape[1] // 2] * 160]

    for packet in packets:
        q = _number(packet, seed, len(out))
        if q is None or q < len(out):
            continue
        while len(out) < q:
            out.append(stand_in())
            waiting = mode > 0
        waiting = waiting and q % refresh != 0
        if waiting:
            out.append(stand_in())
        else:
            last = decoder.decode(packet[2:-4], packet[1] >> 4, q, q % refresh == 0)
            out.append(last)
    return np.hstack(out).T


def _number(packet, seed, expected):
    least = expected + (int.from_bytes(packet[:2], "little") - expected) % 4096
    for q in (least + 4096 * turns for turns in (0, -1, 1, 2, 3, 4, 5, 6, 7)):
        if q >= 0 and packet[-4:] == struct.pack(
            "<I", zlib.crc32(struct.pack("<Q", q) + packet[:-4], seed)
        ):
            return q
    return None


def decode(payload, dtype, n, channels):
    """Coder 5."""
    fields = Fields(payload)
    pulses, refresh, q = fields.byte(), fields.varint(), fields.varint()
    require(refresh >= 1 and q % refresh == 0 and q < 2**48, "first packet")
    used("block of", "ACELP" if pulses else "exact", "packets")
    decoder, out = _decoder(channels, pulses), []
    while n > 0:
        size, flags = divmod(fields.varint(), 16)
        out.append(decoder.decode(fields.take(size), flags, q, q % refresh == 0))
        n, q = n - out[-1].shape[1], q + 1
        require(n >= 0 and decoder.dtype == dtype, "packets do not fit the block")
    fields.end()
    return list(np.hstack(out))
