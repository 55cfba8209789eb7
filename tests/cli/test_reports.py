"""info, compare and simulate."""

import json
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from tests.formats.samples import prd


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_info(run, trial):
    run("encode trial.npz --channels a")
    facts = strict_json(run("info trial.npz.emgc --json"))
    assert (facts["lossy"], facts["seconds"]) == (True, 2)
    assert facts["bytes"] == Path("trial.npz.emgc").stat().st_size
    found = [(c["name"], c["mode"], c["samples"]) for c in facts["channels"]]
    assert found == [("a", "acelp", 2000), ("b", "lossless", 2000), ("c", "lossless", 2000)]
    assert run("info trial.npz").splitlines()[3].split() == [
        "1",
        "b",
        "1000",
        "2,000",
        "int16",
        "uV",
    ]


def test_compare_converts_units_and_matches_names(run, trial):
    changed = trial * [1.1, 1.0, 0.8]
    fields = {"fs": 1000, "unit": "mV", "channels": ["c", "a"]}
    np.savez("other.npz", samples=changed[:, [2, 0]] * 0.0005, **fields)
    channels = strict_json(run("compare trial.npz other.npz --json"))["channels"]
    assert [c["prd"] for c in channels] == pytest.approx(prd(trial, changed)[[0, 2]])
    assert [c["rms_error"] for c in channels] == pytest.approx([10, 20])
    assert channels[0]["max_error"] == pytest.approx(0.05 * np.abs(trial[:, 0]).max())


def test_compare_borrows_a_rate_and_spells_infinity_as_null(run, trial):
    np.save("x.npy", trial / 2)
    run("encode trial.npz -m lossless")
    for files in ("x.npy trial.npz.emgc", "trial.npz.emgc x.npy"):
        mean = strict_json(run(f"compare {files} --json"))["mean"]
        assert (mean["prd"], mean["snr_db"]) == (0, None)


def test_compare_overlooks_edf_padding_but_no_other_difference_in_length(run, trial):
    np.save("x.npy", trial[:1999])
    assert "2000 samples" in run("compare trial.npz x.npy", status=1)
    run("encode x.npy --fs 1000 -m lossless")
    assert "padded" in run("decode x.npy.emgc -o x.edf")
    assert strict_json(run("compare x.npy x.edf --json"))["mean"]["prd"] == 0


def test_simulate_writes_what_the_library_returns(run):
    run("simulate -o x.npz --duration 0.5 --fs 2000 --mvc 20,60 --grid 2x1 --noise 3 --seed 4")
    grid = emgcodec.simulate.Grid(2, 1)
    expected = emgcodec.simulate.emg(
        duration=0.5, fs=2000, force=[20, 60], electrodes=grid, noise=3, seed=4
    ).channels[1]
    with np.load("x.npz") as archive:
        np.testing.assert_array_equal(
            archive["samples"][:, 1] * archive["gain"], expected.physical()
        )
        assert (archive["fs"], archive["adc_bits"], archive["unit"]) == (2000, 12, "uV")
    assert "--force" in run("simulate -o x.npz", status=1)
