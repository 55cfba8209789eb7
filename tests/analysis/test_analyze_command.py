import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from emgcodec import analysis
from emgcodec.cli import main
from emgcodec.formats.common import base

FS = 1500
PHASES = "--phase up=1-2,4-5 --phase down=2.2-3.9 --window 512"
KINDS = ["", "--contractions", "--lp", "--spectrogram", PHASES]


@pytest.fixture(autouse=True)
def x(tmp_path, monkeypatch):
    """The millivolts of t.npz, which is read in many small pieces."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(base, "_PIECE_SAMPLES", 1554)
    level = np.repeat([10, 300, 10, 10, 200, 10], FS)[:, None]
    counts = (level * np.random.default_rng(0).normal(size=(6 * FS, 2))).astype(np.int16)
    np.savez("t.npz", samples=counts, fs=FS, gain=0.5, unit="mV", channels=["=a$^$", "b\x1b[0m"])
    return counts * 0.5


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def report(options, path="t.npz"):
    return json.loads(run(f"analyze {path} --json {options}"), parse_constant=pytest.fail)


def column(result, key, part="rows"):
    return np.array([[row[key] for row in c[part]] for c in result["channels"]], dtype=float).T


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", {}),
        ("--epoch 0.7 --band 20-450", {"epoch": 0.7, "band": (20, 450)}),
        ("--intervals 4-5,0.5-4.5 --start 0.25", {"intervals": [(4, 5), (0.5, 4.5)]}),
        (
            "--start 1.5 --stop 4 --band 5-500",
            {"intervals": [(1.5, 2.5), (2.5, 3.5)], "band": (5, 500)},
        ),
    ],
)
def test_the_table_is_that_of_the_whole_array(x, options, arguments):
    result, table = report(options), analysis.frequency_table(x, FS, **arguments)
    for key, values in vars(table).items():
        assert_allclose(column(result, key)[:, 1], values if values.ndim == 1 else values[:, 1])
    assert_allclose(column(result, "slope", "summary")[1], analysis.fatigue_trend(table).mnf.slope)
    units = result["channels"][0]["units"]
    assert [units[k] for k in ("mean_power", "total_power", "slope")] == ["mV^2/Hz", "mV^2", "Hz/s"]


def test_contractions_of_an_emgc_file():
    run("encode t.npz -m lossless -o t.emgc")
    result = report("--contractions --start 0.5", "t.emgc")
    assert_allclose(column(result, "start"), [[1, 1], [4, 4]], atol=0.06)
    assert result["channels"] == report("--contractions --start 0.5")["channels"]


def test_lp(x):
    result, peaks = report("--lp --spectra --stop 1"), analysis.lp_peaks(x, FS)
    assert_allclose(column(result, "lp_density"), analysis.lp_spectrogram(x, FS).density[0])
    assert_allclose(column(result, "stft_density"), analysis.spectrogram(x, FS).density[0])
    result = report("--lp")
    assert_allclose(column(result, "lp_peak_frequency"), peaks.frequency)
    assert_allclose(column(result, "lp_peak_amplitude"), peaks.amplitude)


def test_the_spectrogram_filters_and_takes_the_recommended_window(x):
    result = report("--spectrogram")
    expected = analysis.instantaneous_rms(x, FS, 512, band=(5, 500))
    assert_allclose(column(result, "rms"), expected.rms)
    assert result["window_selection"][0]["accepted"] == [512, 1024]
    assert "does not resolve" in report("--spectrogram --window 64 --summary")["notes"][0]


def test_phases(x):
    expected = analysis.compare_phases(x, FS, [(1, 2), (4, 5)], [(2.2, 3.9)], 512)
    assert_allclose(
        column(report(PHASES), "t", "summary"), [expected.frequency.t, expected.amplitude.t]
    )


def test_channels_of_different_rates():
    edfio = pytest.importorskip("edfio")
    waves = {fs: np.sin(2 * np.pi * fs / 10 * np.arange(3 * fs) / fs) for fs in (2000, 500)}
    edfio.Edf([edfio.EdfSignal(w, fs, label=f"EMG {fs}") for fs, w in waves.items()]).write("r.edf")
    assert_allclose(column(report("", "r.edf"), "mnf"), [[200, 50]] * 3, rtol=1e-4)
    result = report("--spectrogram --summary", "r.edf")
    assert column(result, "window", "summary").tolist() == [[512, 128]]
    assert any(note.startswith("EMG 500: ") and "high-pass" in note for note in result["notes"])


def test_csv_and_a_file_of_intervals(x):
    Path("times.csv").write_text("start,stop\n1,2\n4\t9\n")
    assert "cut to fit" in run("analyze t.npz --intervals @times.csv --channels 0 -o out.csv")
    first, second = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (first["channel"], first["total_power_unit"]) == ("'=a$^$", "mV^2")
    assert float(second["total_power"]) == pytest.approx(x[4 * FS :, 0].var())
    assert "slope_hz_per_s" in run("analyze t.npz --csv --summary")
    assert "exists" in run("analyze t.npz -o out.csv", 1)
    assert "is an input" in run("analyze t.npz --intervals @times.csv -o times.csv --force", 1)


@pytest.mark.parametrize("kind", KINDS)
def test_tables_are_plain_text_with_units(kind):
    text = run(f"analyze t.npz {kind}")
    assert "b\\x1b[0m" in text and "\x1b" not in text and "mV" in text and "Hz" in text


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("channels", [1, 5])
def test_plots_with_silence_gaps_and_odd_names(x, kind, channels):
    pytest.importorskip("matplotlib")
    samples = np.c_[x[:, 0], np.zeros(len(x)), np.full(len(x), np.nan), x][:, :channels]
    samples[:2000, 0] = np.nan
    names = ["$^$ \u7b4b\x07", *"bcde"][:channels]
    np.savez("odd.npz", samples=samples, fs=FS, channels=names)
    result = report(f"{kind} --channels 0-{channels - 1} --plot out.png", "odd.npz")
    assert any("missing" in note for note in result["notes"])
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_plots_name_their_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "emgcodec[plot]" in run("analyze t.npz --plot out.png", 1)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--lp --contractions", 2, "choose one"),
        ("--order 8", 2, "needs --lp"),
        ("--csv --json", 2, "choose one"),
        ("--intervals soon", 1, "not an interval"),
        ("--intervals 7-8", 1, "holds no sample"),
        ("--phase up=1-2", 1, "twice"),
        ("--start 9", 1, "lasts 6 s"),
        ("--start 2 --stop 1", 1, "before --stop"),
        ("--lp --stop 0.1", 1, "do not fill"),
        ("--band 900-1000", 1, "holds nothing"),
        ("--spectrogram --max-time 0.1", 1, "no power of two"),
        ("--contractions --threshold 0", 1, "positive"),
        ("--plot out.txt", 1, ".png"),
        ("-o t.npz --force", 1, "is an input"),
    ],
)
def test_refusals(options, status, message):
    assert message in run(f"analyze t.npz {options}", status)
