"""Inflates and deflates the chunks of an HDF5 file, in a copy of the file.

Each chunk has a mask of the filters that were skipped for it. The plain file has every filter
skipped, so it is still valid, and its groups, attributes and references are untouched.
"""

import hashlib
import io
import itertools
import math
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.extras import require
from emgcodec.formats.packing.limit import check_inflation

_EXACT_FILTERS = {1, 2, 3, 4, 32000}  # deflate, shuffle, Fletcher-32, szip and LZF
_LEAST_WRITTEN = 1 / 16  # of a dataset's chunks, for the others to be written with its fill value

# The chunks to rewrite: for each dataset's name, the index of each chunk's first value.
Chunks = dict[Any, list[tuple[int, ...]]]


def skips_all_filters(dataset: Any, chunk: Any) -> bool:
    mask = _all_filters(dataset)
    return bool(chunk.filter_mask & mask == mask)


def stored_chunks(dataset: Any) -> list[Any]:
    """List a dataset's written chunks, or none if h5py is too old to list them quickly."""
    chunks: list[Any] = []
    if hasattr(dataset.id, "chunk_iter"):
        dataset.id.chunk_iter(chunks.append)
    return chunks


def address_shift(dataset: Any, chunk: Any, path: Path) -> int | None:
    """Return what to add to the addresses of chunks to get their places in the file.

    Releases of HDF5 disagree on whether an address counts the user block.
    """
    _, expected = dataset.id.read_direct_chunk(chunk.chunk_offset)
    with path.open("rb") as stream:
        for shift in (0, dataset.file.userblock_size):
            stream.seek(chunk.byte_offset + shift)
            if stream.read(len(expected)) == expected:
                return int(shift)
    return None


def inflate(path: Path, target: Path) -> None:
    with _open(path, "r") as old:
        chunks = {name: found for name, each in _datasets(old) if (found := _to_inflate(each))}
        check_inflation(path, sum(len(chunks[name]) * _chunk_bytes(old[name]) for name in chunks))
        shutil.copyfile(path, target)
        # The compressed bytes would stay in the copy as free space, and be stored for nothing.
        _erase(old, chunks, path, target)
        digest = hashlib.sha256()
        with _open(target, "r+") as new:
            _release(new, chunks)
            for name, offsets in chunks.items():
                source, copy = old[name], new[name]
                for offset in offsets:
                    digest.update((values := _read(source, offset)).data)
                    copy.id.write_direct_chunk(offset, values.tobytes(), _all_filters(copy))
    _check(target, chunks, digest.digest())


def deflate(path: Path, target: Path) -> None:
    h5py = require("h5py", "hdf5")
    shutil.copyfile(path, target)
    with _open(path, "r") as old, _open(target, "r+") as new:
        chunks = {name: found for name, each in _datasets(old) if (found := _to_deflate(each))}
        check_inflation(path, sum(len(chunks[name]) * _chunk_bytes(old[name]) for name in chunks))
        _release(new, chunks)
        digest = hashlib.sha256()
        for name, offsets in chunks.items():
            source, copy = old[name], new[name]
            # HDF5 applies the filters to a dataset of one chunk in memory.
            with h5py.File(io.BytesIO(), "w") as scratch:
                kind, space = source.id.get_type().copy(), h5py.h5s.create_simple(source.chunks)
                single = h5py.h5d.create(
                    scratch.id, b"x", kind, space, source.id.get_create_plist()
                )
                for offset in offsets:
                    digest.update((values := _read(source, offset)).data)
                    mask, data = _filtered(single, values)
                    copy.id.write_direct_chunk(offset, data, mask)
    _check(target, chunks, digest.digest())


def _open(path: Path, mode: str) -> Any:
    return require("h5py", "hdf5").File(path, mode, locking=False)


def _datasets(root: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the chunked datasets that have values of a fixed size and only exact filters."""
    names: list[Any] = []
    root.visit(names.append)
    for name in names:
        item = root[name]
        if getattr(item, "chunks", None) and not item.dtype.hasobject:
            settings = item.id.get_create_plist()
            filters = {settings.get_filter(i)[0] for i in range(settings.get_nfilters())}
            if filters <= _EXACT_FILTERS:
                yield name, item


def _to_inflate(dataset: Any) -> list[tuple[int, ...]]:
    """List the chunks that are filtered, and those that a recording left unwritten."""
    stored = stored_chunks(dataset)
    plain = {each.chunk_offset for each in stored if skips_all_filters(dataset, each)}
    grid = [range(0, size, step) for size, step in zip(dataset.shape, dataset.chunks, strict=True)]
    is_sparse = len(stored) < _LEAST_WRITTEN * math.prod(map(len, grid))
    if is_sparse or not stored:
        return [each.chunk_offset for each in stored if each.chunk_offset not in plain]
    return [offset for offset in itertools.product(*grid) if offset not in plain]


def _to_deflate(dataset: Any) -> list[tuple[int, ...]]:
    stored = stored_chunks(dataset) if _all_filters(dataset) else []
    return [each.chunk_offset for each in stored if skips_all_filters(dataset, each)]


def _all_filters(dataset: Any) -> int:
    return int(1 << dataset.id.get_create_plist().get_nfilters()) - 1


def _chunk_bytes(dataset: Any) -> int:
    return int(math.prod(dataset.chunks) * dataset.id.get_type().get_size())


def _erase(root: Any, chunks: Chunks, path: Path, target: Path) -> None:
    with target.open("r+b") as stream:
        for name, offsets in chunks.items():
            wanted = set(offsets)
            stored = [each for each in stored_chunks(root[name]) if each.chunk_offset in wanted]
            if stored and (shift := address_shift(root[name], stored[0], path)) is not None:
                for each in stored:
                    stream.seek(each.byte_offset + shift)
                    stream.write(bytes(min(each.size, path.stat().st_size - stream.tell())))


def _read(dataset: Any, offset: tuple[int, ...]) -> NDArray[Any]:
    """Return a chunk's values in the file's own type. Beyond the dataset's edge they are zero."""
    kind, shape, h5s = dataset.id.get_type(), dataset.chunks, require("h5py", "hdf5").h5s
    values = np.zeros((*shape, kind.get_size()), np.uint8)
    sides = zip(shape, dataset.shape, offset, strict=True)
    count = tuple(min(step, size - start) for step, size, start in sides)
    in_memory, in_file = h5s.create_simple(shape), dataset.id.get_space()
    in_memory.select_hyperslab((0,) * len(shape), count)
    in_file.select_hyperslab(offset, count)
    dataset.id.read(in_memory, in_file, values, kind)
    return values


def _filtered(single: Any, values: NDArray[Any]) -> tuple[int, bytes]:
    """Return the mask and the bytes that HDF5 stores for these values in a dataset of one chunk."""
    origin, space = (0,) * single.rank, single.get_space()
    single.write_direct_chunk(origin, b"\0")  # See `_release`.
    single.write(space, space, values, single.get_type())
    single.flush()
    mask, data = single.read_direct_chunk(origin)
    return mask, data


def _release(root: Any, chunks: Chunks) -> None:
    """Shrink the chunks that are about to be rewritten to one byte each.

    Their space then joins up and is used again. And HDF5 updates a chunk's mask only when its size
    changes, which now it will.
    """
    for name, offsets in chunks.items():
        dataset = root[name]
        for offset in offsets if _all_filters(dataset) else ():
            dataset.id.write_direct_chunk(offset, b"\0")


def _check(path: Path, chunks: Chunks, expected: bytes) -> None:
    """Read the rewritten chunks back, and refuse the file unless they have the expected hash."""
    digest = hashlib.sha256()
    with _open(path, "r") as root:
        for name, offsets in chunks.items():
            dataset = root[name]
            for offset in offsets:
                digest.update(_read(dataset, offset).data)
    if digest.digest() != expected:
        raise ValueError("its chunks did not read back as they were written")
