"""An output is no more readable than its source, and its name is synced to disk."""

import os
import stat
import sys
from pathlib import Path

import numpy as np
import pytest

from emgcodec.cli import pipes
from emgcodec.jobs import output
from tests.formats.samples import emg

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permission bits")


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


@pytest.mark.parametrize(
    ("source", "expected"), [(0o600, 0o600), (0o440, 0o640), (0o666, 0o644), (0o755, 0o644)]
)
def test_encode_and_decode_pass_the_permissions_on(run, trial, source, expected):
    Path("trial.npz").chmod(source)
    run("encode trial.npz -m lossless")
    run("decode trial.npz.emgc -o back.npz")
    run("decode trial.npz.emgc -o back.edf")
    assert {mode(name) for name in ("trial.npz.emgc", "back.npz", "back.edf")} == {expected}


@pytest.mark.parametrize(
    "line",
    [
        "analyze trial.npz -o out.csv",
        "analyze trial.npz --plot out.png",
        "compare public.npz trial.npz --report out.html",
        "bench . --modes lossless --peers xz --report out.html",
    ],
)
def test_reports_are_as_private_as_their_most_private_source(run, trial, line):
    Path("public.npz").write_bytes(Path("trial.npz").read_bytes())
    Path("trial.npz").chmod(0o600)
    run(line)
    assert mode(line.split()[-1]) == 0o600


def test_a_private_companion_makes_every_output_private(run):
    Path("r.hea").write_text("r 1 1000 2000\nr.dat 16 200/mV 16 0 0 0 0 EMG\n")
    emg(2000).astype("<i2").tofile("r.dat")
    Path("r.dat").chmod(0o600)
    Path("back").mkdir()
    run("encode r.hea -m lossless")
    run("decode r.hea.emgc -o back")
    run("compare r.hea r.hea --report r.html")
    assert {mode(name) for name in ("r.hea.emgc", "back/r.hea", "back/r.dat", "r.html")} == {0o600}


def test_the_temporary_file_is_private_before_its_first_byte(tmp_path):
    source = tmp_path / "source"
    source.touch(0o600)
    with output.created(tmp_path / "out", False, [source]) as stream:
        assert stat.S_IMODE(os.fstat(stream.fileno()).st_mode) == 0o600


@pytest.mark.parametrize(("granted", "expected"), [(0o640, 0o600), (0o604, 0o600), (0o644, 0o644)])
def test_another_group_gains_nothing(tmp_path, granted, expected):
    class OfAnotherGroup(type(tmp_path)):
        def stat(self, **_):
            group = tmp_path.stat().st_gid + os.getegid() + 1
            return os.stat_result((granted, 0, 0, 1, 0, group, 0, 0, 0, 0))

    with output.created(tmp_path / "out", False, [OfAnotherGroup(tmp_path / "source")]):
        pass
    assert [mode(path) for path in tmp_path.iterdir()] == [expected]


def test_a_redirected_file_passes_its_permissions_on(tmp_path, monkeypatch):
    source = tmp_path / "source"
    source.touch(0o600)
    with source.open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert mode(pipes.receive(tmp_path)) == 0o600


@pytest.fixture
def synced(monkeypatch):
    """What each folder held when it was last synced, by its inode."""
    listings, fsync = {}, os.fsync

    def watched(descriptor):
        if stat.S_ISDIR((status := os.fstat(descriptor)).st_mode):
            listings[status.st_ino] = os.listdir(descriptor)  # noqa: PTH208
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watched)
    return lambda path: Path(path).name in listings.get(Path(path).parent.stat().st_ino, ())


def test_a_folder_is_synced_once_the_output_has_its_name(run, trial, synced):
    run("encode trial.npz -m lossless")
    assert synced("trial.npz.emgc")
    run("decode trial.npz.emgc -o back.csv")
    assert synced("back.csv")


def test_a_mirrored_tree_keeps_its_permissions_and_is_synced(run, synced):
    Path("in/patients").mkdir(0o700, parents=True)
    np.savez("in/patients/a.npz", samples=emg(500), fs=1000)
    Path("in/patients/a.npz").chmod(0o640)
    run("encode in -o out -m lossless --jobs 1")
    made = ["out", "out/patients", "out/patients/a.npz.emgc"]
    assert list(map(mode, made)) == [0o755, 0o700, 0o640]
    assert all(map(synced, made))
