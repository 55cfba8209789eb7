from pathlib import Path

import numpy as np
import pyedflib
import pytest

from tests.formats.samples import emg, write_edf


@pytest.fixture
def packed(run, trial):
    run("encode trial.npz -m lossless")
    return trial


@pytest.mark.parametrize(
    ("name", "expected"), [("b.npz.emgc", "b.npz"), ("b.emgc", "b.npz"), ("b.1.emgc", "b.1.npz")]
)
def test_the_output_is_named_after_the_file_itself(run, packed, name, expected):
    Path("trial.npz.emgc").rename(name)
    run(f"decode {name}")
    with np.load(expected) as archive:
        np.testing.assert_array_equal(archive["samples"], packed)


def test_excerpts(run, packed):
    for suffix in ("npz", "csv"):
        run(f"decode trial.npz.emgc -o part.{suffix} --start 0.07 --stop 1.1 --channels c,0")
    with np.load("part.npz") as archive:
        np.testing.assert_array_equal(archive["samples"], packed[70:1100, [2, 0]], strict=True)
        assert (list(archive["channels"]), archive["adc_bits"], archive["gain"]) == (
            ["c", "a"],
            12,
            0.5,
        )
    table = np.loadtxt("part.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table[:, 0], np.arange(70, 1100) / 1000)
    np.testing.assert_array_equal(table[:, 1:], packed[70:1100, [2, 0]] / 2)


def test_npy_gets_physical_values_and_says_so(run, packed):
    assert "physical units" in run("decode trial.npz.emgc -o out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), packed / 2)


def test_mixed_rates_are_never_resampled(run):
    fast, slow = emg(3000)[:, 0].astype(int), emg(300)[:, 0].astype(int)
    write_edf("x.edf", {"fast": (1000, fast), "slow": (100, slow)})
    run("encode x.edf -m lossless")
    assert "--channels" in run("decode x.edf.emgc -o x.csv", status=1)
    assert "annotations" in run("decode x.edf.emgc -o part.edf --start 1")
    with pyedflib.EdfReader("part.edf") as part, pyedflib.EdfReader("x.edf") as whole:
        assert list(part.getSampleFrequencies()) == [1000, 100]
        np.testing.assert_array_equal(part.readSignal(0, digital=True), fast[1000:])
        np.testing.assert_allclose(part.readSignal(1), whole.readSignal(1)[100:], atol=0.01)
    run("decode x.edf.emgc -o slow.npz --channels slow")
    with np.load("slow.npz") as archive, pyedflib.EdfReader("x.edf") as whole:
        physical = archive["samples"][:, 0] * archive["gain"] + archive["offset"]
        np.testing.assert_allclose(physical, whole.readSignal(1))


def test_damage_leaves_no_output(run, packed):
    data = bytearray(Path("trial.npz.emgc").read_bytes())
    data[len(data) // 2] ^= 1
    Path("bad.emgc").write_bytes(data)
    assert "damaged" in run("decode bad.emgc", status=1)
    assert len(list(Path().iterdir())) == 3
