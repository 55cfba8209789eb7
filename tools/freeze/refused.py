"""Files that must be refused. Most have valid checksums, and break one rule each."""

from collections.abc import Iterator

from emgcodec.errors import CorruptDataError, UnsupportedError
from tools.freeze.common import Fixture
from tools.freeze.crafted import given, header, layout, one_block


def fixtures() -> Iterator[Fixture]:
    for name, data in _corrupt().items():
        yield given(f"refused/{name}.emgc", data, CorruptDataError)
    for name, data in _unsupported().items():
        yield given(f"refused/{name}.emgc", data, UnsupportedError)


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
