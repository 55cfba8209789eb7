"""Turns the named arrays of MATLAB and HDF5 files into channels."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files
from emgcodec.formats.common.base import ChannelInfo, Source
from emgcodec.formats.common.located import Field, LocatedSource, Region

_RATE_NAME = re.compile(r"fs|sr|srate|sfreq|fsamp(le)?|(sampl(e|ing))?(rate|freq(uency)?)(hz)?")
_TIME_NAME = re.compile(r"t|times?|timestamps?")
_LEAST_SIGNAL = 16  # samples, for an array that the user did not name
_LEAST_RUN = 64  # samples in a row of a block, below which the whole block is one record
_MOST_LISTED = 12

# A row-major part of an array: byte offset, first row, first column, rows, columns.
Block = tuple[int, int, int, int, int]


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
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Any]
    blocks: Callable[[], list[Block] | None]
    time_axis: int | None = None
    missing: float | None = None

    @property
    def axis(self) -> int:
        return self.shape.index(max(self.shape)) if self.time_axis is None else self.time_axis

    @property
    def length(self) -> int:
        return self.shape[self.axis]

    @property
    def width(self) -> int:
        return self.shape[1 - self.axis] if len(self.shape) == 2 else 1


@dataclass(frozen=True)
class SignalArray:
    """An array with a channel for each of its columns."""

    array: Array
    channels: Sequence[ChannelInfo]
    name: str = ""


def signal(
    array: Array,
    name: str,
    fs: float,
    names: Sequence[str] = (),
    units: Sequence[str] = (),
    gains: Sequence[float] = (),
    offsets: Sequence[float] = (),
) -> SignalArray:
    """Make a channel of each column. A list is ignored unless it has one value, or one a column."""

    def each(values: Sequence[Any], default: object) -> list[Any]:
        if len(values) == array.width:
            return list(values)
        return [values[0] if len(values) == 1 else default] * array.width

    if len(names) != array.width:
        names = [name] if array.width == 1 else [f"{name} {i + 1}" for i in range(array.width)]
    dtype = array.dtype.newbyteorder("=")
    columns = zip(names, each(units, ""), each(gains, 1.0), each(offsets, 0.0), strict=True)
    channels = [
        ChannelInfo(n, fs, dtype, array.length, unit, gain, offset, missing=array.missing)
        for n, unit, gain, offset in columns
    ]
    return SignalArray(array, channels, name)


def is_rate(name: str) -> bool:
    return bool(_RATE_NAME.fullmatch(re.sub("[^a-z]", "", name.lower())))


def choose(arrays: Mapping[str, Array], variable: str | None) -> str:
    """Return the name of the array that holds the signals."""
    if variable is not None and variable in arrays:
        return variable
    leaves = {path: re.split("[./]", path)[-1].lower() for path in arrays}
    long = [path for path, array in arrays.items() if array.length >= _LEAST_SIGNAL]
    likely = [path for path in long if not _TIME_NAME.fullmatch(leaves[path])]
    likely = [path for path in likely if leaves[path] in ("emg", "samples")] or likely
    if variable is None and len(likely) == 1:
        return likely[0]
    names = long or list(arrays)
    listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
    if not arrays:
        raise InputError("the file holds no numeric vector or matrix")
    if variable is not None:
        raise InputError(f"--variable: {variable!r} is no numeric vector or matrix; try {listed}")
    problem = "several arrays could be" if likely else "no array is long enough to be"
    raise InputError(f"{problem} the signals; name one with --variable: {listed}")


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
    channels = [channel for each in signals for channel in each.channels]
    arrays = [each.array for each in signals]
    found = _all_regions(arrays)
    result: Source
    if found is None:
        result = lab_files.UnlocatedSource(channels, lambda: _samples(arrays, opened))
    else:
        result = LocatedSource(path, channels, found)
    taken = {each.name for each in signals}
    result.others = [name for name in names if name not in taken]
    return result


def _all_regions(arrays: Sequence[Array]) -> list[Region] | None:
    found: list[Region] = []
    first = 0
    for array in arrays:
        blocks = array.blocks()
        if blocks is None:
            return None
        found += regions(blocks, array.shape, array.axis, array.dtype, first)
        first += array.width
    return found


def regions(
    blocks: Sequence[Block], shape: Sequence[int], axis: int, dtype: np.dtype[Any], first: int = 0
) -> Iterator[Region]:
    """Return the regions of an array with time along `axis` and channels numbered from `first`."""
    size, encoding = dtype.itemsize, dtype.str
    all_rows, all_columns = (*shape, 1)[:2]
    for start, row, column, rows, columns in sorted(blocks, key=lambda block: block[1:3]):
        # A block at an edge may reach beyond the array.
        used_rows, used_columns = min(rows, all_rows - row), min(columns, all_columns - column)
        if not (used_rows and used_columns):
            continue
        if axis == 0:
            fields = [Field(first + column + i, i * size, 1, encoding) for i in range(used_columns)]
            yield Region(start, used_rows, columns * size, fields)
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
                rows = values[:, cut].T if array.axis else values[cut]
                rows = rows.astype(array.dtype.newbyteorder("="), copy=False)
                columns += list(rows.reshape(-1, array.width).T)
            yield columns
