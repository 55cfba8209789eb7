"""The text files and workbooks of the shared cases read as their list says."""

import json
import shutil

import pytest

import emgcodec
from tests import corpus
from tests.formats.samples import encode, round_trip

FOLDER = corpus.SHARED / "cases"
LIST = FOLDER / "cases.json"
CASES = [
    case
    for case in (json.loads(LIST.read_bytes()) if LIST.exists() else [])
    if case["file"].endswith((".txt", ".csv", ".tsv", ".emt", ".xlsx"))
]


@corpus.needs("cases")
@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_case_is_read_and_only_its_emg_is_lossy(tmp_path, case):
    path = tmp_path / case["file"].partition("/")[2]
    shutil.copy(FOLDER / case["file"], path)
    assert round_trip(path).output.read_bytes() == path.read_bytes()
    assert encode(path).stored == ("bytes" if path.suffix == ".xlsx" else "file")

    fs = case["hints"].get("fs") if case["fs"] else 1000
    channels = emgcodec.read(path, fs).channels
    result = encode(path, "prd:5", fs=fs)
    lossy = [c for c, coded in zip(channels, result.channels, strict=True) if coded.prd is not None]
    if isinstance(case["emg"], int):
        assert len(lossy) == case["emg"]
    else:
        assert all(c.name.endswith(name) for c, name in zip(lossy, case["emg"], strict=True))
    for channel in lossy or channels:
        assert (channel.fs, len(channel.samples)) == (case["fs"] or fs, case["n_samples"])
        assert case["unit"] in (None, channel.unit)
    assert set(case.get("exact", ())) <= {c.name for c in channels} - {c.name for c in lossy}
    assert len(channels) == case.get("n_channels", len(channels))
    assert not any("as one run" in note for note in result.notes)
