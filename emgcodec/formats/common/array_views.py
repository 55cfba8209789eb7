"""Arrays that are parts of another: a table's columns, and stretches of a vector."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.common.variables import Array, Block


class _Sliced:
    """Lets a function of a slice be indexed like an array."""

    def __init__(self, read: Callable[[slice], NDArray[Any]]) -> None:
        self._read = read

    def __getitem__(self, cut: slice) -> NDArray[Any]:
        return self._read(cut)


class _Table:
    """Gives the columns of an array whose rows are samples. They share each read of the rows."""

    def __init__(self, array: Array) -> None:
        self._array = array
        self._blocks = cache(array.blocks)
        self._last: tuple[slice, NDArray[Any]] | None = None

    def column(self, index: int, field: str | None = None) -> Array:
        """Return a column of the array, or of one field of its records."""
        array = self._array
        dtype = array.dtype if field is None else array.dtype[field].base

        def read(cut: slice) -> NDArray[Any]:
            if self._last is None or self._last[0] != cut:
                self._last = cut, array.load()[cut]
            rows = self._last[1] if field is None else self._last[1][field]
            return rows[:, index] if rows.ndim == 2 else rows

        blocks = partial(self._column_blocks, index, field, dtype.itemsize)
        return Array(array.shape[:1], dtype, lambda: _Sliced(read), blocks, 0, array.missing)

    def _column_blocks(self, index: int, field: str | None, size: int) -> list[Block] | None:
        if (blocks := self._blocks()) is None:
            return None
        if field is None:
            return [
                Block(b.start, b.row, 0, b.rows, 1, b.columns * size, (index - b.column) * size)
                for b in blocks
                if b.column <= index < b.column + b.columns
            ]
        record = self._array.dtype
        offset = cast(Any, record.fields)[field][1] + index * size
        return [b._replace(row_bytes=record.itemsize, offset=offset) for b in blocks]


def columns(array: Array) -> list[Array]:
    """Return each column of an array whose rows are samples."""
    table = _Table(array)
    return [table.column(index) for index in range((*array.shape, 1)[1])]


def fields(array: Array) -> dict[str, list[Array]]:
    """Return the columns of each numeric field of a vector of records."""
    table, found = _Table(array), {}
    for name in array.dtype.names or ():
        kind = array.dtype[name]
        if kind.base.kind in "iuf" and kind.base.itemsize <= 8 and kind.ndim <= 1:
            found[name] = [table.column(index, name) for index in range((*kind.shape, 1)[0])]
    return found


def spliced(vector: Array, stretches: Sequence[range]) -> Array:
    """Return stretches of a vector, which may be a matrix of one row or column, end to end."""
    firsts = np.cumsum([0, *map(len, stretches)]).tolist()
    placed = list(zip(firsts, stretches, strict=False))

    def read(cut: slice) -> NDArray[Any]:
        values, parts = vector.load(), [np.empty(0, vector.dtype)]
        for first, stretch in placed:
            if part := stretch[max(0, cut.start - first) : max(0, cut.stop - first)]:
                parts.append(vector.rows(values, slice(part.start, part.stop)).ravel())
        return np.concatenate(parts)

    def blocks() -> list[Block] | None:
        if (whole := vector.blocks()) is None:
            return None
        found = []
        for first, stretch in placed:
            for block in whole:
                at, count = (block.row, block.rows)
                if vector.axis:
                    at, count = block.column, block.columns
                if count != block.rows * block.columns:
                    return None
                low, high = max(at, stretch.start), min(at + count, stretch.stop)
                if low < high:
                    start = block.start + (low - at) * vector.dtype.itemsize
                    found.append(Block(start, first + low - stretch.start, 0, high - low, 1))
        return found

    return replace(
        vector, shape=(firsts[-1],), load=lambda: _Sliced(read), blocks=blocks, time_axis=0
    )
