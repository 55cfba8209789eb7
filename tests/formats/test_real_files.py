import json

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from tests import corpus
from tests.formats import checks

FOLDER = corpus.SHARED / "formats"
MANIFEST = FOLDER / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_bytes())["files"] if MANIFEST.exists() else []


def each_file(*folders):
    """Run a test on the manifest's entries whose folders end in one of these ways."""
    entries = [entry for entry in ENTRIES if entry["file"].partition("/")[0].endswith(folders)]
    return pytest.mark.parametrize("entry", entries, ids=[entry["file"] for entry in entries])


@corpus.needs("formats")
@each_file("c3d", "acq", "mat", "hdf5", "xdf")
def test_a_real_file_reads_as_its_library_reads_it_and_comes_back(tmp_path, entry):
    path, expected = tmp_path / entry["file"].partition("/")[2], entry["expected"]
    path.write_bytes((FOLDER / entry["file"]).read_bytes())
    checks.assert_comes_back(path)
    if not expected["n_channels"]:
        with pytest.raises(InputError, match="--variable"):
            emgcodec.read(path)
        return
    channels = emgcodec.read(path).channels
    facts = zip(
        *(expected[key] for key in ("names", "rates_hz", "units", "n_samples")), strict=True
    )
    assert [(c.name, c.fs, c.unit, len(c.samples)) for c in channels] == list(facts)
    first = channels[expected["first_emg_index"] or 0]
    np.testing.assert_array_equal(first.physical()[:3], expected["first3"])


@corpus.needs("formats")
@each_file("_csv", "_txt")
def test_a_real_text_export_has_the_channels_that_its_header_describes(entry):
    expected = entry["expected"]
    channels = emgcodec.read(FOLDER / entry["file"]).channels
    if entry["file"].startswith("vicon"):  # The manifest lists the first of its two sections.
        channels, markers = channels[:26], channels[26:]
        assert [(c.fs, c.unit, len(c.samples)) for c in markers] == [(100, "mm", 2)] * 12
        np.testing.assert_allclose(markers[0].physical(), [209.331, 209.475])
    facts = zip(*(expected[key] for key in ("names", "units", "n_samples")), strict=True)
    assert [(c.name, c.unit, len(c.samples)) for c in channels] == list(facts)
    for channel, rate in zip(channels, expected["rates_hz"], strict=True):
        if rate != -1:  # Delsys writes -1 for a channel with no regular rate.
            assert channel.fs == pytest.approx(rate, rel=1e-4)
    first = channels[expected["first_emg_index"] or 0]
    np.testing.assert_allclose(first.physical()[:3], expected["first3"], rtol=1e-12)


@pytest.mark.parametrize("suffix", [".c3d", ".acq", ".mat", ".h5", ".xdf", ".npz"])
@pytest.mark.parametrize("content", [b"", b"something else" * 99], ids=["empty", "foreign"])
def test_a_file_of_another_kind_is_named_as_such(tmp_path, suffix, content):
    path = tmp_path / f"x{suffix}"
    path.write_bytes(content)
    with pytest.raises(InputError, match="not a"):
        emgcodec.read(path)
