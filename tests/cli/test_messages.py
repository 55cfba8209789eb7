import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("encode x.npy", 1, "--fs"),
        ("encode x.npy --fs nan", 1, "sampling rate"),
        ("encode x.npy --fs fast", 2, "--fs"),
        ("encode missing.npy", 1, "missing.npy: No such file"),
        ("encode x.ogg", 1, ".edf"),
        ("encode trial.npz -m mp3", 1, "acelp"),
        ("encode trial.npz --channels 3", 1, "a, b, c"),
        ("encode trial.npz -o no/x.emgc", 1, "no folder"),
        ("encode trial.npz x.npy -o both.emgc", 1, "folder"),
        ("encode x.emgc", 1, "decode it first"),
        ("decode trial.npz", 1, "trial.npz"),
        ("decode x.emgc -o y.ogg", 1, ".csv"),
        ("decode x.emgc --start 5", 1, "2 s"),
        ("decode x.emgc --start 1 --stop 1", 1, "--stop"),
        ("compare x.npy x.npy", 1, "--fs"),
        ("simulate --grid 8", 2, "8x8"),
        ("simulate --mvc 150", 1, "100"),
    ],
)
def test_an_error_is_one_line_that_names_its_cause(run, trial, line, status, cause):
    np.save("x.npy", trial)
    Path("x.ogg").write_text("?")
    run("encode trial.npz -m lossless -o x.emgc")
    (message,) = run(line, status=status).splitlines()
    assert message.startswith("error: ")
    assert cause in message


def test_names_are_printed_as_plain_text(run, trial):
    np.savez("x.npz", samples=trial[:, :2], fs=1000, channels=["[bold]a\x1b]0;b\x07", "c\nd"])
    for text in (
        run("info x.npz"),
        run("compare x.npz x.npz"),
        run("encode x.npz --channels 1"),
        run("encode x.npz --force --channels z", status=1),
    ):
        assert r"[bold]a\x1b]0;b\x07" in text


def test_help_loads_no_job_and_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "emgcodec", "encode", "--help"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "--effort" in result.stdout
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "rich", "emgcodec.jobs", "emgcodec.formats"}
