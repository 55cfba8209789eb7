"""Arrays that no signal model fits, as raw or deflated bytes."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, varint
from emgcodec.errors import CorruptDataError

_NO_WRAPPER = -15  # the container has the checksum


def pack_array(values: NDArray[Any]) -> bytes:
    """Pack a 1-D array; like bytes of its items go together, which deflates better."""
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    planes = little.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
    deflater = zlib.compressobj(wbits=_NO_WRAPPER)
    deflated = deflater.compress(planes) + deflater.flush()
    if len(deflated) < len(planes):
        return varint(len(deflated)) + deflated
    return varint(0) + planes


def unpack_array(cursor: Cursor, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    size = count * dtype.itemsize
    deflated = cursor.sized()
    planes = _inflate(deflated, size) if deflated else cursor.take(size)
    items = np.frombuffer(planes, np.uint8).reshape(dtype.itemsize, count).T.copy()
    return items.view(dtype.newbyteorder("<")).reshape(count).astype(dtype, copy=False)


def _inflate(deflated: memoryview, size: int) -> bytes:
    inflater = zlib.decompressobj(_NO_WRAPPER)
    try:
        data = inflater.decompress(deflated, size + 1)
    except zlib.error as error:
        raise CorruptDataError(f"damaged data: {error}") from error
    if len(data) != size or not inflater.eof or inflater.unused_data:
        raise CorruptDataError("damaged data: deflated values have the wrong size")
    return data
