import os
import time
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec.codecs.modes import parse_mode
from emgcodec.jobs import executors
from emgcodec.jobs.encoding import Options
from emgcodec.jobs.folders import encode_many
from tests.formats.samples import emg

NAMES = ["a.npy", "day 1/a.npy", "day 1/deep/b.npy"]


def samples(seed, length=1000):
    return emg(length, 2, seed=seed).astype("i2")


@pytest.fixture
def lab(tmp_path):
    for seed, name in enumerate(NAMES):
        (tmp_path / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        np.save(tmp_path / "lab" / name, samples(seed))
    return tmp_path / "lab"


def encode(lab, out=None, mode="lossless", jobs=1, **options):
    inputs = lab if isinstance(lab, list) else [lab]
    return encode_many(inputs, out, Options(parse_mode(mode), fs=1000, **options), jobs)


def statuses(summary):
    return [outcome.status for outcome in summary.outcomes]


def files(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_tree_is_mirrored_past_bad_and_unknown_files(lab, tmp_path, jobs):
    (lab / "bad.npy").symlink_to("nowhere")
    (lab / "loop").symlink_to(lab)
    (lab / "notes.docx").write_text("no signal")
    summary = encode(lab, tmp_path / "out", jobs=jobs)
    assert statuses(summary) == ["encoded", "failed", "encoded", "encoded", "skipped", "skipped"]
    assert summary.exit_status == 1 and "bad.npy" in summary.outcomes[1].message
    assert files(tmp_path / "out") == [f"{name}.emgc" for name in NAMES]
    for seed, name in enumerate(NAMES):
        data = (tmp_path / "out" / f"{name}.emgc").read_bytes()
        assert np.array_equal(emgcodec.decode(data), samples(seed))


@pytest.mark.parametrize("out", [None, "packed"])
def test_a_second_run_redoes_only_what_is_damaged_or_out_of_date(lab, out):
    out = out and lab / out
    targets = [outcome.output for outcome in encode(lab, out).outcomes]
    again = encode(lab, out)
    assert statuses(again) == ["done"] * 3 and again.exit_status == 0
    data = bytearray(targets[0].read_bytes())
    data[len(data) // 2] ^= 1
    targets[0].write_bytes(data)
    np.save(lab / NAMES[1], samples(9))
    os.utime(targets[1], (0, 0))
    assert statuses(encode(lab, out)) == ["encoded", "encoded", "done"]
    assert np.array_equal(emgcodec.decode(targets[1].read_bytes()), samples(9))
    assert statuses(encode(lab, out, force=True)) == ["encoded"] * 3


@pytest.mark.parametrize(
    ("first", "second"),
    [("lossless", "acelp"), ("acelp", "lossless"), ("max-error:2", "max-error:3")],
)
def test_an_output_in_another_mode_is_neither_done_nor_overwritten(lab, first, second):
    target = encode(lab, mode=first).outcomes[0].output
    before = target.read_bytes()
    summary = encode(lab, mode=second)
    assert statuses(summary) == ["failed"] * 3 and "--force" in summary.outcomes[0].message
    assert target.read_bytes() == before
    assert statuses(encode(lab, mode=first)) == ["done"] * 3


def test_a_namesake_of_an_encoded_file_is_not_taken_for_done(lab, tmp_path):
    one, other = lab / NAMES[0], lab / NAMES[1]
    assert statuses(encode([one, one, other], tmp_path / "out")) == ["encoded", "failed"]
    assert statuses(encode([other], tmp_path / "out")) == ["failed"]


def test_several_folders_keep_their_names(lab, tmp_path):
    encode([lab / "day 1", lab / "a.npy"], tmp_path / "out")
    assert files(tmp_path / "out") == [f"{name}.emgc" for name in NAMES]


def test_nothing_to_encode_is_no_success(tmp_path):
    assert encode(tmp_path).exit_status == 1


def test_a_records_signal_file_goes_with_its_header(tmp_path):
    (tmp_path / "r.hea").write_text("r 2 1000 1000\nr.dat 16 200/mV\nr.dat 16 200/mV\n")
    samples(0).astype("<i2").tofile(tmp_path / "r.dat")
    assert statuses(encode(tmp_path)) == ["encoded"]
    assert files(tmp_path) == ["r.dat", "r.hea", "r.hea.emgc"]
    assert statuses(encode(tmp_path)) == ["done"]


def test_a_process_that_dies_costs_only_its_own_item():
    items = ["1", "__import__('os')._exit(1)", "3", "4"]
    results = dict(executors.in_processes(eval, items, jobs=2))
    assert [results[item] for item in items] == [1, None, 3, 4]


def stall_one_file(marker):
    """Make a worker hang with its next output written but unnamed, and leave its process id."""
    fsync = os.fsync

    def stalled(descriptor):
        if list(Path(marker).parent.glob("out/**/.*.part")):
            Path(marker + "~").write_text(str(os.getpid()))
            Path(marker + "~").rename(marker)
            time.sleep(60)
        fsync(descriptor)

    os.fsync = stalled


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_cluster_finishes_though_a_worker_is_killed(lab, tmp_path):
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    for seed in range(8):
        np.save(lab / f"more{seed}.npy", samples(seed))
    marker, killed = tmp_path / "pid", []

    def kill_the_stalled_worker(outcome):
        deadline = time.monotonic() + 30
        while not killed and time.monotonic() < deadline:
            time.sleep(0.02)
            if marker.exists():
                killed.append(int(marker.read_text()))
                psutil.Process(killed[0]).kill()

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", local_directory=tmp_path, **quiet
    ) as cluster:
        with distributed.Client(cluster) as client:
            client.run(stall_one_file, str(marker), workers=[min(client.nthreads())])
        options, address = Options(parse_mode("lossless"), fs=1000), cluster.scheduler_address
        summary = encode_many([lab], tmp_path / "out", options, 1, address, kill_the_stalled_worker)
    assert killed and summary.exit_status == 0 and summary.encoded == 11
    assert files(tmp_path / "out") == [f"{name}.emgc" for name in files(lab)]
    for outcome in summary.outcomes:
        assert np.array_equal(emgcodec.decode(outcome.output.read_bytes()), np.load(outcome.input))
