"""Turns the named arrays of MATLAB and HDF5 files into channels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.common import lab_files
from emgcodec.formats.common.base import NO_RATE, ChannelInfo, Source, check_width
from emgcodec.formats.common.located import Field, LocatedSource, Region

_LEAST_RUN = 64  # samples in a row of a block, below which the whole block is one record


class Block(NamedTuple):
    """A row-major part of an array, which lies in the file from byte `start`.

    If its rows hold other values too, `row_bytes` is their size and `offset` is where ours begin.
    """

    start: int
    row: int
    column: int
    rows: int
    columns: int
    row_bytes: int = 0
    offset: int = 0


@dataclass(frozen=True)
class Array:
    """A numeric array of one or two dimensions, read on demand. Time runs along the longer one.

    Attributes
    ----------
    dtype : dtype
        As stored.
    load : callable
        Returns something that can be sliced like the array.
    blocks : callable
        Returns the blocks that hold the array uncompressed, or None. A 1-D array is one column.
    time_axis : int or None
        Where the file's layout settles it.
    missing : float or None
        The stored value that means "no sample".
    narrowed : bool
        The values are floats that the file stores as integers, because all are whole.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Any]
    blocks: Callable[[], list[Block] | None]
    time_axis: int | None = None
    missing: float | None = None
    narrowed: bool = False

    @property
    def axis(self) -> int:
        return self.shape.index(max(self.shape)) if self.time_axis is None else self.time_axis

    @property
    def length(self) -> int:
        return self.shape[self.axis]

    @property
    def width(self) -> int:
        return self.shape[1 - self.axis] if len(self.shape) == 2 else 1

    def rows(self, loaded: Any, cut: slice) -> NDArray[Any]:
        """Return some samples of what `load` gave, with a column for each channel."""
        values: NDArray[Any] = loaded[:, cut].T if self.axis else loaded[cut]
        return values.astype(self.dtype.newbyteorder("="), copy=False).reshape(-1, self.width)


@dataclass(frozen=True)
class SignalArray:
    """An array with a channel for each of its columns. `path` is its name in the file."""

    array: Array
    channels: Sequence[ChannelInfo]
    path: str
    notes: tuple[str, ...] = ()


def signal(
    array: Array,
    path: str,
    rates: Sequence[float] = (),
    names: Sequence[str] = (),
    units: Sequence[str] = (),
    gains: Sequence[float] = (),
    offsets: Sequence[float] = (),
    types: Sequence[str] = (),
) -> SignalArray:
    """Make a channel of each column. A list is ignored unless it has one value, or one a column."""

    def each(values: Sequence[Any], default: object) -> list[Any]:
        if len(values) == array.width:
            return list(values)
        return [values[0] if len(values) == 1 else default] * array.width

    check_width(array.width)
    if len(names) != array.width:
        names = numbered(path, array.width)
    dtype = array.dtype.newbyteorder("=")
    scales = each(units, ""), each(gains, 1.0), each(offsets, 0.0)
    columns = zip(names, each(rates, NO_RATE), *scales, each(types, ""), strict=True)
    channels = [
        ChannelInfo(name, fs, dtype, array.length, unit, gain, offset, kind, array.missing)
        for name, fs, unit, gain, offset, kind in columns
    ]
    return SignalArray(array, channels, path)


def numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name} {i + 1}" for i in range(count)]


def source(
    path: Path,
    signals: Sequence[SignalArray],
    names: Iterable[str],
    opened: Callable[[], AbstractContextManager[Any]] = nullcontext,
) -> Source:
    """Return a source of the signals, which is located if all of them can be.

    `names` are those of all the file's variables. The arrays can be loaded only inside the context
    `opened`.
    """
    main = [each for each in signals if not each.channels[0].auxiliary]
    # An auxiliary array only saves space, so it must not keep the others from being located.
    signals = main + [each for each in signals[len(main) :] if each.array.blocks() is not None]
    found = _all_regions([each.array for each in signals])
    signals = main if found is None else signals
    channels = [channel for each in signals for channel in each.channels]
    arrays = [each.array for each in signals]
    result: Source
    if found is None:
        result = lab_files.UnlocatedSource(channels, lambda: _samples(arrays, opened))
    else:
        result = LocatedSource(path, channels, found)
    taken = {each.path for each in main}
    result.notes += dict.fromkeys(note for each in signals for note in each.notes)
    result.others = [name for name in names if name not in taken]
    return result


def _all_regions(arrays: Sequence[Array]) -> list[Region] | None:
    """Return the arrays' regions, in which the columns of a table share their records."""
    found: dict[tuple[int, int, int], list[Field]] = {}
    first = 0
    for array in arrays:
        blocks = array.blocks()
        if blocks is None:
            return None
        for region in regions(blocks, array.shape, array.axis, array.dtype, first):
            found.setdefault(region[:3], []).extend(region.fields)
        first += array.width
    return [Region(*place, fields) for place, fields in found.items()]


def regions(
    blocks: Sequence[Block], shape: Sequence[int], axis: int, dtype: np.dtype[Any], first: int = 0
) -> Iterator[Region]:
    """Return the regions of an array with time along `axis` and channels numbered from `first`."""
    size, encoding = dtype.itemsize, dtype.str
    all_rows, all_columns = (*shape, 1)[:2]
    for block in sorted(blocks, key=lambda block: (block.row, block.column)):
        start, row, column, rows, columns, row_bytes, offset = block
        # A block at an edge may reach beyond the array.
        used_rows, used_columns = min(rows, all_rows - row), min(columns, all_columns - column)
        if not (used_rows and used_columns):
            continue
        if axis == 0:
            fields = [
                Field(first + column + i, offset + i * size, 1, encoding)
                for i in range(used_columns)
            ]
            yield Region(start, used_rows, row_bytes or columns * size, fields)
        elif columns < _LEAST_RUN and rows > 1:
            fields = [
                Field(first + row + i, i * columns * size, used_columns, encoding)
                for i in range(used_rows)
            ]
            yield Region(start, 1, rows * columns * size, fields)
        else:
            for i in range(used_rows):
                fields = [Field(first + row + i, 0, 1, encoding)]
                yield Region(start + i * columns * size, used_columns, size, fields)


def _samples(
    arrays: Sequence[Array], opened: Callable[[], AbstractContextManager[Any]]
) -> lab_files.Samples:
    with opened():
        loaded = [array.load() for array in arrays]
        width = sum(array.width for array in arrays)
        for cuts in lab_files.in_step([array.length for array in arrays], width):
            columns: list[NDArray[Any]] = []
            for array, values, cut in zip(arrays, loaded, cuts, strict=True):
                columns += list(array.rows(values, cut).T)
            yield columns
