"""`lossless` gives every byte back, whatever the file and whatever goes wrong in its format."""

import dataclasses
import json
import lzma
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec.container import ContainerReader, ContainerWriter, source_records
from emgcodec.formats import npy, registry
from tests.formats.samples import emg


def comes_back(run, name, *flags):
    report = json.loads(run(f"encode {name} -m lossless --json", *flags))
    Path("back").mkdir()
    assert "hash checked" in run(f"decode {report['output']} -o back")
    for each in [report["input"], *report["companions"]]:
        assert Path("back", each).read_bytes() == Path(each).read_bytes()
    return report


def with_preface(path, **changes):
    """Rewrite a file whose checksums hold, with other facts about its source."""
    with ContainerReader(Path(path).read_bytes()) as reader, Path(path).open("wb") as stream:
        preface = source_records.Preface.read(reader.source_chunks())
        with ContainerWriter(stream, reader.header) as writer:
            changed = dataclasses.replace(preface, **changes)
            for record in [*changed.records(), *list(reader.source_chunks())[1:]]:
                writer.write_source(record)
            writer.write(0, reader.read(0))


@pytest.fixture
def samples(run):
    samples = emg(4000, 2).astype("<i2")
    np.save("x.npy", samples)
    return samples


@pytest.fixture
def record(run, samples):
    samples.tofile("r.dat")
    lines = [f"r.dat 16 200/mV 16 0 0 0 0 EMG{number}\n" for number in (1, 2)]
    Path("r.hea").write_text("r 2 1000 4000\n" + "".join(lines))


@pytest.mark.parametrize("name", ["x.edf", "x.acq", "x.mat", "x.unheard-of", "x"])
@pytest.mark.parametrize("content", [b"", b"\x01\x02 not a recording" * 50], ids=["empty", "junk"])
def test_what_cannot_be_parsed_is_stored_as_bytes(run, name, content):
    Path(name).write_bytes(content)
    report = comes_back(run, name)
    assert "could not use signal coding" in report["notes"][0]
    assert "cannot be read" in run(f"info {name}.emgc")
    run(f"encode {name} --force", status=1)


@pytest.mark.parametrize("join", [lambda _, stream: stream.write(b"?"), lambda *_: 1 / 0])
def test_a_fault_in_a_format_loses_nothing(run, samples, monkeypatch, join):
    monkeypatch.setattr(registry, "FORMATS", (dataclasses.replace(npy.FORMAT, join=join),))
    assert comes_back(run, "x.npy", "--fs", "1000")["stored"] == "bytes"


def test_plain_bytes_win_where_smaller_and_still_give_signals(run, samples):
    repeated = np.tile(samples[:1000], (30, 1))
    np.save("x.npy", repeated)
    report = comes_back(run, "x.npy", "--fs", "1000")
    assert report["stored"] == "bytes"
    assert report["output_bytes"] < len(lzma.compress(Path("x.npy").read_bytes())) + 100
    channel = emgcodec.read("x.npy.emgc").channels[1]
    assert (channel.fs, channel.samples.tolist()) == (1000, repeated[:, 1].tolist())
    run("decode x.npy.emgc -o part.npy --start 1.5 --stop 2 --channels 1")
    np.testing.assert_array_equal(np.load("part.npy"), repeated[1500:2000, 1:])
    assert json.loads(run("compare x.npy x.npy.emgc --json"))["mean"]["prd"] == 0
    assert "30,000" in run("info x.npy.emgc")


def test_a_long_remainder_comes_back(run, monkeypatch):
    monkeypatch.setattr(source_records, "CHUNK_BYTES", 1000)
    Path("x.log").write_bytes(bytes(7000) + np.random.default_rng(0).bytes(3000) + b"ab" * 999)
    assert comes_back(run, "x.log")["output_bytes"] < 4000


def test_the_hash_costs_little_and_is_checked(run, samples):
    report = comes_back(run, "x.npy", "--fs", "1000")
    assert report["output_bytes"] < len(emgcodec.encode(samples, 1000, mode="lossless")) + 40
    with_preface("x.npy.emgc", digests=[bytes(16)])
    assert "hash" in run("decode x.npy.emgc -o y.npy", status=1)
    assert not Path("y.npy").exists()


def test_raw_hints_win_over_the_name(run, samples):
    samples.tofile("x.edf")
    flags = ["--raw-type", "int16", "--raw-channels", "2", "--fs", "1000"]
    assert comes_back(run, "x.edf", *flags)["stored"] == "file"
    read = emgcodec.read("x.edf", 1000, raw_type="int16", raw_channels=2)
    np.testing.assert_array_equal(read.channels[1].samples, samples[:, 1])


def test_content_tells_the_format_of_an_unknown_name(run, samples):
    Path("x.npy").rename("x.001")
    assert comes_back(run, "x.001", "--fs", "1000")["stored"] == "file"


def test_a_missing_or_wrong_hint_is_not_hidden_by_plain_bytes(run, samples, trial):
    assert "--fs" in run("encode x.npy -m prd:5", status=1)
    assert "--fs" in run("encode trial.npz -m lossless --fs 5", status=1)


@pytest.mark.parametrize("name", ["r.hea", "r.dat"])
def test_either_file_of_a_record_brings_both(run, record, name):
    report = comes_back(run, name)
    assert (report["output"], report["companions"]) == ("r.hea.emgc", ["r.dat"])


def test_a_malformed_record_keeps_its_companions(run, record):
    Path("r.hea").write_text("r two\nr.dat sixteen\n")
    assert comes_back(run, "r.dat")["companions"] == ["r.dat"]


def test_companions_keep_their_names_and_are_not_overwritten(run, record):
    run("encode r.hea -m lossless")
    assert "r.dat exists" in run("decode r.hea.emgc -o s.hea", status=1)
    assert not Path("s.hea").exists()
    assert "also wrote r.dat" in run("decode r.hea.emgc -o s.hea --force")
    assert "is an input" in run("encode r.hea -o r.dat --force", status=1)


@pytest.mark.parametrize("name", ["../escaped", "{}/escaped", "..", "a\\b", "c:x", ""])
def test_a_stored_name_never_leaves_the_output_folder(run, record, tmp_path, name):
    run("encode r.hea -m lossless")
    with_preface("r.hea.emgc", companions=[name.format(tmp_path)])
    Path("out").mkdir()
    assert "plain file name" in run("decode r.hea.emgc -o out --force", status=1)
    assert not [*Path("out").iterdir(), *tmp_path.glob("escaped")]


@pytest.mark.parametrize("flags", ["-m lossless", "-m max-error:0"])
def test_signals_alone_decode_by_conversion(run, samples, flags):
    from scipy.io import savemat

    savemat("x.mat", {"emg": samples, "fs": 1000.0, "patient": "Doe"}, do_compression=True)
    assert "--repack" in run("encode x.mat -m lossless -o whole.emgc")
    assert "only the signals" in run(f"encode x.mat {flags} --signals-only")
    assert ".edf" in run("decode x.mat.emgc --force", status=1)
    run("decode x.mat.emgc -o y.npy")
    np.testing.assert_array_equal(np.load("y.npy"), samples)
