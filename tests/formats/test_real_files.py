import json

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from tests import corpus
from tests.formats import checks

FOLDER = corpus.SHARED / "formats"
MANIFEST = FOLDER / "manifest.json"
ENTRIES = [
    entry
    for entry in (json.loads(MANIFEST.read_bytes())["files"] if MANIFEST.exists() else [])
    if entry["file"].startswith(("c3d/", "acq/", "mat/", "hdf5/", "xdf/"))
]


@corpus.needs("formats")
@pytest.mark.parametrize("entry", ENTRIES, ids=[entry["file"] for entry in ENTRIES])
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


@pytest.mark.parametrize("suffix", [".c3d", ".acq", ".mat", ".h5", ".xdf", ".npz"])
@pytest.mark.parametrize("content", [b"", b"something else" * 99], ids=["empty", "foreign"])
def test_a_file_of_another_kind_is_named_as_such(tmp_path, suffix, content):
    path = tmp_path / f"x{suffix}"
    path.write_bytes(content)
    with pytest.raises(InputError, match="not a"):
        emgcodec.read(path)
