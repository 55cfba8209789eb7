"""Error bounds with units, checked on the files that come back."""

from pathlib import Path

import numpy as np
import pyedflib
import pytest

import emgcodec
from tests.formats.samples import emg, write_edf


def largest_error(run, mode):
    run(f"encode trial.npz -m {mode} --force")
    run("decode trial.npz.emgc -o back.npz --force")
    with np.load("trial.npz") as before, np.load("back.npz") as after:
        return np.abs(before["samples"].astype(int) - after["samples"]).max()


@pytest.mark.parametrize(
    ("bound", "counts"),
    [("3counts", 3), ("2uV", 4), ("2.2\u00b5V", 4), ("0.002mV", 4), ("1.9e-6V", 3), ("0.4uV", 0)],
)
def test_a_bound_is_converted_to_counts(run, trial, bound, counts):
    assert largest_error(run, f"max-error:{bound}") == counts


@pytest.mark.parametrize(
    ("mode", "cause"), [("max-error:2", "needs a unit"), ("max-error:2N", "cannot apply")]
)
def test_a_missing_or_foreign_unit_is_refused(run, trial, mode, cause):
    message = run(f"encode trial.npz -m {mode}", status=1)
    assert cause in message
    assert "max-error:2uV or max-error:2counts" in message


def test_each_edf_channel_gets_the_bound_in_its_own_unit(run):
    headers = [
        pyedflib.highlevel.make_signal_header(name, unit, 1000, -top, top, -2048, 2047)
        for name, unit, top in [("EMG a", "uV", 1000), ("EMG b", "mV", 5)]
    ]
    counts = np.ascontiguousarray(emg(3000, 2).T.clip(-2048, 2047), np.int32)
    pyedflib.highlevel.write_edf("t.edf", counts, headers, digital=True)
    run("encode t.edf -m max-error:10uV")
    run("decode t.edf.emgc -o back.edf")
    before, after = (pyedflib.highlevel.read_edf(name)[0] for name in ("t.edf", "back.edf"))
    microvolts = np.abs(before - after).max(axis=1) * [1, 1000]
    assert np.all((microvolts > 9) & (microvolts <= 10))


def test_a_bound_survives_the_rounding_of_a_table(run):
    values = (emg(2000) / 1000).round(3)
    Path("t.csv").write_text("emg\n" + "".join(f"{value:.3f}\n" for value in values.ravel()))
    run("encode t.csv --fs 1000 -m max-error:0.0047")
    run("decode t.csv.emgc -o back.csv")
    assert 0.002 < np.abs(np.loadtxt("back.csv", skiprows=1) - values.ravel()).max() <= 0.0047


def test_an_rms_bound_takes_a_unit_too(run, trial):
    run("encode trial.npz -m rms-error:10uV")
    errors = emgcodec.decode(Path("trial.npz.emgc").read_bytes()) - trial.astype(float)
    assert np.sqrt(np.mean(errors**2, axis=0)) == pytest.approx([19.7] * 3, abs=0.3)


def test_prd_holds_on_the_table_that_comes_back(run):
    values = (emg(2000).ravel() / 1000).round(2)
    Path("t.csv").write_text("emg\n" + "".join(f"{value:.2f}\n" for value in values))
    run("encode t.csv --fs 1000 -m prd:3")
    run("decode t.csv.emgc -o back.csv")
    assert 0.02 < (np.loadtxt("back.csv", skiprows=1) - values).std() / values.std() <= 0.03


@pytest.mark.parametrize("mode", ["prd:3", "max-error:0.017", "rms-error:0.009"])
def test_promises_hold_on_a_table_with_missing_cells(run, mode):
    values = (emg(2000).ravel() / 1000).round(2)
    values[500] = np.nan
    Path("t.csv").write_text("emg\n" + "".join(f"{value:.2f}\n" for value in values))
    run(f"encode t.csv --fs 1000 -m {mode}")
    run("decode t.csv.emgc -o back.csv")
    errors = np.delete(np.loadtxt("back.csv", skiprows=1) - values, 500)
    rms, (name, bound) = np.sqrt(np.mean(errors**2)), mode.split(":")
    found = {"prd": 100 * rms / np.nanstd(values), "max-error": abs(errors).max(), "rms-error": rms}
    assert 0 < found[name] <= float(bound)


def test_bits_count_the_header_and_the_exact_channels_too(run):
    signals = {"EMG": (1000, emg(12000).ravel()), "Trigger": (1000, np.arange(12000) // 999 % 2)}
    write_edf(Path("t.edf"), signals, [(1.5, "lift")])
    run("encode t.edf -m bits:1")
    assert 0.98 <= 8 * Path("t.edf.emgc").stat().st_size / 24000 <= 1
    assert "was not reached" in run("encode t.edf -m bits:0.01 --force")
