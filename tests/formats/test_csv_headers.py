"""Tables from no known program: what their headers state, their sections and their clocks."""

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats.csv import runs, sections
from tests.formats.samples import emg, encode, round_trip

VALUES = emg(60, 2, scale=3, seed=7).round(3)
ROWS = "".join(f"{a},{b}\n" for a, b in VALUES)
TIMED = "".join(f"{i / 500},{a},{b}\n" for i, (a, b) in enumerate(VALUES))
NAMED = [("TA", "mV", 500), ("Knee", "deg", 500)]
BARE = [("ch1", "", 500), ("ch2", "", 500)]
NO_UNITS = [("TA", "", 500), ("Knee", "", 500)]
HEADERS = {
    "lines": ("Sampling rate: 500 Hz\nChannels: TA, Knee\nUnits: mV, deg\n" + ROWS, NAMED),
    "comments": ("# fs=500 units=mV,deg\n# Notch frequency: 50 Hz\nTA,Knee\n" + ROWS, NAMED),
    "under the headings": ("TA,Knee\n# Sample Rate (kHz) = 0.5\n" + ROWS, NO_UNITS),
    "longer rows": ("FREQUENCY,500\nCHANNEL_NAMES,TA,Knee\nUNITS,mV,deg\nGAIN,1,1\n" + ROWS, NAMED),
    "label column": ("Name,TA,Knee\nUnit,mV,deg\nRate,500,500\n" + TIMED, NAMED),
    "rows under headings": ("time,TA,Knee\nUnits,mV,deg\nGain,2,2\n" + TIMED, NAMED),
    "unlabelled rows": ("TA,Knee\nmV,deg\n500 Hz,500 Hz\n" + ROWS, NAMED),
    "numbers above units": ("Rate (Hz):= 500\nTA,Knee\n20,20\nmV,deg\n" + ROWS, NAMED),
    "spaced": ("fs,500\nMuscles,TA,Knee\n,\n" + ROWS, NO_UNITS),
    "LabVIEW": (
        "Y_Unit_Label,mV,deg,\n***End_of_Header***,,,\nX_Value,TA,Knee,Comment\n" + TIMED,
        NAMED,
    ),
    "a line each": (
        "Interval: 2 ms\nChannel 3: 'TA', 60 values, engineering units: mV, no filters.\n"
        "Channel 5: 'Knee', 60 values, engineering units: deg, no filters.\n\n" + ROWS,
        NAMED,
    ),
    "short lines": ("Ch1: TA (mV)\nCh2: Knee [deg]\nData sampled at 500 Hz\n" + ROWS, NAMED),
    "a rate is no name": ("Sampling rate,500\n" + ROWS, BARE),
    "numbers are no names": ("fs: 500\nWeight,72.5\n" + ROWS, BARE),
    "thousands": ("Rate: 2,048 Hz\n" + ROWS, [("ch1", "", 2048), ("ch2", "", 2048)]),
    "the clock wins": ("Frequency: 60\ntime,TA,Knee\n" + TIMED, NO_UNITS),
    "footer": ("time,TA,Knee\n" + TIMED + "\nMean,0.1,0.2\nEnd of file\n", NO_UNITS),
    "markers": (
        "time,TA,Knee,Event,,Onset,Code\n"
        + TIMED.replace("\n", ",go,,0.5,1\n", 1).replace("\n0.004", ",7,,0.9,2\n0.004"),
        NO_UNITS,
    ),
    "unheaded markers": ("time,TA,Knee\n" + TIMED.replace("\n0.004", ",lift\n0.004"), NO_UNITS),
}
SAVED = {
    "plain": str.encode,
    "european": lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
    "tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode(),
}


def read(tmp_path, content, fs=None):
    path = tmp_path / "x.csv"
    path.write_bytes(content)
    channels = emgcodec.read(path, fs).channels
    assert round_trip(path, "max-error:0", fs=fs, channels="0").output.read_bytes() == content
    return channels


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        (name, saved)
        for name in HEADERS
        for saved in SAVED
        if name != "thousands" or saved == "plain"
    ],
)
def test_what_a_header_states_is_used(tmp_path, name, saved):
    content, expected = HEADERS[name]
    channels = read(tmp_path, SAVED[saved](content))
    assert [(c.name, c.unit, c.fs) for c in channels] == expected
    np.testing.assert_array_equal(np.column_stack([c.physical() for c in channels]), VALUES)


@pytest.mark.parametrize("first", ["label", "frequency", "type", "channel", "unit"])
def test_a_heading_that_looks_like_a_label_stays_a_heading(tmp_path, first):
    channels = read(tmp_path, f"{first},emg\n{ROWS}".encode(), 100)
    assert [c.name for c in channels] == [first, "emg"]


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("cells", [12, 1 << 18])
def test_every_section_is_read(tmp_path, monkeypatch, saved, cells):
    monkeypatch.setattr(runs, "RUN_CELLS", cells)
    content = f"fs: 100\nTA,VL\n{ROWS}TA,VL\n{ROWS}\nForces\ntime,Fx,Fy\n{TIMED}\nDone\n"
    channels = read(tmp_path, SAVED[saved](content))
    assert [(c.name, c.fs) for c in channels] == [
        *((name, 100) for name in ("TA", "VL", "TA #2", "VL #2")),
        *((name, 500) for name in ("Fx", "Fy")),
    ]
    found = np.column_stack([c.physical() for c in channels])
    np.testing.assert_array_equal(found, np.tile(VALUES, 3))


def test_a_lossy_mode_changes_only_the_chosen_section(tmp_path):
    path, first = tmp_path / "x.csv", f"time,Fx,Fy\n{TIMED}\n"
    path.write_text(f"{first}fs: 100\nTA,VL\n{ROWS}")
    back = round_trip(path, "max-error:0.5", channels="TA,VL").output
    assert back.read_text().startswith(first)
    found = np.column_stack([c.physical() for c in emgcodec.read(back).channels[2:]])
    assert 0.1 < np.abs(found - VALUES).max() <= 0.5 + 1e-9


@pytest.mark.parametrize("heading", ["timestamp,emg\n", "host,emg\n", ""])
@pytest.mark.parametrize(("ticks", "style"), [(1, "%.6f"), (1e3, "%d"), (1e6, "%d"), (1e9, "%d")])
@pytest.mark.parametrize(("packet", "spacing"), [(1, 0), (2, 0), (5, 1e-5)])
def test_unix_times_need_no_unit(tmp_path, heading, ticks, style, packet, spacing):
    rows = np.arange(2000)
    late = np.random.default_rng(1).uniform(0, 0.002, 2000)[rows // packet]
    times = 1.7e9 + rows // packet * packet / 200 + late + rows % packet * spacing
    path = tmp_path / "x.csv"
    path.write_text(heading + "".join(f"{style % (t * ticks)},{t * 1e4 % 7:.0f}\n" for t in times))
    assert [c.fs for c in emgcodec.read(path).channels] == [200]


def test_a_muscle_is_taken_although_only_its_neighbour_is_marked_as_emg(tmp_path):
    path = tmp_path / "x.csv"
    header = "fs: 1000\nUnit: mV\nVasto,Soleus,EMG TA"
    np.savetxt(path, emg(3000, 3), "%.2f", ",", header=header, comments="")
    assert [c.mode for c in encode(path, "prd:5").channels] == ["prd:5"] * 3


def test_a_clock_that_starts_again_still_gives_the_rate(tmp_path, caplog):
    assert [c.fs for c in read(tmp_path, f"time,a,b\n{TIMED * 3}".encode())] == [500, 500]
    assert "uneven" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,a\n0,1\n5,2\n10,1\n", "0.2 Hz in seconds, 200 Hz in milliseconds"),
        ("Rate: 100 Hz\nSampling rate: 2000 Hz\n" + ROWS, r"several rates \(100, 2000 Hz\)"),
        ("Cutoff frequency: 450 Hz\n" + ROWS, "no time column"),
        ("fs: 100\nemg\n" + "1\n" * 30 + "oops\n" + "2\n" * 30, "line 33: 'oops'"),
        (f"a,b\n{ROWS}" * 6, "over 5 sections"),
    ],
    ids=["unit", "two rates", "filter", "word", "sections"],
)
def test_a_doubt_is_explained(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(sections, "_MOST_SECTIONS", 5)
    with pytest.raises(InputError, match=message):
        read(tmp_path, content.encode())
