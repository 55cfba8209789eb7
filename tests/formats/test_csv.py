import csv
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats.common.matrix import physical_values
from emgcodec.formats.csv import runs
from tests.formats.samples import emg, encode, prd, round_trip

VALUES = emg(40, 2, scale=3).round(3)
ROWS = "".join(f"{i / 2000:.4f},{a:.3f},{b:.3f}\n" for i, (a, b) in enumerate(VALUES))
CLEAN = "time,biceps (µV),triceps\n" + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

VARIANTS = {
    "clean": CLEAN.encode(),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": EUROPEAN.encode(),
    "quoted": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ",").encode(),
    "blank lines": ("\n" + CLEAN.replace("\n", "\n\n", 5) + ",,\n\n").encode(),
    "titles": ("Trial 3\nSubject,7\n# left arm\n\n" + CLEAN).encode(),
    "padded": CLEAN.replace(",", ", ").replace("\n", ",\n").rstrip().encode(),
    "units row": ("time,biceps,triceps\ns,µV,-\n" + ROWS).encode(),
    "commented header": ("# " + CLEAN).encode(),
    "text column": CLEAN.replace("\n", ',"rest,\nthen go"\n').encode(),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.csv"


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_variants_read_alike_and_come_back_byte_for_byte(path, monkeypatch, content):
    monkeypatch.setattr(runs, "RUN_CELLS", 50)
    path.write_bytes(content)
    channels = emgcodec.read(path).channels
    assert [(c.name, c.unit, c.fs) for c in channels] == [
        ("biceps", "µV", 2000),
        ("triceps", "", 2000),
    ]
    np.testing.assert_array_equal(np.column_stack([c.physical() for c in channels]), VALUES)
    assert round_trip(path).output.read_bytes() == content


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("a,b\n1,\n,2.5\nNA,3\n", [[1, np.nan, np.nan], [np.nan, 2.5, 3]]),
        ("a,b\n,\n1,2\n,\n3,4\n,\n", [[np.nan, 1, np.nan, 3], [np.nan, 2, np.nan, 4]]),
        ("a,b\n1,2\n#N/A,4\n5,6\n7", [[1, np.nan, 5, 7], [2, 4, 6, np.nan]]),
        ("emg\n1,5\n-0,25\n3,05\n", [[1.5, -0.25, 3.05]]),
        ("1,5\n2,25\n3,5\n", [[1, 2, 3], [5, 25, 5]]),
        (" 1.5  2e-3\n-1.0  4e-3\n", [[1.5, -1], [0.002, 0.004]]),
        ("0,1\n0.5,2.5\n0.25,1.5\n", [[0.5, 0.25], [2.5, 1.5]]),
        ("n\n9007199254740993\n1\n", [[9007199254740993, 1]]),
    ],
)
def test_small_tables(path, content, columns):
    path.write_text(content)
    found = [physical_values(c).tolist() for c in emgcodec.read(path, fs=100).channels]
    np.testing.assert_equal(found, columns)
    assert round_trip(path, fs=100).output.read_text() == content


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("a,b\n1,2\n3,4\n", "no time column.*--fs"),
        ("time,a\n0,1\n1,5\n2,3\n", "does not name its unit.*--fs"),
        ("a,b\n1,2\n3,oops\n5,6\n7,8\n", "line 3: 'oops'"),
        ("a,b\n#DIV/0!,2\n3,4\n5,6\n7,8\n", "line 2: '#DIV/0!'"),
        ("time,a\n0,1\n#REF!,2\n.02,3\n.03,4\n", "line 3: '#REF!'"),
        ("a,b\n1,2\n3,4,5\n5,6\n7,8\n", "line 3 has 3 cells"),
        ('a,b\n"1,200",2\n"3,400",4\n', "decimals or thousands"),
        ("a;b\n1 200;2,5\n3 400;4,5\n", "line 2.*thousands"),
    ],
)
def test_doubtful_tables_name_the_cause(path, content, message):
    path.write_text(content)
    with pytest.raises(InputError, match=message):
        emgcodec.read(path)


@pytest.mark.parametrize(
    ("heading", "style", "ticks", "fs"),
    [
        ("Time (s)", "%.6f", 1, 2048),
        ("time_ms", "%.0f", 1000, 2048),
        ("t", "%r", 1, 600.615),
        ("Time [us]", "%.1f", 1e6, 23437.5),
        ("time", "%.6g", 1, 1024),
        ("", "%.18e", 1, 1000.012),
    ],
)
def test_time_column_gives_the_rate(path, heading, style, ticks, fs):
    rows = (f"{style % ((1 + i / fs) * ticks)},{i * i % 17}\n" for i in range(3000))
    path.write_text(f"{heading},emg\n" + "".join(rows))
    assert [channel.fs for channel in emgcodec.read(path).channels] == [fs]


@pytest.mark.parametrize("missing", [1, 200])
def test_a_gap_in_time_is_pointed_out_and_kept(path, caplog, missing):
    rows = [*range(500), *range(500 + missing, 1000)]
    path.write_text("time,emg\n" + "".join(f"{i / 1000:.3f},{i * i % 17}\n" for i in rows))
    assert emgcodec.read(path).channels[0].fs == 1000
    assert "uneven" in caplog.text
    assert round_trip(path).output.read_bytes() == path.read_bytes()


def test_lossy_table_changes_only_its_waveforms(path):
    rows = np.arange(3200)
    signal = emg(3200, scale=0.3)[:, 0]
    table = np.column_stack([rows / 2048, rows % 256, 5 * (rows % 900 < 20), signal])
    np.savetxt(path, table, ["%.6f", "%d", "%d", "%.4f"], ",", header="time,n,x,emg", comments="")
    path.write_text(re.sub(r"(?m)(?<=^0\.500000,0,0,).*", "", path.read_text()))

    def cells(file):
        return list(zip(*csv.reader(file.read_text().splitlines()), strict=True))

    before, after = cells(path), cells(round_trip(path, "acelp").output)
    assert after[:3] == before[:3]
    assert after[3][1025] == ""
    x, y = ([float(cell) for cell in column[1:] if cell] for column in (before[3], after[3]))
    assert all(re.fullmatch(r"(-?\d\.\d{4})?", cell) for cell in after[3][1:])
    assert 0 < prd(x, y) < 50
    assert encode(path, "acelp").prd == pytest.approx(prd(x, y))


@pytest.mark.parametrize("style", ["%.6f", "%.18e", "%s"])
def test_an_even_time_column_costs_next_to_nothing(path, style):
    signal = emg(8000)
    np.savetxt(path, np.column_stack([np.arange(8000) / 2048, signal]), style, ",")
    assert encode(path, "acelp").output_bytes < len(emgcodec.encode(signal, 2048)) + 350


def test_export_is_exact_and_holds_no_formulas(tmp_path):
    names = ["=1+1", " @sum(A1)", "a;-b", 'say "x",\ny']
    samples = emg(50, 4)
    np.savez(tmp_path / "x.npz", samples=samples, fs=600.615, gain=2.0, unit="mV", channels=names)
    exported = round_trip(tmp_path / "x.npz", suffix=".csv").output
    header, *rows = csv.reader(exported.read_text().splitlines())
    assert header[1:] == ["'=1+1 [mV]", "'@sum(A1) [mV]", "a;'-b [mV]", 'say "x", y [mV]']
    np.testing.assert_array_equal(np.array(rows, float)[:, 1:], 2 * samples)
    first = emgcodec.read(exported).channels[0]
    assert (first.name, first.unit, first.fs) == ("=1+1", "mV", 600.615)


PIECES = ["1", "-2.50", "3,5", "1e999", "nan", "time", "é", '"', "#", "-", " ", *",,;\t\n\n\n\r"]


@settings(
    max_examples=200,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_is_refused_or_comes_back_exactly(path, content):
    path.write_bytes(content.encode())
    try:
        emgcodec.read(path, fs=100)
    except InputError:
        return
    assert round_trip(path, fs=100).output.read_bytes() == content.encode()
