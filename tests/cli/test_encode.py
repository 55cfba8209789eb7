import json
from pathlib import Path

import numpy as np
import pytest

from emgcodec.jobs.losses import Losses
from tests.formats.samples import emg, prd


def decoded(run, name="trial.npz.emgc"):
    run(f"decode {name} -o out.npz --force")
    with np.load("out.npz") as archive:
        return archive["samples"]


def test_lossy_encode_reports_what_a_decode_gives(run, trial):
    text = run("encode trial.npz")
    size, loss = Path("trial.npz.emgc").stat().st_size, prd(trial, decoded(run))
    assert f"{size:,} bytes, {8 * size / trial.size:.2f} bits a sample" in text
    assert f"lossy (acelp): PRD {loss.mean():.2f}%" in text
    report = json.loads(run("encode trial.npz --force --json"))
    assert [channel["prd"] for channel in report["channels"]] == pytest.approx(loss)


def test_lossless_encode_says_nothing_of_loss(run, trial):
    assert "lossy" not in run("encode trial.npz -m lossless")
    np.testing.assert_array_equal(decoded(run), trial)


@pytest.mark.parametrize("channels", ["b,c", "1-2", "c, 1"])
def test_only_the_named_channels_lose_anything(run, trial, channels):
    assert "kept exact: a" in run("encode trial.npz --channels", channels)
    assert (prd(trial, decoded(run)) > 0).tolist() == [False, True, True]


def test_counters_and_triggers_stay_exact_but_sparse_emg_does_not(run):
    rows, noise = np.arange(2000), emg(2000)[:, 0]
    columns = {
        "count": rows % 16,
        "clock": np.cumsum(1 + rows % 3),
        "pulse": rows % 100 == 0,
        "stage": rows // 50 * 7 % 23,
        "EMG_Trigger": noise,
        "burst": noise * (rows < 100),
        "lateral_eventer": noise,
    }
    np.savez("x.npz", samples=np.column_stack([*columns.values()]), fs=1000, channels=[*columns])
    channels = json.loads(run("encode x.npz --json"))["channels"]
    assert [c["name"] for c in channels if c["mode"] == "acelp"] == ["burst", "lateral_eventer"]


def test_nothing_is_overwritten_without_force_and_inputs_never(run, trial):
    original = Path("trial.npz").read_bytes()
    Path("trial.npz.emgc").write_text("precious")
    assert "--force" in run("encode trial.npz", status=1)
    assert Path("trial.npz.emgc").read_text() == "precious"
    Path("alias").hardlink_to("trial.npz")
    assert "is an input" in run("encode trial.npz -o alias --force", status=1)
    run("encode trial.npz --force")
    assert "--force" in run("decode trial.npz.emgc", status=1)
    assert Path("trial.npz").read_bytes() == original


def test_a_failure_leaves_the_old_output_and_no_draft(run, trial, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    Path("trial.npz.emgc").write_text("old")
    monkeypatch.setattr(Losses, "add_block", full_disk)
    assert "trial.npz.emgc: No space" in run("encode trial.npz --force", status=1)
    assert Path("trial.npz.emgc").read_text() == "old"
    assert len(list(Path().iterdir())) == 2


def test_a_name_taken_during_the_work_is_not_overwritten(run, trial, monkeypatch):
    monkeypatch.setattr(Losses, "add_block", lambda *_: Path("out").write_text("theirs"))
    assert "--force" in run("encode trial.npz -o out", status=1)
    assert Path("out").read_text() == "theirs"


def test_several_inputs_go_on_past_a_bad_one(run, trial):
    Path("out").mkdir()
    assert "missing.edf" in run("encode missing.edf trial.npz -o out", status=1)
    assert [path.name for path in Path("out").iterdir()] == ["trial.npz.emgc"]


def test_the_thread_count_does_not_change_the_file(run, trial):
    run("encode trial.npz -o one --threads 1")
    run("encode trial.npz -o three --threads 3")
    assert Path("one").read_bytes() == Path("three").read_bytes()
