"""A Zarr chunk of any shape <-> bytes, for both of Zarr's formats."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import api, checks, sample_types
from emgcodec.analysis.window_prd import window_length
from emgcodec.binary import Bytes, Cursor, sized, varint
from emgcodec.codecs.modes import check_effort, parse_array_mode
from emgcodec.container import records
from emgcodec.container.header import MAX_GROUP_CHANNELS
from emgcodec.container.limits import MAX_CHANNEL_SAMPLES
from emgcodec.errors import CorruptDataError, InputError, UnsupportedError
from emgcodec.memory import allocate, room_for

_FORTRAN_ORDER = 0x01
_MOST_DIMENSIONS = 32 if np.__version__.startswith("1.") else 64


def configuration(fs: float, mode: str, effort: str, axis: int) -> dict[str, Any]:
    """Check a codec's arguments, and return them as JSON's types."""
    parse_array_mode(mode)
    whole = checks.as_whole(axis)
    if whole is None:
        raise InputError(f"axis must be the number of the time axis, not {axis!r}")
    return {
        "fs": checks.check_rate(fs),
        "mode": mode,
        "effort": check_effort(effort),
        "axis": whole,
    }


def time_axis(axis: int, dimensions: int) -> int:
    count = max(1, dimensions)
    if not -count <= axis < count:
        raise InputError(f"an array of {dimensions} dimensions has no axis {axis}")
    return axis % count


def encode(chunk: NDArray[Any], fs: float, mode: str, effort: str, axis: int) -> bytes:
    """Compress `chunk`, whose `axis` is time and whose other axes are channels."""
    type_code = sample_types.code_of(chunk.dtype)
    flags = _FORTRAN_ORDER if np.isfortran(chunk) else 0
    axis = time_axis(axis, chunk.ndim)
    timed = np.moveaxis(np.atleast_1d(chunk), axis, 0)
    corner = timed[(slice(-1, None),) * timed.ndim]
    kept = _unpadded_shape(timed, corner)
    fields = (flags, type_code, axis, timed.ndim, *timed.shape, *kept)
    head = b"".join(map(varint, fields)) + corner.tobytes()
    columns = timed[tuple(map(slice, kept))].reshape(kept[0], math.prod(kept[1:]))
    # Zarr does not say where a chunk lies, but chunks of whole windows all start with a window.
    is_excerpt = len(timed) % window_length(fs) != 0
    # One thread, since Zarr and Dask run chunks in parallel themselves.
    parts = [api.encode_samples(part, fs, mode, effort, 1, is_excerpt) for part in _slabs(columns)]
    return b"".join(map(sized, [records.with_checksum(head), *parts]))


def decode(data: Bytes, expected: tuple[int, ...] | None = None) -> NDArray[Any]:
    """Return the chunk, with the shape, type and memory order that it had.

    Any shape but the `expected` one is refused before memory is set aside for it.
    """
    cursor = Cursor(data)
    checked = cursor.sized()
    if len(checked) <= records.CHECKSUM_BYTES or not records.is_intact(checked):
        raise CorruptDataError("damaged data: a chunk's header fails its checksum")
    head = Cursor(checked[: -records.CHECKSUM_BYTES])
    flags, type_code, axis, dimensions = (head.varint() for _ in range(4))
    if flags & ~_FORTRAN_ORDER:
        raise UnsupportedError("this chunk needs a newer emgcodec")
    dtype = sample_types.type_of(type_code)
    shape, kept = ([head.varint() for _ in range(dimensions)] for _ in range(2))
    if axis >= dimensions or any(k > size for k, size in zip(kept, shape, strict=True)):
        raise CorruptDataError("damaged data: a chunk's header contradicts itself")
    if dimensions > _MOST_DIMENSIONS or math.prod(filter(None, shape)) > MAX_CHANNEL_SAMPLES:
        raise CorruptDataError("damaged data: a chunk's header claims an impossible shape")
    claimed = (*shape[1 : axis + 1], shape[0], *shape[axis + 1 :])
    if expected not in (None, claimed):
        raise CorruptDataError(f"damaged data: a chunk has the shape {claimed}, not {expected}")
    timed = allocate(math.prod(shape), 1, dtype).reshape(shape)
    padding = np.frombuffer(head.take(dtype.itemsize if timed.size else 0), dtype)
    columns = allocate(kept[0], math.prod(kept[1:]), dtype)
    for slab in _slabs(columns):
        part = api.decode(cursor.sized(), threads=1)
        if (part.shape, part.dtype) != (slab.shape, dtype):
            raise CorruptDataError("damaged data: a chunk's samples do not match its header")
        slab[...] = part
    cursor.expect_end()
    if timed.size:
        timed[...] = padding
    timed[tuple(map(slice, kept))] = columns.reshape(kept)
    with room_for(timed.nbytes):
        return np.asarray(np.moveaxis(timed, 0, axis), order="F" if flags else "C")


def _slabs(columns: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Cut where the container would, which frees a chunk from its limit on channels."""
    starts = range(0, columns.shape[1] if columns.size else 0, MAX_GROUP_CHANNELS)
    return (columns[:, start : start + MAX_GROUP_CHANNELS] for start in starts)


def _unpadded_shape(chunk: NDArray[Any], corner: NDArray[Any]) -> list[int]:
    """The smallest box outside which every value has the bits of the last one.

    Zarr pads an edge chunk without telling the codec. Coded as signal, padding would take a share
    of the allowed error, and leave the real samples with more than was promised.
    """
    size = chunk.itemsize
    bits = f"u{size}" if size <= 8 else f"V{size}"
    differs = chunk.view(bits) != corner.view(bits)
    axes = range(chunk.ndim)
    used = (np.flatnonzero(differs.any(tuple(a for a in axes if a != axis))) for axis in axes)
    return [int(places[-1]) + 1 if len(places) else 0 for places in used]
