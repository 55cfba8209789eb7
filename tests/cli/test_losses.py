"""What encode, compare and bench say of windows, onsets and motor units."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from emgcodec import bench
from emgcodec.jobs import grids
from tests.known_firings import bursts, grid


def as_json(run, line, *more):
    return json.loads(run(line + " --json", *more), parse_constant=pytest.fail)


@pytest.fixture
def rests(run):
    """rests.npz: steady noise in a, and in b the same but 1000 times weaker from 1 to 2.5 s."""
    x = np.random.default_rng(0).normal(size=(4000, 2))
    x[1000:2500, 1] /= 1000
    np.savez("rests.npz", samples=x, fs=1000, channels=["a", "b"])


def test_encode_names_the_lost_seconds_and_all_three_agree_on_the_worst_window(run, rests):
    text = run("encode rests.npz -m prd:5")
    assert "1.5 of the 4 seconds of b came back flat" in text and "-m faithful" in text
    encoded = as_json(run, "encode rests.npz -m prd:5 --force")
    worst = encoded["worst_window"]
    assert worst["prd"] >= 100 and worst["channel"] == "b" and 1 <= worst["start"] < 2.5
    assert [channel["lost_seconds"] for channel in encoded["channels"]] == [0, 1.5]
    assert as_json(run, "compare rests.npz rests.npz.emgc")["worst_window"] == pytest.approx(worst)
    line = f"worst window: PRD {worst['prd']:.2f}% in b at {worst['start']:.2f} s"
    assert line in text and line in run("compare rests.npz rests.npz.emgc")
    (row,) = as_json(run, "bench rests.npz -m prd:5 --peers none")["results"]
    assert {key: row[f"worst_window_{key}"] for key in worst} == pytest.approx(worst)


@pytest.mark.parametrize(
    "mode", ["lossless", "spectral", "faithful", "prd:0.01", "prd:5 --channels a"]
)
def test_encode_gives_no_false_alarm(run, rests, mode):
    assert "came back flat" not in run(f"encode rests.npz -m {mode}")


def test_error_in_a_flat_window_is_null_in_json_and_explained_in_text(run):
    np.save("x.npy", np.zeros(1000))
    np.save("y.npy", np.arange(1000) // 800)
    line = "compare x.npy y.npy --fs 1000"
    assert as_json(run, line)["worst_window"] == {"prd": None, "channel": "ch1", "start": 0.75}
    assert "the original is flat there" in run(line)


def test_bench_gives_the_files_own_time_and_keeps_its_csv_columns_in_place(run, rests):
    text = run("bench rests.npz -m prd:5 --peers none --start 2.25 --csv")
    (row,) = csv.DictReader(text.splitlines())
    assert (row["worst_window_channel"], row["worst_window_start"]) == ("b", "2.25")
    assert list(row).index("reason") == 28


def test_the_report_opens_the_channel_with_the_worst_window(run):
    x = np.random.default_rng(0).normal(size=(4000, 2))
    y = x * [1.3, 1]
    y[2000:2250, 1] *= 1.5
    np.save("x.npy", x)
    np.save("y.npy", y)
    run("compare x.npy y.npy --fs 1000 --report out.html")
    opened = Path("out.html").read_text().split("<details open>")[1].split("</details>")[0]
    assert opened.startswith("<summary><b>ch2<") and "The worst window (PRD 50." in opened
    assert ">2.1</text>" in opened


def test_compare_counts_the_onsets_that_moved(run):
    x = bursts()[0]
    y = x.copy()
    y[2000:4000] = np.roll(x[2000:4000], 30)
    np.save("x.npy", x)
    np.save("y.npy", y)
    line = "compare x.npy y.npy --fs 1000"
    found = as_json(run, line + " --onsets")
    expected = {"count": 4, "moved": 1, "largest_shift": 30}
    assert found["onsets"] == found["channels"][0]["onsets"] == pytest.approx(expected, abs=1e-6)
    assert "1 of 4 moved by over 10 ms" in run(line + " --onsets")
    assert as_json(run, line)["onsets"] is None


def test_bench_leads_with_the_smallest_mode_that_keeps_the_onsets(run):
    np.savez("x.npz", samples=bursts()[0], fs=1000)
    line = "bench x.npz -m lossless,prd:0.1,prd:60 --peers none --tolerance"
    first = run(line, "onsets within 2 ms").splitlines()[0]
    assert "keeps onsets within 2 ms" in first and first.endswith("encode -m prd:0.1")


@pytest.mark.parametrize("tolerance", ["onsets within 10 ms", "motor units at least 90%"])
def test_nothing_to_measure_meets_no_tolerance(run, trial, tolerance):
    np.savez("steady.npz", samples=np.random.default_rng(0).normal(size=3000), fs=1000)
    line = "bench steady.npz -m lossless --peers none"
    found = as_json(run, line, "--tolerance", tolerance)
    assert found["choice"]["mode"] is None and found["results"][0]["meets_tolerance"] is False
    assert "were measured" in found["notes"][0]
    assert run(line, "--tolerance", tolerance).startswith("No mode can be said to keep")
    text = run("compare steady.npz steady.npz --onsets --motor-units")
    assert "no onsets were measured" in text and "there is no grid" in text


def test_a_grids_most_active_stretch_is_decomposed_by_compare_and_bench(run, monkeypatch):
    monkeypatch.setattr(grids, "DECOMPOSED_SECONDS", 6)
    rest = np.random.default_rng(0).integers(-1, 2, (4096, 24), np.int16)
    np.savez("x.npz", samples=np.vstack([rest, grid()[0], rest]), fs=2048)
    assert not as_json(run, "encode x.npz -m prd:0.5")["loses_motor_units"]
    assert "compare --motor-units" in run("encode x.npz --force")
    (found,) = as_json(run, "compare x.npz x.npz.emgc --motor-units")["motor_units"]
    assert (found["start"], found["stop"], len(found["channels"])) == (2, 8, 24)
    assert found["agreement"] < 90

    modes, tolerance = ["lossless", "prd:1", "acelp"], "motor units at least 95%"
    result = bench.run("x.npz", modes=modes, peers=[], tolerance=tolerance, start=1)
    assert result.choice.mode == "prd:1" and "from 2.0 to 8.0 s" in result.notes[-1]
    assert result["lossless"].motor_unit_agreement == 100
    assert result["acelp"].motor_units == len(found["agreements"])
