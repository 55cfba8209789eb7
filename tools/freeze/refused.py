"""Files that must be refused. Most have valid checksums, and break one rule each."""

import struct
import zlib
from collections.abc import Iterator

from emgcodec.binary import signed_varint, sized, varint
from emgcodec.errors import CorruptDataError, UnsupportedError
from tools.freeze.common import Fixture
from tools.freeze.crafted import (
    ACELP,
    DC_OFFSET,
    F8,
    I2,
    ONE,
    PACKETS,
    PREDICTIVE,
    SPECTRAL,
    TRANSFORM,
    array,
    given,
    header,
    layout,
    maps_only,
    one_block,
)
from tools.freeze.live import framed


def fixtures() -> Iterator[Fixture]:
    for name, data in (_corrupt() | _payloads()).items():
        yield given(f"refused/{name}.emgc", data, CorruptDataError)
    for name, data in _unsupported().items():
        yield given(f"refused/{name}.emgc", data, UnsupportedError)
    for name, (data, error) in _others().items():
        yield given(name, data, error)


def _corrupt() -> dict[str, bytes]:
    build, blocks = layout.build, [layout.block(0, [1, 2]), layout.block(2, [3, 4])]
    good = build(header(4), blocks)
    preamble, first, second, index = layout.split(good)
    return {
        "empty": b"",
        "magic": b"EMGX" + good[4:],
        "header-checksum": good[:4] + b"\2" + good[5:],
        "block-checksum": preamble + first[:-5] + b"\1" + first[-4:] + second + index,
        "no-index": preamble + first + second,
        "cut-short": good[:-1],
        "bytes-after-index": good + b"\0",
        "dropped-block": preamble + first + index,
        "swapped-blocks": preamble + second + first + index,
        "length-not-reached": build(header(5), blocks),
        "length-exceeded": build(header(3), blocks),
        "unknown-group": build(header(2), [layout.block(0, [1, 2], group=1)]),
        "long-varint": build(b"\x80" * 10 + header(4), blocks),
        "one-dimension-two-channels": build(b"\1" + header(0, channels=2)[1:], []),
        "rate-zero": build(b"\0\1\2\1", []),
        "channels-beyond-limit": build(header(0, channels=2**32), []),
        "block-beyond-limit": one_block(PREDICTIVE, maps_only(b"\1\0\0"), 2**40),
        "empty-run": build(header(0) + b"\0\0", []),
        "name-not-utf8": build(b"\0\1\1\1\xff", []),
        "inflated-size": build(b"\4\x09" + sized(zlib.compress(header(0)[1:])[2:-4]), []),
        "stored-short": one_block(0, b"\0abc", 2),
        "stored-long": one_block(0, b"\0abcde", 2),
    }


def _unsupported() -> dict[str, bytes]:
    build = layout.build
    return {
        "version": build(header(0), [], version=99),
        "header-flag": build(b"\x40" + header(0)[1:], []),
        "sample-type": build(header(0, 99), []),
        "mode": build(b"\0\1\x08\x7e", []),
        "required-record": build(header(0), [layout.other(b"X", b"")]),
        "coder": one_block(99, b"", 1),
    }


def _payloads() -> dict[str, bytes]:
    """Blocks of two samples."""
    frame, constant, own = b"\0" + ONE + bytes(23), b"\1\0\0", b"\2" + DC_OFFSET + ONE
    noise = ONE + bytes(5)
    cases = {
        "acelp-pulses": (ACELP, b"\6" + DC_OFFSET + frame, F8),
        "acelp-short": (ACELP, b"\5" + DC_OFFSET + frame[:-1], F8),
        "acelp-long": (ACELP, b"\5" + DC_OFFSET + frame + b"\0", F8),
        "acelp-knots": (ACELP, b"\5" + DC_OFFSET + varint(641) + bytes(4) + frame, F8),
        "origin-exponent": (ACELP, b"\5" + signed_varint(34002) + bytes(8) + frame, F8),
        "origin-infinite": (ACELP, b"\5\0" + struct.pack("<d", float("inf")) + frame, F8),
        "magnitude": (ACELP, b"\5" + DC_OFFSET + b"\0" + signed_varint(76801) + bytes(23), F8),
        "stage-unknown": (PREDICTIVE, maps_only(b"\x0d"), I2),
        "stage-for-integers": (PREDICTIVE, b"\0\0", F8),
        "stage-for-floats": (PREDICTIVE, maps_only(b"\x0c\1" + bytes(4)), I2),
        "stage-copy": (PREDICTIVE, maps_only(b"\2\0"), I2),
        "stage-depth": (PREDICTIVE, maps_only(b"\4\0\0\0" * 64 + constant), I2),
        "stage-grid": (PREDICTIVE, maps_only(b"\x08" + bytes(10) + b"\1" + bytes(8)), I2),
        "patches-too-long": (
            PREDICTIVE,
            maps_only(b"\4\1" + array([1, 2], "u1") + bytes(3) + constant),
            I2,
        ),
        "plane-missing": (PREDICTIVE, maps_only(b"\0"), I2),
        "plane-unused": (PREDICTIVE, sized(constant) + b"\1\0", I2),
        "segments": (PREDICTIVE, b"\0\6" + bytes(63), I2),
        "stream-size": (PREDICTIVE, b"\0\1\x09", I2),
        "trellis": (TRANSFORM, own + b"\0\xc0", F8),
        "longest-frame": (TRANSFORM, own + b"\0\x26", F8),
        "mixture-number": (TRANSFORM, b"\5" + DC_OFFSET + ONE, F8),
        "mixture-rank": (TRANSFORM, b"\3" + DC_OFFSET + ONE + b"\0\0", F8),
        "spectral-frame": (SPECTRAL, DC_OFFSET + b"\0\0\0\0\0" + noise, F8),
        "spectral-warp": (SPECTRAL, DC_OFFSET + b"\0\1" + varint(4096) + b"\0\0" + noise, F8),
        "packets-number": (PACKETS, b"\0\2\1", I2),
        "packets-not-fresh": (PACKETS, b"\0\1\0\x11\2", I2),
    }
    return {name: one_block(coder, data, 2, code) for name, (coder, data, code) in cases.items()}


def _others() -> dict[str, tuple[bytes, type[Exception]]]:
    def sealed(data: bytes) -> bytes:
        return data + struct.pack("<I", zlib.crc32(data))

    def stream(version: int, mode: int, value: float) -> bytes:
        return framed([sealed(struct.pack("<4sBBHHdd", b"EMGS", version, mode, 1, 8, 1000, value))])

    source = layout.build(b"\2" + sized(b"\0\0\1\0"), [layout.other(b"s", b"\0\x63")])
    companion = layout.other(b"s", b"\0\4\1\0" + sized(b"../outside"))
    return {
        "streams/refused-version.packets": (stream(99, 0, 10), UnsupportedError),
        "streams/refused-mode.packets": (stream(1, 99, 10), UnsupportedError),
        "streams/refused-pulses.packets": (stream(1, 0, 11), CorruptDataError),
        "streams/refused-checksum.packets": (stream(1, 0, 10)[:-4] + bytes(4), CorruptDataError),
        "chunks/refused-flag.chunk": (sized(sealed(b"\2\2\0\1\0\0")), UnsupportedError),
        "chunks/refused-box.chunk": (sized(sealed(b"\0\2\0\1\1\2\0\0")), CorruptDataError),
        "journals/refused-version.journal": (sealed(b"EMGJ\x63" + bytes(4)), UnsupportedError),
        "journals/refused-checksum.journal": (b"EMGJ\1" + bytes(8), CorruptDataError),
        "sources/refused-kind.emgc": (source, UnsupportedError),
        "sources/refused-name.emgc": (
            layout.build(b"\2" + sized(b"\0\0\2\0\0"), [companion]),
            CorruptDataError,
        ),
    }
