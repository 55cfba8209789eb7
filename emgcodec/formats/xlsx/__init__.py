"""Excel workbooks. Each sheet is written out as text, so that it is read just as text is.

The samples lie in deflated XML and are not located, so there is no layout and no remainder.
"""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec import extras
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats.common.base import (
    ChannelInfo,
    Format,
    Hints,
    Parts,
    Source,
    UnknownRateError,
    check_width,
    label,
    shown,
)
from emgcodec.formats.common.lab_files import UnlocatedSource, leaves, parsing, with_private_folder
from emgcodec.formats.csv.sections import is_summary
from emgcodec.formats.csv.source import CsvSource
from emgcodec.formats.csv.table import NoTableError
from emgcodec.formats.xlsx.limits import checked_copy

_MOST_SHEETS = 200
_NO_BREAKS = str.maketrans("\t\r\n\0", "    ")
_EPOCH = datetime.datetime(1970, 1, 1)


def split(path: Path, hints: Hints) -> Source:
    def open_sheets(folder: Path) -> Source:
        return _source(_as_text(path, hints.variable, folder), hints)

    return with_private_folder(open_sheets)[0]


def _as_text(path: Path, wanted: str | None, folder: Path) -> dict[str, Path]:
    """Write the wanted sheets to `folder`, and return each one's file by its name."""
    calamine = extras.require("python_calamine", "xlsx")
    files = {}
    with parsing("Excel"):
        copy = checked_copy(path, folder / "workbook.xlsx")
        try:
            with calamine.CalamineWorkbook.from_path(str(copy)) as book:
                kind = calamine.SheetTypeEnum.WorkSheet
                names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == kind]
                for number, name in enumerate(_chosen(names, wanted)):
                    files[name] = folder / f"{number}.txt"
                    _write_sheet(book.get_sheet_by_name(name), files[name])
        except BaseException as error:
            # A panic in the library's Rust code is no Exception, and has no importable class.
            if type(error).__name__ == "PanicException":
                raise ValueError(str(error)) from None
            raise
    copy.unlink()
    return files


def _chosen(names: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        if len(names) > _MOST_SHEETS:
            raise InputError(f"there are over {_MOST_SHEETS} sheets; name some with --variable")
        return names
    chosen = [wanted] if wanted in names else [name.strip() for name in wanted.split(",")]
    if not set(chosen) <= set(names):
        raise InputError(f"--variable is {wanted!r}, but the sheets are {', '.join(names)}")
    return chosen


def _write_sheet(sheet: Any, path: Path) -> None:
    """Write a line for each row, so that a message about a line is about that row."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        for row in sheet.iter_rows() if sheet.start else ():
            stream.write("\t".join(map(_cell_text, row)) + "\n")


def _cell_text(value: object) -> str:
    """Return a cell as text. A time of day or a duration becomes seconds."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_EPOCH, value)
    if isinstance(value, datetime.datetime):
        value -= _EPOCH
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return str(value).translate(_NO_BREAKS)


def _source(files: dict[str, Path], hints: Hints) -> Source:
    """Return the channels of every sheet that holds samples."""
    sheets: dict[str, Source] = {}
    failures: dict[str, InputError] = {}
    for name, file in files.items():
        try:
            sheets[name] = CsvSource(file, hints)
        except InputError as error:
            failures[name] = error
    sizes = {name: file.stat().st_size for name, file in files.items()}
    for name in sorted(failures, key=sizes.__getitem__, reverse=True):
        # Only a sheet that is small beside the others, or has no numbers, may be passed over.
        is_minor = isinstance(failures[name], NoTableError) or 10 * sizes[name] < max(
            sizes.values()
        )
        if not sheets or hints.variable is not None or not is_minor:
            kind = UnknownRateError if isinstance(failures[name], UnknownRateError) else InputError
            choice = "; --variable picks other sheets" if len(files) > 1 else ""
            raise kind(f"sheet {name!r}: {failures[name]}{choice}")
    if not sheets:
        raise InputError("the workbook has no sheets of cells")
    lengths = {name: max(c.length for c in each.channels) for name, each in sheets.items()}
    left = [name for name in failures if sizes[name]]
    if hints.variable is None:
        left += [name for name, rows in lengths.items() if is_summary(rows, max(lengths.values()))]
    sheets = {name: sheet for name, sheet in sheets.items() if name not in left}

    source = UnlocatedSource(_channels(sheets), lambda: _samples(list(sheets.values())))
    source.notes = [f"sheet {name!r} is not read as channels" for name in left]
    for name, sheet in sheets.items():
        source.notes += [f"sheet {name!r}: {note}" for note in sheet.notes]
    return source


def _channels(sheets: dict[str, Source]) -> list[ChannelInfo]:
    """Return the channels as doubles, which is what a sheet's numbers are."""
    channels = []
    for name, sheet in sheets.items():
        for index, info in enumerate(shown(sheet.channels)):
            title = f"{name}: {label(info.name, index)}" if len(sheets) > 1 else info.name
            channels.append(replace(info, name=title, dtype=np.dtype(np.float64), gain=1.0))
    check_width(len(channels))
    return channels


def _samples(sheets: list[Source]) -> Iterator[Sequence[NDArray[Any]]]:
    for pieces in zip_longest(*(sheet.samples() for sheet in sheets)):
        yield [
            info.channel(index, piece[index]).physical() if piece else np.empty(0)
            for sheet, piece in zip(sheets, pieces, strict=True)
            for index, info in enumerate(shown(sheet.channels))
        ]


def _join(parts: Parts, stream: BinaryIO) -> None:
    raise CorruptDataError("damaged data: a workbook is stored as plain bytes or as signals alone")


FORMAT = Format(18, "Excel", (".xlsx", ".xlsm"), split, _join, None, leaves("other cells"))
