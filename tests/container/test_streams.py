"""ContainerWriter and ContainerReader."""

import io
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from emgcodec import codecs
from emgcodec.container import ContainerReader, ContainerWriter, Header, decoders
from emgcodec.errors import CorruptDataError, InputError
from tests.container import layout
from tests.container.files import file_of, noise, spec


def written(header, x, chunk, threads):
    stream = io.BytesIO()
    with ContainerWriter(stream, header, threads=threads) as writer:
        writer.write_source(b"first")
        for start in range(0, len(x), chunk):
            buffer = x[start : start + chunk].copy()
            writer.write(0, buffer)
            buffer[:] = 0
        writer.write_source(b"last")
    return stream.getvalue()


@pytest.mark.parametrize("length", [None, 2000])
def test_chunks_and_threads_change_nothing(length):
    header, x = Header((spec(length=length),) * 3), noise(2000, 3)
    files = {written(header, x, chunk, n) for chunk in (7, 160, 161, 5000) for n in (1, 2, 4)}
    assert len(files) == 1
    assert np.array_equal(ContainerReader(files.pop()).read(0), x)


def test_a_file_passes_through_a_pipe():
    x = noise(1000, 2)
    out, into = os.pipe()

    def send():
        with os.fdopen(into, "wb") as pipe, ContainerWriter(pipe, Header((spec(),) * 2)) as writer:
            writer.write(0, x)

    with ThreadPoolExecutor(1) as pool, os.fdopen(out, "rb") as pipe:
        pool.submit(send)
        assert np.array_equal(ContainerReader(pipe).read(0), x)


def test_groups_and_source_chunks_come_back_with_their_sizes():
    signals = [noise(500), noise(70, dtype=">f4"), noise(500, seed=1)]
    sources = [b"header", b"", bytes(range(256))]
    data = file_of([spec(), spec(fs=1.5, dtype=">f4"), spec()], signals, sources, threads=2)
    with ContainerReader(io.BytesIO(data)) as reader:
        assert (reader.complete, reader.version, reader.size) == (True, 1, len(data))
        assert reader.lengths == [500, 70]
        chunks = list(reader.iter_blocks(0))
        assert [len(chunk) for chunk in chunks] == [160, 160, 160, 20]
        assert np.array_equal(np.concatenate(chunks), np.column_stack(signals[::2]))
        (floats,) = reader.iter_blocks(1)
        assert floats.dtype == ">f4" and np.array_equal(floats[:, 0], signals[1])
        assert list(reader.source_chunks()) == sources
        assert reader.source_bytes == 262
        blocks = layout.blocks(data)
        assert reader.payload_bytes == sum(len(block[-1]) for block in blocks)
        assert set(reader.coders) == {decoders.CODER_NAMES[block[3]] for block in blocks}


def test_every_range_around_the_block_edges_is_right():
    x = noise(500, 2)
    edges = [0, 1, 159, 160, 161, 320, 479, 480, 499, 500, 900]
    with ContainerReader(file_of([spec()] * 2, x.T), threads=2) as reader:
        for start in edges:
            for stop in edges[edges.index(start) :]:
                part = reader.read(0, start, stop)
                assert np.array_equal(part, x[start:stop])
                part[:] = -1  # must not reach a later read


@pytest.fixture
def decoded(monkeypatch):
    calls, decode_block = [], decoders.decode_block
    monkeypatch.setattr(decoders, "decode_block", lambda *a: calls.append(a) or decode_block(*a))
    return calls


def test_only_the_needed_blocks_are_decoded(decoded):
    reader = ContainerReader(file_of([spec()], [noise(3200)]))
    reader.read(0, 320, 640)
    assert len(decoded) == 2


def test_short_reads_in_sequence_decode_each_block_once(decoded):
    reader = ContainerReader(file_of([spec()], [noise(480)]))
    for start in range(0, 480, 30):
        reader.read(0, start, start + 30)
    assert len(decoded) == 3


def test_iterating_decodes_only_a_few_blocks_ahead(decoded):
    with ContainerReader(file_of([spec()], [noise(8000)]), threads=2) as reader:
        next(reader.iter_blocks(0))
    assert 1 <= len(decoded) <= 3


def test_the_writer_holds_only_a_few_blocks():
    stream = io.BytesIO()
    with ContainerWriter(stream, Header((spec(),)), threads=2) as writer:
        for count in range(1, 30):
            writer.write(0, noise(160))
            assert len(layout.blocks(stream.getvalue())) >= count - 2


def test_blocks_are_coded_at_the_same_time(monkeypatch):
    both, encode_block = threading.Barrier(2, timeout=20), codecs.encode_block

    def meet_then_encode(*arguments):
        both.wait()
        return encode_block(*arguments)

    monkeypatch.setattr(codecs, "encode_block", meet_then_encode)
    assert len(layout.blocks(file_of([spec(length=320)], [noise(320)], threads=2))) == 2


def test_a_declared_length_must_be_met_exactly():
    for length, message in [(9, "only 9"), (11, "more samples")]:
        with pytest.raises(InputError, match=message):
            file_of([spec(length=10)], [noise(length)])


def test_an_exception_leaves_the_file_without_an_index():
    stream = io.BytesIO()
    with pytest.raises(KeyError), ContainerWriter(stream, Header((spec(),))) as writer:
        writer.write(0, noise(200))
        raise KeyError
    with pytest.raises(CorruptDataError, match="cut short"):
        ContainerReader(stream.getvalue())


def test_a_file_that_lost_a_block_is_never_finished():
    class FailsOnce(io.BytesIO):
        full = False

        def write(self, data):
            if self.full:
                self.full = False
                raise OSError("disk full")
            return super().write(data)

    stream = FailsOnce()
    writer = ContainerWriter(stream, Header((spec(),)), threads=1)
    writer.write(0, noise(160))
    stream.full = True
    with pytest.raises(OSError, match="disk full"):
        writer.write(0, noise(160))
    with pytest.raises(InputError, match="earlier write failed"):
        writer.write(0, noise(160))
    writer.close()
    reader = ContainerReader(stream.getvalue(), allow_incomplete=True)
    assert (reader.complete, reader.lengths) == (False, [160])
