"""The fallback coder: a block's bytes, deflated where that helps."""

from typing import Any

from numpy.typing import NDArray

from emgcodec.binary import Bytes, Cursor
from emgcodec.codecs import deflate
from emgcodec.workers import Workers


def encode(block: NDArray[Any]) -> bytes:
    return deflate.pack_array(block.reshape(-1))


def decode(payload: Bytes, out: NDArray[Any], workers: Workers) -> None:
    cursor = Cursor(payload)
    out[...] = deflate.unpack_array(cursor, out.size, out.dtype).reshape(out.shape)
    cursor.expect_end()
