import csv
import json
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from emgcodec.cli import main

MINE = """
import io
import numpy as np
from emgcodec.bench import Codec

def encode(x, fs):
    print("noise")
    stream = io.BytesIO()
    np.save(stream, x // 4 * 4)
    return stream.getvalue()

def decode(data):
    return np.load(io.BytesIO(data))

both = [Codec("=1+1", encode, decode), Codec("\\x1b[2Jbad", encode, len)]
"""


@pytest.fixture
def mine(run, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my_codec.py").write_text(MINE)
    yield
    sys.modules.pop("my_codec", None)


def printed(line):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_named_mode_meets_the_tolerance_when_encoded(run, trial):
    found = json.loads(run("bench trial.npz --peers none --json --tolerance", "MDF, RMS within 1%"))
    mode = found["choice"]["mode"]
    assert mode != "lossless"
    run(f"encode trial.npz -m {mode}")
    channels = json.loads(run("compare trial.npz trial.npz.emgc --json"))["channels"]
    for key, value in found["choice"]["measured"].items():
        assert max(channel[key] for channel in channels) == pytest.approx(value)
        assert value <= 1


def test_an_emgc_file_measures_as_its_source(run, trial):
    run("encode trial.npz -m lossless")
    a, b = (
        json.loads(run(f"bench {name} -m acelp --peers none --channels a,c --stop 1.5 --json"))
        for name in ("trial.npz", "trial.npz.emgc")
    )
    assert (a["samples"], a["reference_bits"]) == (b["samples"], b["reference_bits"]) == (3000, 12)
    assert a["results"][0]["prd"] == b["results"][0]["prd"] > 0


@pytest.mark.parametrize("name", ["my_codec", "my_codec.py"])
def test_a_module_is_a_codec(trial, mine, name):
    found = json.loads(printed(f"bench trial.npz -m none --peers none --codec {name} --json"))
    assert [(r["name"], r["max_error"]) for r in found["results"]] == [("my_codec", 1.5)]


def test_names_stay_text_in_csv_and_table(run, trial, mine):
    Path("trial.npz").rename("@a\x1b.npz")
    line = "bench @a\x1b.npz -m lossless --peers none --codec my_codec:both"
    rows = list(csv.DictReader(printed(line + " --csv").splitlines()))
    assert [row["name"] for row in rows] == ["lossless", "'=1+1", "[2Jbad"]
    assert [row["status"] for row in rows] == ["ok", "ok", "failed"]
    assert rows[2]["reason"].startswith("'@a")
    table = printed(line)
    assert "\x1b" not in table and "\\x1b[2Jbad: failed" in table
    assert "against 12 bits a sample" in table


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--peers mp3", "unknown peer"),
        ("-m prd", "needs a number"),
        ("-m max-error:2", "needs a unit"),
        ("--start 5", "no samples"),
        ("--start 1 --stop 1", "before stop"),
        ("--codec no_such_codec", "No module named"),
        ("--codec my_codec:io", "no encode and decode"),
        ("--codec my_codec --codec my_codec", "rename"),
        ("--report trial.npz --force", "must end in .html"),
        ("--report a.html --show mp3", "not among"),
        ("absent.edf", "absent.edf"),
    ],
)
def test_bad_input_is_named(run, trial, mine, options, cause):
    assert cause in run(f"bench trial.npz --peers none {options}", status=1)
