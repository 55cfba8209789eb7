"""Valid files that the encoder does not write, built field by field from the specification."""

import struct
from collections.abc import Iterator
from itertools import count

import numpy as np

from emgcodec.binary import signed_varint, sized, varint
from tools.freeze.common import Fixture, from_tests

layout = from_tests("container.layout")

STORED, ACELP, PREDICTIVE, TRANSFORM, SPECTRAL, PACKETS = range(6)
I1, I2, I4, I8, U8, F2, F4, F8 = 0, 2, 4, 6, 7, 8, 9, 10
DC_OFFSET = b"\0" + bytes(8)  # of an 8-byte type, at zero
ONE = b"\0"  # as a scale factor


def header(length: int, type_code: int = I2, channels: int = 1) -> bytes:
    return b"\0" + varint(channels) + bytes([0x84, type_code]) + varint(length + 1)


def one_block(coder: int, payload: bytes, n: int, type_code: int = I2, channels: int = 1) -> bytes:
    fields = varint(n) + varint(coder)
    block = (b"B", b"\0\0" + fields + payload, b"\0" + fields)
    return bytes(layout.build(header(n, type_code, channels), [block]))


def given(name: str, data: bytes, error: type[Exception] | None = None) -> Fixture:
    return Fixture(name, lambda: data, error)


def array(values: object, dtype: str) -> bytes:
    """Plain byte planes."""
    items = np.array(values, dtype)
    return b"\0" + items.view("u1").reshape(len(items), items.itemsize).T.tobytes()


def maps_only(stages: bytes) -> bytes:
    """A predictive payload with no integer signals."""
    return sized(stages) + b"\0"


def fixtures() -> Iterator[Fixture]:
    records = [layout.block(0, [1, -2]), layout.other(b"x", b"optional"), layout.block(2, [300])]
    yield given("arrays/optional-record.emgc", layout.build(header(3), records))
    yield given("recordings/grouping.emgc", _grouping())
    for files in (_containers(), _value_maps(), _acelp(), _spectral()):
        for name, data in files:
            yield given(f"arrays/crafted-{name}.emgc", data)


def _grouping() -> bytes:
    """Channels that differ in one field each. Only the pairs of error bounds share a group."""
    modes = [b"\0", b"\1\x0b", b"\5\2", b"\5\3", b"\7\2", b"\7\3", b"\x09\2", b"\x09\3", b"\2"]
    runs = [b"\x08" + mode for mode in modes] + [b"\4\x82", b"\2\x09", b"\x80\2"]
    widths = (1, 1, 2, 1, 1, 2, 1, 1, 1, 1)
    blocks = [layout.block(0, range(9 * g, 9 * g + w), g, samples=1) for g, w in enumerate(widths)]
    return bytes(layout.build(b"\0" + b"".join(b"\1" + run for run in runs), blocks))


def _containers() -> Iterator[tuple[str, bytes]]:
    content = header(1)[1:]
    plain = b"\4" + varint(len(content)) + b"\0" + content
    yield "plain-header", layout.build(plain, [layout.block(0, [7])])
    groups = [layout.block(0, values, g, samples=1) for g, values in ((1, [-1]), (0, range(512)))]
    yield "513-channels", layout.build(header(1, channels=513), groups)


def _value_maps() -> Iterator[tuple[str, bytes]]:
    """Each value map at the edges of its arithmetic."""
    counts = [0, -1, 1, 3, -(2**63), 2**63 - 1, 2**53 + 1, -70000, 2049, 3]
    n, k, word = len(counts), b"\3" + array(counts, "<i8"), struct.Struct("<q").pack
    table = sized(maps_only(b"\3" + array([5, -1, 0, 2**40, 1, -(2**63), 7, 2, -2], "<i8")))
    grid = b"\x08\2" + struct.pack("<dd", 0.5, -1)
    for code, size in ((I1, 1), (I4, 4), (U8, 8), (F2, 2), (F4, 4), (F8, 8)):
        sample = word(-3)[:size] if code < F2 else np.array(-3, f"<f{size}").tobytes()
        stages = [b"\6" + sample + k, grid + b"\0" + k, grid + table + k, b"\x09" + table + k]
        if code < F2:
            stages += [
                b"\5" + sample + varint(2**64 - 5) + k,
                b"\7\x20" + sized(bytes(range(40))) + k,
            ]
        else:
            singles = [0, -0.0, 1e-8, 3e-8, 2049, 2051, 65519.9, 65520, -np.inf, 1e-45]
            stages.append(b"\x0c\3" + array(singles, "<f4"))
            small = sized(array([0.25, 0], f"<f{size}"))
            stages.append(b"\x0a" + signed_varint(-26) + b"\5" + sized(b"\xb5\2") + small + k)
        payload = maps_only(b"".join(stages))
        yield f"stages-{code}", one_block(PREDICTIVE, payload, n, code, len(stages))
    for n, width in ((255, 1), (256, 2), (65536, 4)):
        patches = b"\2" + array([1, n - 9, 3, 5], f"<u{width}") + array([-7, 900], "<i2")
        yield f"patches-{width}", one_block(PREDICTIVE, maps_only(b"\4" + patches + b"\1\5\0"), n)


def _acelp() -> Iterator[tuple[str, bytes]]:
    """Between them, these use every entry of every table, and every track index."""
    rng, lsf = np.random.default_rng(1), count()
    for k, track_bits, frames in ((1, 4, 150), (2, 7, 100), (3, 10, 57), (4, 12, 205)):
        fields, tracks = [], count()
        for _ in range(frames):
            entry = next(lsf)
            fields += [(entry, bits) for bits in (7, 8, 9, 8, 6)]
            for lag_bits in (9, 6, 9, 6):
                fields += [(int(rng.integers(512)), bits) for bits in (lag_bits, 4)]
                fields += [(next(tracks), track_bits) for _ in range(5)]
                fields.append((int(rng.integers(32)), 5))
        bits = [value >> place & 1 for value, width in fields for place in range(width)]
        lead = bytes([5 * k]) + DC_OFFSET + b"\0" + ONE
        payload = lead + np.packbits(bits, bitorder="little").tobytes()
        yield f"acelp-{5 * k}", one_block(ACELP, payload, 160 * frames - 1, F8)
    for code in (I8, U8):
        knots = b"\x7f" + ONE + b"".join(map(signed_varint, [2**54, -(2**54), 9, -(2**54), 0, 1]))
        lead = b"\5\0" + bytes([7] * 8) + knots + signed_varint(256 * 56)
        yield f"acelp-limits-{code}", one_block(ACELP, lead + rng.bytes(46), 320, code)
    for code, size, exponent in ((F2, 2, 60), (F4, 4, -130), (F8, 8, 1052)):
        lead = b"\5" + signed_varint(2 * exponent) + bytes([7] * size) + b"\0" + ONE
        yield f"acelp-exponent-{code}", one_block(ACELP, lead + rng.bytes(460), 3200, code)


def _spectral() -> Iterator[tuple[str, bytes]]:
    rng = np.random.default_rng(2)
    for name, settings, stream in (
        ("empty", (2**24, 0, 0, 0), b""),
        ("ones", (3, 9, 1, 0), b"\xff" * 40),
        ("short-frames", (1, 0, 4095, 0), rng.bytes(200)),
        ("warped", (5, 4095, 3, 0), rng.bytes(60)),
    ):
        lead = DC_OFFSET + b"\0" + b"".join(map(varint, settings)) + ONE + rng.bytes(4)
        yield f"spectral-{name}", one_block(SPECTRAL, lead + sized(stream), 301, F8)
