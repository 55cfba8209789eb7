"""Apache Parquet tables, through pyarrow. Each column of numbers is a channel.

The samples are encoded and compressed in pages, so they are read but not located.
"""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.extras import require
from emgcodec.formats.common import lab_files, located, matrix, workspace
from emgcodec.formats.common.base import (
    NO_RATE,
    ChannelInfo,
    Export,
    Format,
    Hints,
    MissingSamplesError,
    Source,
    UnknownRateError,
    check_width,
    label,
    settle_rate,
)
from emgcodec.formats.csv import headings
from emgcodec.formats.csv.clock import PLAUSIBLE_HZ, Clock, TimeSample, unix_ticks
from emgcodec.formats.csv.header import Role
from emgcodec.formats.packing.limit import check_inflation

_KIND = "Parquet"
_BATCH_CELLS = 1 << 20
_PANDAS_INDEX = "__index_level_0__"


class _Column:
    """A column of numbers or times. `watch` learns from its values what the schema leaves open."""

    def __init__(self, position: int, field: Any, pyarrow: Any) -> None:
        self.position, self.heading = position, field.name
        self._pyarrow, kind = pyarrow, field.type
        parsed, stated = headings.column(field.name), _texts(field.metadata)
        self.name, self.unit = parsed.name, stated.get("unit") or stated.get("units") or parsed.unit
        self.stated_type = stated.get("type", "")
        self.is_time = parsed.role is Role.TIME
        if pyarrow.types.is_temporal(kind):
            self.dtype, self.unit, self.is_time = np.dtype(f"i{kind.byte_width}"), kind.unit, True
        elif pyarrow.types.is_boolean(kind):
            self.dtype, self.stated_type = np.dtype("u1"), "digital"
        else:
            self.dtype = np.dtype(
                "f8" if pyarrow.types.is_decimal(kind) else kind.to_pandas_dtype()
            )
        self.is_time |= field.name == _PANDAS_INDEX and self.dtype.kind == "f"
        self._stored = self.dtype
        self.first: Any = None
        self.is_constant = True
        self._times, self._resolution = TimeSample(), 1.0

    def values(self, array: Any) -> NDArray[Any]:
        """Return an Arrow array as `dtype`, with NaN for nulls."""
        numbers = array.cast(self._pyarrow.from_numpy_dtype(self._stored))
        return np.asarray(numbers.to_numpy(zero_copy_only=False), self.dtype)

    def watch(self, first_row: int, array: Any) -> None:
        if array.null_count and self.dtype.kind != "f":
            self.dtype = np.dtype("f8")  # Integers have no NaN.
        values = self.values(array)
        if self.first is None:
            self.first = values[0]
        self.is_constant &= bool((values == self.first).all())
        if self.is_time and self.dtype.kind == "f":
            self._resolution = min(self._resolution, _last_digit(values))
            self._times.add(first_row, values.astype(np.float64))
        elif self.is_time:  # Nanoseconds since 1970 need more bits than a float has.
            self._times.add(
                first_row, (values.astype(np.int64) - np.int64(self.first)).astype("f8")
            )

    def clock(self) -> Clock | None:
        """Return the rate in Hz that a time column shows, if it shows one."""
        if not (self.is_time and (clock := self._times.clock(self._resolution))):
            return None
        ticks = headings.ticks_a_second(self.unit) or unix_ticks(float(self.first))
        if ticks is None and not PLAUSIBLE_HZ[0] <= clock.rate <= PLAUSIBLE_HZ[1]:
            return None
        return Clock(float(f"{clock.rate * (ticks or 1):.15g}"), clock.even)


def split(path: Path, hints: Hints) -> Source:
    pyarrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    with lab_files.parsing(_KIND), path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        schema, metadata = file.schema_arrow, file.metadata
        check_width(len(schema))
        if metadata.num_row_groups and metadata.row_group(0).column(0).file_path:
            raise MissingSamplesError(
                "this file only lists the files of a data set; name those instead"
            )
        columns = [_Column(i, f, pyarrow) for i, f in enumerate(schema) if _is_number(f, pyarrow)]
        groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        check_inflation(path, sum(group.total_byte_size for group in groups))
        check_inflation(path, rows * sum(column.dtype.itemsize for column in columns))
        stated = _stated_rate(_texts(schema.metadata))
    # Only the values show a clock's rate, a constant column, or nulls among integers.
    watched = [c for c in columns if c.is_time or c.dtype.kind != "f" or workspace.is_rate(c.name)]
    row = 0
    for arrays in _batches(path, watched, rows):
        with lab_files.parsing(_KIND):
            for column, array in zip(watched, arrays, strict=True):
                column.watch(row, array)
        row += len(arrays[0])

    fs, rate_column, notes = _rate(columns, stated, hints)
    columns = [c for c in columns if c is not rate_column and c.heading != _PANDAS_INDEX]
    if not (columns and rows):
        raise InputError("the table has no rows, or no column of numbers")
    channels = [
        ChannelInfo(
            c.name, fs, c.dtype, rows, c.unit, stated_type="time" * c.is_time or c.stated_type
        )
        for c in columns
    ]

    def read() -> lab_files.Samples:
        with lab_files.parsing(_KIND):
            for arrays in _batches(path, columns, rows):
                yield [column.values(array) for column, array in zip(columns, arrays, strict=True)]

    source = lab_files.UnlocatedSource(channels, read)
    source.notes += notes
    kept = {column.position for column in columns}
    if others := [repr(name) for position, name in enumerate(schema.names) if position not in kept]:
        source.notes.append(f"these columns are not among the signals: {', '.join(others)}")
    return source


def _is_number(field: Any, pyarrow: Any) -> bool:
    kinds = "integer", "floating", "boolean", "decimal", "timestamp", "duration", "time"
    return any(getattr(pyarrow.types, f"is_{kind}")(field.type) for kind in kinds)


def _batches(path: Path, columns: Sequence[_Column], rows: int) -> Iterator[list[Any]]:
    """Yield the next rows of some columns as Arrow arrays, and check that there are `rows`."""
    if not columns:
        return
    with lab_files.parsing(_KIND), path.open("rb") as stream:
        parquet = require("pyarrow.parquet", "parquet")
        file = parquet.ParquetFile(stream, buffer_size=1 << 16, pre_buffer=False)
        names = file.schema_arrow.names
        # Columns are asked for by name, so a table that repeats a name is read whole.
        wanted = [column.heading for column in columns] if len(set(names)) == len(names) else None
        size = max(1, _BATCH_CELLS // len(wanted or names))
        for batch in file.iter_batches(size, columns=wanted, use_threads=False):
            if (rows := rows - len(batch)) < 0:
                break
            if len(batch):
                yield [batch.column(c.heading if wanted else c.position) for c in columns]
    if rows:
        raise InputError("the table does not have as many rows as it says")


def _rate(
    columns: Sequence[_Column], stated: float | None, hints: Hints
) -> tuple[float, _Column | None, list[str]]:
    """Return the rate, any column that holds nothing but that rate, and notes."""
    clocks = ((column, clock) for column in columns if (clock := column.clock()))
    timer, clock = next(clocks, (None, None))
    # An uneven clock holds more than a rate, so it stays among the channels.
    spent = timer if clock and clock.even else None
    if stated is None:
        constants = (c for c in columns if workspace.is_rate(c.name) and c.is_constant)
        stated = next((float(c.first) for c in constants if c.first is not None), None)
    if stated is not None or (hints.fs not in (None, NO_RATE)) or (hints.fs and not clock):
        return settle_rate(stated, hints.fs), spent, []
    if clock is None:
        raise UnknownRateError(
            "the table states no rate, and has no time column of a known unit that rises; "
            "give the sampling rate with --fs"
        )
    note = f"the time column is uneven; using its usual {clock.rate:.10g} Hz (--fs sets another)"
    return clock.rate, spent, [] if clock.even else [note]


def _stated_rate(metadata: dict[str, str]) -> float | None:
    """Return a rate from the table's own metadata, or from the `attrs` that pandas keeps there."""
    entries: dict[str, Any] = dict(metadata)
    with suppress(ValueError, TypeError, RecursionError):
        entries |= json.loads(metadata.get("pandas_attrs", "{}"))
    for key, value in entries.items():
        with suppress(ValueError):
            if workspace.is_rate(key):
                return float(str(value).lower().removesuffix("hz"))
    return None


def _texts(metadata: dict[bytes, bytes] | None) -> dict[str, str]:
    return {lab_files.as_text(k).lower(): lab_files.as_text(v) for k, v in (metadata or {}).items()}


def _last_digit(times: NDArray[Any]) -> float:
    """Return the step to which times were rounded: a decimal place, or their type's own."""
    with np.errstate(all="ignore"):
        places = (10.0**-n for n in range(10) if np.array_equal(times.round(n), times))
        spacing = float(np.spacing(np.abs(times).max()))
        return max(next(places, 0.0), spacing if math.isfinite(spacing) else 0.0)


def export(data: Export, stream: BinaryIO) -> list[str]:
    """Write the channels in physical units, after a time column, with the rate as metadata."""
    pyarrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    fs = matrix.shared_rate(data.channels, ".parquet")
    titles = [
        label(info.name, index) + (f" [{info.unit}]" if info.unit else "")
        for index, info in enumerate(data.channels)
    ]
    has_clock = any(headings.column(title).role is Role.TIME for title in titles)
    titles = titles if has_clock else ["time [s]", *titles]
    row, writer = round(data.start * fs), None
    for channels in matrix.stretches(data):
        columns = list(map(matrix.physical_values, channels))
        if not has_clock:
            columns.insert(0, np.arange(row, row + len(columns[0])) / fs)
        row += len(columns[0])
        table = pyarrow.Table.from_arrays(columns, titles, metadata={"fs": repr(float(fs))})
        writer = writer or parquet.ParquetWriter(stream, table.schema)
        writer.write_table(table)
    if writer is None:
        raise InputError("there are no samples to write")
    writer.close()
    return []


FORMAT = Format(
    19, _KIND, (".parquet", ".pq"), split, located.join, export, lab_files.leaves("other columns")
)
