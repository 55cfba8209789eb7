"""A small file that claims a huge recording is refused, with its cause, in little memory."""

import io
import json
import os
import re
import subprocess
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec.codecs.coders import Coded
from emgcodec.container import ContainerReader, ContainerWriter, Header, expansion_limits
from emgcodec.errors import InputError
from tests.container import claims
from tests.container.files import file_of, spec
from tests.container.layout import build, varint

REBUILDING = ["decode {}", "verify {}"]
DECODING = [
    *REBUILDING,
    "decode {} --salvage -o out.edf",
    "compare {0} {0}",
    "analyze {}",
    "read()",
    "Reader(salvage)",
]
LAB_ENTRIES = [
    "read(fs)",
    "encode {} --fs 1000",
    "compare {0} {0} --fs 1000",
    "analyze {} --fs 1000",
]


def chunk(*shape):
    head = b"".join(map(varint, [0, 2, 0, len(shape), *shape, *[0] * len(shape)])) + bytes(2)
    return claims.sized(head + zlib.crc32(head).to_bytes(4, "little"))


def _cases():
    """Yield (file name, bytes, entry points, words of the refusal)."""
    for name, (data, words) in claims.headers().items():
        arrays = [] if name == "files" else ["decode()"]  # which does not look at the source
        yield f"header-{name}.emgc", data, [*DECODING, *arrays, "Reader", "info {}"], words
    for name, (data, words) in claims.recordings().items():
        # Without a salvage, Reader gives the one block that the cut file does hold.
        entries = [*DECODING, "decode()"] + ["Reader"] * (name != "cut")
        yield f"{name}.emgc", data, entries, words
    for name, (data, words) in claims.sources().items():
        yield f"source-{name}.emgc", data, [*REBUILDING, "decode {} --salvage"], words
    for name, (data, words) in claims.labs().items():
        yield name, data, LAB_ENTRIES, words
    yield "padding", chunk(2**17, 2**17), ["chunk"], "too many"
    yield "empty", chunk(0, 2**63, 2**63), ["chunk"], "impossible shape"
    yield "24", b"", ["gap"], "too many.*conceal"
    yield "32", b"", ["gap"], "too long.*conceal"


CASES = {name: rest for name, *rest in _cases()}
OVERSTATED = claims.overstated()
PARTS = [
    "info flat.emgc",
    "decode flat.emgc --stop 2 -o a.npy",
    "decode cut.emgc --salvage --stop 2 -o b.npy",
]


def outcomes_in(folder):
    """One process does every job, since starting it takes longer than they do."""
    files = {**CASES, **OVERSTATED, "r.dat": [bytes(range(250)) * 8], "empty.dat": [b""]}
    for name, (data, *_) in files.items():
        (folder / name).write_bytes(data)
    jobs = [(entry, name) for name, (_, entries, _) in CASES.items() for entry in entries]
    jobs += [*(("read()", name) for name in OVERSTATED), *((line, "") for line in PARTS)]
    paths = os.pathsep.join([str(Path(emgcodec.__file__).parents[1]), *sys.path])
    done = subprocess.run(
        [sys.executable, "-W", "error", str(Path(__file__).with_name("capped.py"))],
        input=json.dumps(jobs),
        cwd=folder,
        env={**os.environ, "PYTHONPATH": paths, "MALLOC_ARENA_MAX": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return {(entry, name): rest for entry, name, *rest in map(json.loads, done.stdout.splitlines())}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set through Linux's /proc")
def test_claims_under_a_memory_cap(tmp_path):
    outcomes, wrong = outcomes_in(tmp_path), []
    for name, (data, entries, words) in CASES.items():
        assert len(data) < 3 << 20
        for entry in entries:
            verdict, text = outcomes[entry, name]
            if verdict != "refused" or not re.search(words, text):
                wrong.append(f"{name}, {entry}: {verdict}: {text}"[:250])
    assert not wrong, "\n".join(wrong)
    for name, (_, samples) in OVERSTATED.items():
        assert outcomes["read()", name] == ["done", samples], name
    assert [outcomes[line, ""][0] for line in PARTS] == ["done"] * len(PARTS)


def test_the_flat_blocks_are_valid():
    samples = emgcodec.decode(build(claims.header(claims.run()), [claims.flat()]))
    assert samples.shape == (2**22, 1) and (samples == 7).all()


@pytest.mark.parametrize(
    ("blocks", "payload", "declared"),
    [(5400, 2000, None), (2000, 1, None), (2, 10**6, 2048 * 3600)],
    ids=["a quiet day", "30 GB of flat samples", "sixteen seconds left of an hour"],
)
def test_real_use_is_within_the_limits(blocks, payload, declared):
    stream, header = io.BytesIO(), Header((spec(fs=2048, dtype="i4", length=declared),) * 128)
    with suppress(InputError), ContainerWriter(stream, header, background=False) as writer:
        for _ in range(blocks):
            writer.write_coded(0, 2**14 if declared else 2**15, Coded(0, bytes(payload)))
    reader = ContainerReader(stream, threads=1, salvage=bool(declared))
    assert reader.lengths == [declared or blocks * 2**15]
    expansion_limits.check_job(reader)


def test_the_most_channels_are_written_and_read():
    samples = np.zeros((0, 2**16), "i2")
    assert emgcodec.decode(emgcodec.encode(samples, 1000)).shape == samples.shape
    with pytest.raises(InputError, match="over the limit"):
        emgcodec.encode(np.zeros((0, 2**16 + 1)), 1000)


def test_a_writer_refuses_the_names_that_a_reader_would():
    with pytest.raises(InputError, match="over the limit"):
        file_of([spec("x" * 2**15)] * 2**10, [])
