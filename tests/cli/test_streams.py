"""Pipes, terminals, full disks, damage and folders."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyedflib
import pytest

from emgcodec import metrics
from emgcodec.formats.common import base
from emgcodec.jobs import storing
from tests.formats.samples import emg, write_edf

ROOT = Path(__file__).resolve().parents[2]


def spawn(line, data=b"", **settings):
    return subprocess.run(
        [sys.executable, "-m", "emgcodec", *line.split()],
        input=data,
        env={**os.environ, "PYTHONPATH": str(ROOT), "TERM": "xterm"},
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **settings},
    )


@pytest.fixture
def edf(run):
    return write_edf(Path("x.edf"), {"EMG": (1000, emg(90_000).ravel())}, [(1, "lift")])


def test_pipes_carry_data_and_nothing_else(edf):
    packed = spawn("encode - -m lossless", edf.read_bytes())
    assert b"- -> -" in packed.stderr
    unpacked = spawn("decode - --json", packed.stdout)
    assert unpacked.stdout == edf.read_bytes()
    assert json.loads(unpacked.stderr)["verified"]
    cut = spawn("decode -", packed.stdout[:-99])
    assert (cut.returncode, cut.stdout) == (1, b"")
    assert cut.stderr.startswith(b"error: stdin: ")


def test_a_terminal_gets_a_progress_bar(edf):
    ours, theirs = pytest.importorskip("pty").openpty()
    assert spawn("encode x.edf -m lossless", stderr=theirs).returncode == 0
    os.set_blocking(ours, False)
    assert b"encoding x.edf" in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("line", ["encode x.edf -m lossless -o y", "decode x.edf.emgc -o y.edf"])
def test_a_full_disk_leaves_nothing(run, edf, line):
    resource = pytest.importorskip("resource")
    run("encode x.edf -m lossless")
    limit = (resource.RLIMIT_FSIZE, (20_000, 20_000))
    result = spawn(line, preexec_fn=lambda: resource.setrlimit(*limit))
    assert result.returncode == 1
    assert result.stderr.startswith(b"error: y")
    assert sorted(os.listdir()) == ["x.edf", "x.edf.emgc"]  # noqa: PTH208


def test_ctrl_c_leaves_nothing(run, edf, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(storing, "_group_chunks", interrupt)
    run("encode x.edf -m lossless", status=1)
    assert list(Path().iterdir()) == [edf]


def test_salvage_restores_around_a_damaged_block(run, edf):
    run("encode x.edf -m lossless")
    data = bytearray(Path("x.edf.emgc").read_bytes())
    data[len(data) // 2] ^= 1
    Path("y.edf.emgc").write_bytes(data)
    (lost,) = json.loads(run("decode y.edf.emgc --salvage --json"))["lost"]
    assert 0 < lost["start"] < lost["stop"] < 90
    before, after = (pyedflib.highlevel.read_edf(n, digital=True) for n in ("x.edf", "y.edf"))
    before[0][0][round(1000 * lost["start"]) : round(1000 * lost["stop"])] = 0
    np.testing.assert_array_equal(after[0], before[0])
    assert after[2] == before[2]

    Path("z.edf.emgc").write_bytes(data[: len(data) // 2])
    assert ".csv" in run("decode z.edf.emgc --salvage", status=1)
    assert "to 90 s of EMG" in run("decode z.edf.emgc --salvage -o z.edf")


def test_a_folder_ends_with_a_summary_and_a_truthful_status(run, edf):
    Path("lab/day").mkdir(parents=True)
    assert "no recording" in run("encode lab", status=1)
    edf.rename("lab/day/x.edf")
    Path("lab/bad.edf").write_text("?")
    assert "0 already done, 0 skipped, 1 failed" in run("encode lab -o out --jobs 1", status=1)
    Path("lab/bad.edf").unlink()
    assert json.loads(run("encode lab -o out --json"))["done"] == 1
    assert Path("out/day/x.edf.emgc").exists()


def test_compare_in_pieces_measures_as_the_library_does_at_once(run, monkeypatch):
    x = emg(5300, 2)
    x[1000:2000] = 0
    y = x + emg(5300, 2, scale=20, seed=1)
    np.save("x.npy", x)
    np.save("y.npy", y)
    run("encode y.npy --fs 1000 -m lossless")
    monkeypatch.setattr(base, "_PIECE_SAMPLES", 700)
    rows = json.loads(run("compare x.npy y.npy.emgc --json"))["channels"]
    for key, expected in metrics.compare(x, y, 1000).items():
        assert [row[key] for row in rows] == pytest.approx(expected)
