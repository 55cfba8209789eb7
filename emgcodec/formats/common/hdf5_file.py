"""The datasets of an HDF5 file as arrays, for HDF5 and MATLAB v7.3. h5py interprets the file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import numpy as np

from emgcodec.extras import require
from emgcodec.formats.common import lab_files
from emgcodec.formats.common.base import check_width
from emgcodec.formats.common.variables import Array, Block
from emgcodec.formats.packing.hdf5 import address_shift, skips_all_filters, stored_chunks

_LARGEST_SAMPLE = 8  # bytes
_MISSING_KEYS = ("_FillValue", "missing_value")  # the attributes of the CF conventions


class Hdf5File:
    def __init__(self, path: Path) -> None:
        self.h5py = require("h5py", "hdf5")
        self._path = path
        self._root: Any = None

    @contextmanager
    def opened(self) -> Iterator[Any]:
        with lab_files.parsing("HDF5"), self.h5py.File(self._path, "r", locking=False) as root:
            self._root = root
            yield root

    def members(self, group: Any) -> Iterator[tuple[str, Any]]:
        """List a group's members without following links, since those can lead to other files."""
        for name in group:
            if isinstance(group.get(name, getlink=True), self.h5py.HardLink):
                yield name, group[name]

    def is_inside(self, item: Any) -> bool:
        """Return whether this is a dataset whose values are stored in this file."""
        if not isinstance(item, self.h5py.Dataset) or item.shape is None:
            return False
        return not (item.is_virtual or item.external)

    def array(self, item: Any, time_axis: int | None = None) -> Array | None:
        if not self.is_inside(item) or item.dtype.kind not in "iuf":
            return None
        if item.ndim not in (1, 2) or not item.size or item.dtype.itemsize > _LARGEST_SAMPLE:
            return None
        reference = item.ref
        return Array(
            item.shape,
            item.dtype,
            lambda: self._root[reference],
            lambda: self._blocks(item),
            time_axis,
            self._missing(item),
        )

    def records(self, item: Any) -> Array | None:
        """Return a compound dataset of one dimension as a vector of records."""
        if not (self.is_inside(item) and item.dtype.names and item.ndim == 1 and item.size):
            return None
        check_width(item.dtype.itemsize // _LARGEST_SAMPLE)
        reference = item.ref
        return Array(
            item.shape, item.dtype, lambda: self._root[reference], lambda: self._blocks(item)
        )

    def _missing(self, dataset: Any) -> float | None:
        """Return the value that the file's author chose to mean "no sample", if there is one.

        A fill value of 0 does not count, because it is the default and some libraries set it
        unasked. Neither does NaN, which is missing data everywhere.
        """
        stated = [dataset.attrs[key] for key in _MISSING_KEYS if key in dataset.attrs]
        if dataset.id.get_create_plist().fill_value_defined() and dataset.fillvalue != 0:
            stated.append(dataset.fillvalue)
        for value in map(np.asarray, stated):
            if value.size == 1 and value.dtype.kind in "iuf" and np.isfinite(value):
                with np.errstate(all="ignore"):
                    stored = value.astype(dataset.dtype).item()
                if math.isfinite(stored) and (dataset.dtype.kind == "f" or stored == value.item()):
                    return cast(float, stored)
        return None

    def _is_stored_as_read(self, kind: Any, dtype: np.dtype[Any]) -> bool:
        """Return whether the numbers in an HDF5 type have the bytes that NumPy gives them."""
        if dtype.hasobject or kind.get_size() != dtype.itemsize:
            return False
        if dtype.names and isinstance(kind, self.h5py.h5t.TypeCompoundID):
            members = map(kind.get_member_type, range(len(dtype.names)))
            return all(
                dtype[name].base.kind not in "iuf" or self._is_stored_as_read(member, dtype[name])
                for name, member in zip(dtype.names, members, strict=True)
            )
        if dtype.subdtype:
            return self._is_stored_as_read(kind.get_super(), dtype.base)
        return dtype.itemsize == 1 or bool(kind == self.h5py.h5t.py_create(dtype))

    def _blocks(self, dataset: Any) -> list[Block] | None:
        if not self._is_stored_as_read(dataset.id.get_type(), dataset.dtype):
            return None
        rows, columns = (*(dataset.chunks or dataset.shape), 1)[:2]
        if dataset.chunks is None:
            start = dataset.id.get_offset()
            is_written = start is not None and dataset.id.get_storage_size()
            return [Block(start, 0, 0, rows, columns)] if is_written else None
        chunks = stored_chunks(dataset)
        sizes = zip(dataset.shape, dataset.chunks, strict=True)
        is_whole = len(chunks) == math.prod(-(-size // step) for size, step in sizes)
        if not (is_whole and all(skips_all_filters(dataset, chunk) for chunk in chunks)):
            return None
        if (shift := address_shift(dataset, chunks[0], self._path)) is None:
            return None
        return [
            Block(c.byte_offset + shift, c.chunk_offset[0], (*c.chunk_offset, 0)[1], rows, columns)
            for c in chunks
        ]
