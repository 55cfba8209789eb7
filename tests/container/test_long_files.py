import io
import subprocess
import sys
import time
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec import codecs
from emgcodec.container import ContainerReader, ContainerWriter, Header
from tests.container import layout
from tests.container.files import file_of, noise, spec

RECORDER = """
import itertools, sys, numpy as np, emgcodec
writer = emgcodec.Writer(sys.argv[1], fs=10, channels=2, mode="lossless")
for start in itertools.count(0, 50):
    writer.write(np.arange(2 * start, 2 * start + 100).reshape(-1, 2) ** 2 % 1009)
    print(start + 50, flush=True)
"""


def test_every_finished_block_survives_a_kill(tmp_path):
    command = [sys.executable, "-c", RECORDER, tmp_path / "day.emgc"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as child:
        lines = [child.stdout.readline() for _ in range(40)]
        child.kill()
        written = int((b"".join(lines) + child.stdout.read()).split()[-1])
    with emgcodec.Reader(tmp_path / "day.emgc") as reader:
        x = reader.read()
        assert not reader.complete
    assert len(x) >= written - written % 160 > 0
    assert np.array_equal(x, np.arange(x.size).reshape(-1, 2) ** 2 % 1009)


def test_a_stream_that_cannot_seek_is_not_held_in_memory():
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    x = noise(500)
    pipe = Pipe(file_of([spec()], [x], [bytes(1 << 20)] * 16))
    tracemalloc.start()
    try:
        with ContainerReader(pipe) as reader:
            assert np.array_equal(reader.read(0)[:, 0], x)
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()


class Holey(io.RawIOBase):
    """`head`, then `gap` bytes that must not be read, then `tail`."""

    def __init__(self, head, gap, tail):
        self.head, self.gap, self.tail, self.at = head, gap, tail, 0

    def seekable(self):
        return True

    def seek(self, offset, whence=0):
        self.at = offset + (len(self.head) + self.gap + len(self.tail) if whence else 0)
        return self.at

    def read(self, size):
        beyond = self.at - len(self.head) - self.gap
        data = self.head[self.at :][:size] if beyond < 0 else self.tail[beyond:][:size]
        assert len(data) == size
        return data


def test_offsets_and_positions_beyond_32_bits():
    head = layout.split(file_of([spec()], [noise(1)]))[0]
    count, samples, size = 1100, 1 << 22, 1 << 23
    v = layout.varint
    kind, body, fields = layout.block(count * samples, [5, -6, 7])
    entries = (b"B" + v(size) + v(0) + v(samples) + v(0)) * count + kind + v(len(body)) + fields
    tail = b""
    for letter, content in [(kind, body), (b"I", entries + v(len(entries))[::-1])]:
        framed = layout.SYNC + letter + v(len(content)) + content
        tail += framed + zlib.crc32(framed, zlib.crc32(head[:-4])).to_bytes(4, "little")
    with ContainerReader(Holey(head, count * (size + len(v(size)) + 7), tail)) as reader:
        assert min(reader.blocks[-1].offset, reader.blocks[-1].position) > 1 << 32
        assert reader.read(0, count * samples + 1).tolist() == [[-6], [7]]


@pytest.mark.parametrize("dtype", ["i2", "f8"])
def test_more_cores_do_not_mean_more_blocks_in_memory(monkeypatch, dtype):
    coded = []

    def slow(block, settings, workers):
        time.sleep(0.05)
        coded.append(block.shape[1])
        return 0, b""

    monkeypatch.setattr(codecs, "encode_block", slow)
    header, chunk = Header((spec(fs=2048.0, dtype=dtype),) * 64), np.zeros((34240, 64), dtype)
    with ContainerWriter(io.BytesIO(), header, threads=64) as writer:
        for written in range(1, 11):
            writer.write(0, chunk)
            assert written - len(coded) <= 3
    assert coded == [len(chunk)] * 10
