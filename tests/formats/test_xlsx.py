"""Workbooks, written by openpyxl."""

import datetime
import gc
import tempfile
import zipfile

import numpy as np
import openpyxl
import pytest

import emgcodec
from emgcodec.errors import InputError
from tests.formats.samples import emg, encode, prd, round_trip

VALUES = emg(300, 2, scale=0.2).round(5)
TIMED = [[i / 1000, *row] for i, row in enumerate(VALUES.tolist())]
TITLES = ["Time (s)", "EMG1 (mV)", "EMG2 (mV)"]
SHEETS = {
    "plain": [TITLES, *TIMED],
    "titled": [[], ["Trial 3"], [], TITLES, *TIMED[:9], [], *TIMED[9:], [], ["Mean", 1, 2]],
    "indented": [[], *([None, None, *row] for row in [TITLES, *TIMED])],
    "stated": [["Sample rate", 1000], ["Unit", "mV"], ["EMG1", "EMG2"], *VALUES.tolist()],
    "numbers as text": [TITLES, *([str(x).replace(".", ",") for x in row] for row in TIMED)],
    "one column": [[";".join(map(str, row))] for row in [TITLES, *TIMED]],
    "dates": [
        ["Time", *TITLES[1:]],
        *([datetime.datetime(2024, 5, 6, 7) + datetime.timedelta(0, t), *x] for t, *x in TIMED),
    ],
}


def write_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Data": SHEETS["plain"][:20]}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("rows", SHEETS.values(), ids=SHEETS)
def test_a_sheet_is_read_as_text_is(tmp_path, rows):
    path = write_xlsx(tmp_path / "x.xlsx", Notes=[["left arm"]], Data=rows, Empty=[])
    channels = emgcodec.read(path).channels
    assert [(c.name, c.unit, c.fs) for c in channels] == [(f"EMG{n}", "mV", 1000) for n in (1, 2)]
    np.testing.assert_array_equal(np.column_stack([c.samples for c in channels]), VALUES)


def test_it_comes_back_exactly_or_as_signals(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    path = write_xlsx(tmp_path / "x.xlsx", Data=SHEETS["plain"])
    assert round_trip(path).output.read_bytes() == path.read_bytes()
    result = encode(path, "prd:5")
    assert any("only the signals" in note for note in result.notes)
    decoded = np.column_stack([c.physical() for c in emgcodec.read(result.output).channels])
    assert 1 < prd(VALUES, decoded).max() <= 5
    gc.collect()
    assert not list(scratch.iterdir())


def test_every_sheet_is_read_unless_some_are_named(tmp_path, caplog):
    sheets = {"A": SHEETS["plain"], "B": SHEETS["stated"][:103], "Info": [["Age", 31]]}
    path = write_xlsx(tmp_path / "x.xlsx", **sheets)
    found = {c.name: len(c.samples) for c in emgcodec.read(path).channels}
    assert found == {"A: EMG1": 300, "A: EMG2": 300, "B: EMG1": 100, "B: EMG2": 100}
    assert "sheet 'Info' is not read" in caplog.text
    assert [c.name for c in emgcodec.read(path, variable="B").channels] == ["EMG1", "EMG2"]
    with pytest.raises(InputError, match="the sheets are A, B, Info"):
        emgcodec.read(path, variable="C")


def test_a_fault_names_its_sheet_and_row(tmp_path):
    path = write_xlsx(tmp_path / "x.xlsx", Data=[[], [], TITLES, *TIMED[:50], [1, "oops", 2]])
    with pytest.raises(InputError, match="sheet 'Data': line 54: 'oops'"):
        emgcodec.read(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * (1 << 25), "inflates"),
        (b'r="C20"', b'r="XFD1048576"', "stray cells"),
        (b"<sheetData>", b"<sheetData>" + b"<a>" * 200, "nested"),
        (b"<worksheet", b"<!DOCTYPE a><worksheet", "document type"),
        (b"</sheetData>", b"", "not a readable Excel file"),
    ],
    ids=["inflation", "stray cell", "nesting", "entities", "cut"],
)
def test_a_workbook_beyond_the_limits_is_refused(tmp_path, old, new, message):
    path = tmp_path / "y.xlsx"
    with (
        zipfile.ZipFile(write_xlsx(tmp_path / "x.xlsx")) as good,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(old, new))
    with pytest.raises(InputError, match=message):
        emgcodec.read(path)
