import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import emgcodec
from emgcodec.cli import main
from emgcodec.container import ContainerReader, ContainerWriter
from tests.container import layout
from tests.container.files import file_of, noise, spec
from tests.formats.samples import emg


def run(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    return result.exit_code, result.output


@pytest.fixture
def packed(tmp_path):
    np.save(tmp_path / "a.npy", emg(3000, 2).astype("i2"))
    assert run("encode", tmp_path / "a.npy", "--fs", 1000, "-m", "lossless")[0] == 0
    return tmp_path / "a.npy.emgc"


def test_a_folder_gets_a_verdict_for_each_file(packed, tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / "b/lossy.emgc").write_bytes(emgcodec.encode(noise(500), 1000))
    assert run("verify", tmp_path)[0] == 0
    (tmp_path / "b/cut.emgc").write_bytes(packed.read_bytes()[:-1])
    status, text = run("verify", tmp_path, tmp_path / "missing.emgc", "--json")
    found = [(Path(f["path"]).stem, f["ok"], f["hash_checked"]) for f in json.loads(text)["files"]]
    assert status == 1
    assert found == [
        ("a.npy", True, True),
        ("cut", False, False),
        ("lossy", True, False),
        ("missing", False, False),
    ]


def test_a_folder_with_nothing_to_check_fails(tmp_path):
    assert run("verify", tmp_path)[0] == 1


def test_damage_to_any_record_fails(packed):
    parts = layout.split(packed.read_bytes())
    for number, part in enumerate(parts):
        changed = part[:-5] + bytes([part[-5] ^ 1]) + part[-4:]
        packed.write_bytes(b"".join([*parts[:number], changed, *parts[number + 1 :]]))
        status, text = run("verify", packed)
        assert status == 1 and "a.npy.emgc" in text and "unexpected" not in text


def test_other_samples_under_good_checksums_fail_the_hash(packed):
    reader = ContainerReader(packed.read_bytes(), threads=1)
    with packed.open("wb") as stream, ContainerWriter(stream, reader.header) as writer:
        for chunk in reader.source_chunks():
            writer.write_source(chunk)
        writer.write(0, reader.read(0)[::-1])
    status, text = run("verify", packed)
    assert status == 1 and "hash" in text


def test_a_block_that_does_not_decode_fails(packed):
    head = layout.split(file_of([spec("x")], [noise(1)]))[0]
    packed.write_bytes(layout.build(head[6:-4], [layout.block(0, [1, 2], samples=2)]))
    assert run("verify", packed)[0] == 0
    packed.write_bytes(layout.build(head[6:-4], [layout.block(0, [1, 2], samples=3)]))
    assert run("verify", packed)[0] == 1
