"""Real EDF, BDF, WAV and WFDB files, against what the field's libraries read in them."""

import json

import numpy as np
import pytest

from emgcodec.formats import registry
from emgcodec.formats.common.base import Hints
from tests import corpus
from tests.formats.rejoin import rejoin

FOLDER = corpus.SHARED / "formats"
MANIFEST = FOLDER / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text())["files"] if MANIFEST.is_file() else []


@corpus.needs("formats")
@pytest.mark.parametrize(
    "entry",
    [entry for entry in ENTRIES if entry["file"].startswith(("edf/", "bdf/", "wav/", "wfdb/"))],
    ids=lambda entry: entry["file"],
)
def test_reads_as_the_manifest_says_and_comes_back(entry):
    path, expected = FOLDER / entry["file"], entry["expected"]
    known = registry.format_of(path)
    source = known.split(path, Hints())
    channels = source.recording().channels
    assert [c.fs for c in channels] == pytest.approx(expected["rates_hz"], rel=1e-15)
    assert [len(c.samples) for c in channels] == expected["n_samples"]
    assert [c.unit for c in channels] == expected["units"]
    if path.suffix != ".wav":
        assert [c.name for c in channels] == expected["names"]
    if channels:
        first = channels[expected["first_emg_index"] or 0]
        if "first3_digital" in expected:
            assert first.samples[:3].tolist() == expected["first3_digital"]
        if None not in expected["first3"]:
            np.testing.assert_allclose(first.physical()[:3], expected["first3"], 1e-9, 1e-12)
    assert source.companions == [FOLDER / name for name in entry["companions"]]
    if source.located:
        assert rejoin(source, known.join) == [p.read_bytes() for p in (path, *source.companions)]
