import json
import signal as signals
import subprocess
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner

import emgcodec
from emgcodec.cli import main
from emgcodec.formats import edf
from emgcodec.formats.common.base import Export
from emgcodec.transport import Receiver, Sender
from tests.transport import rig
from tests.transport.rig import FS, send, signal, stored, until

RAW = "--raw-type int16 --raw-channels 2 --fs 1000 -m lossless"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0, **options):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False, **options)
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture
def trial(tmp_path):
    x = signal(2000, 3)
    channels = [
        emgcodec.Channel("EMG left", FS, x[:, 0], "uV", 0.5),
        emgcodec.Channel("EMG right", FS, x[:, 1], "mV", 0.001),
        emgcodec.Channel("Force", FS / 2, x[::2, 2], "N"),
    ]
    with (tmp_path / "trial.edf").open("w+b") as file:
        edf.FORMAT.export(Export.of(channels, ".edf"), file)
    return emgcodec.read(tmp_path / "trial.edf").channels


def test_a_file_is_sent_within_a_bound_in_physical_units(run, trial, receiver, inbox):
    output = run(f"send trial.edf {receiver.url} -m max-error:3uV --pace max")
    assert "sending EMG left, EMG right at 1000 Hz, lossy" in output
    assert "not sent: Force" in output
    (path,) = inbox.glob("*.emgc")
    got = emgcodec.read(path).channels
    for old, new, bound in zip(trial[:2], got, (3, 0.003), strict=True):
        assert (new.name, new.unit) == (old.name, old.unit)
        assert 0 < np.abs(new.physical() - old.physical()).max() <= bound * (1 + 1e-9)
    run(f"decode {path} -o back.edf")
    assert "EMG right" in run(f"compare back.edf {path}")


def test_mixed_rates_name_the_flag(run, trial, receiver, inbox):
    assert "--channels" in run(f"send trial.edf {receiver.url} -m lossless", status=1)
    line = f"send trial.edf {receiver.url} -m lossless --channels Force --pace max --json"
    result = json.loads(run(line))
    assert (result["channels"], result["samples"]) == (["Force"], 1000)
    np.testing.assert_array_equal(stored(inbox, f"{result['name']}.emgc")[:, 0], trial[2].samples)


def test_a_file_goes_at_its_true_pace_by_default(run, receiver):
    np.save("short.npy", signal(700))
    began = time.monotonic()
    run(f"send short.npy {receiver.url} --fs 1000")
    assert time.monotonic() - began >= 0.7


def test_raw_input_reports_a_partial_sample(run, receiver, inbox):
    data = signal().astype(">i2").tobytes() + b"abc"
    output = run(f"send - {receiver.url} {RAW} --raw-type int16be", input=data)
    assert "3 byte(s) at the end" in output
    np.testing.assert_array_equal(stored(inbox), signal())
    assert "--raw-type" in run(f"send - {receiver.url}", status=1, input=data)


def test_the_token_comes_from_a_file_or_the_environment(run, tmp_path, inbox):
    (tmp_path / "token").write_text("made-up\n")
    data = signal().tobytes()
    with Receiver(inbox, port=0, token="made-up") as receiver:
        line = f"send - {receiver.url} {RAW}"
        run(f"{line} --token-file token", input=data)
        run(line, input=data, env={"EMGCODEC_TOKEN": "made-up"})
        assert "token is wrong or missing" in run(line, status=1, input=data)
    assert receiver.finished == 2
    np.testing.assert_array_equal(stored(tmp_path, "undelivered-*.emgc")[:160], signal(160))


def test_piped_samples_leave_at_once_and_a_signal_finishes_the_recording(tmp_path, inbox):
    x, got = signal(200), []
    with Receiver(inbox, port=0, on_samples=lambda *call: got.append(call)) as receiver:
        line = [*rig.COMMAND, "send", "-", receiver.url, *RAW.split(), "--rescue", str(tmp_path)]
        with subprocess.Popen(line, stdin=subprocess.PIPE, bufsize=0) as process:
            process.stdin.write(x.tobytes())
            until(lambda: got)
            process.send_signal(signals.SIGINT)
            assert process.wait(30) == 0
    np.testing.assert_array_equal(stored(inbox), x)


@pytest.mark.parametrize("form", ["raw", "json"])
def test_receive_writes_samples_to_standard_output(inbox, form):
    x = signal()
    with rig.receiver_process(inbox, "--stdout", form, "--count", "1") as (process, port):
        name = send(f"ws://127.0.0.1:{port}", x)
        out, err = process.communicate(timeout=30)
    if form == "raw":
        assert out == x.astype("<i2").tobytes()
    else:
        rows = [row for line in out.splitlines() for row in json.loads(line)["samples"]]
        assert rows == x.tolist()
    last = [e for e in map(json.loads, err.splitlines()) if e["event"] == "status"][-1]
    assert (last["name"], last["state"], last["samples"]) == (name, "finished", len(x))
    assert (last["bits_per_second"] > 0, 0 <= last["delay"] < 30, last["gaps"]) == (True, True, 0)


def test_receive_stops_cleanly_with_its_output_blocked(inbox, relay):
    x = signal(32_000)  # more than a pipe holds
    with rig.receiver_process(inbox, "--stdout", "raw") as (process, relay.target):
        sender = Sender(relay.url, FS, 2, "lossless", give_up=30, rescue=None)
        sender.write(x)
        until(lambda: sender.acknowledged == len(x))
        relay.target = None
        process.terminate()
        assert process.wait(30) == 0
    np.testing.assert_array_equal(stored(inbox, "*.partial.emgc"), x)
    with Receiver(inbox, port=0) as receiver:
        relay.target = receiver.port
        sender.close()
    np.testing.assert_array_equal(stored(inbox), x)


def test_a_missing_library_gives_its_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "websockets.asyncio.server", None)
    assert 'pip install "emgcodec[live]"' in run("receive inbox --port 0", status=1)
