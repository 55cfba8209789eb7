import pathlib
import zipfile

import numpy as np
import pytest

import emgcodec
from emgcodec.container import remainder
from emgcodec.errors import InputError
from emgcodec.formats.common import base
from emgcodec.jobs.decoding import Excerpt, decode_file
from tests import corpus
from tests.formats.samples import emg, encode, round_trip

X = emg(700, 3)


def corpus_fields(**changes):
    fields = {"samples": X.astype(np.int16), "fs": 1000.0, "adc_bits": 12, "gain": 0.5}
    return fields | {"unit": "uV", "channels": ["a", "bb", "c"]} | changes


def assert_same_archive(path, other):
    with np.load(path) as expected, np.load(other) as found:
        assert sorted(found.files) == sorted(expected.files)
        for key in expected.files:
            np.testing.assert_array_equal(found[key], expected[key], strict=True)


class Touches:
    """Creates a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return pathlib.Path.touch, (self.path,)


@pytest.mark.parametrize(
    "array",
    [X, X[:, 0], X[:, :1].astype("f4"), X.astype(">i2"), np.asfortranarray(X), X[:0], X[:1]],
    ids=["2-D", "1-D", "column", "big-endian", "Fortran", "empty", "one row"],
)
def test_npy_comes_back_byte_for_byte_across_pieces(tmp_path, monkeypatch, array):
    monkeypatch.setattr(base, "_PIECE_SAMPLES", 500)
    path = tmp_path / "x.npy"
    np.save(path, array)
    columns = [channel.samples for channel in emgcodec.read(path, fs=500).channels]
    np.testing.assert_array_equal(np.column_stack(columns).reshape(array.shape), array)
    assert round_trip(path, fs=500).output.read_bytes() == path.read_bytes()
    assert emgcodec.decode((tmp_path / "x.npy.emgc").read_bytes()).shape == array.shape


def test_npy_keeps_an_unusual_header_and_more_than_a_chunk_of_trailing_bytes(tmp_path):
    path = tmp_path / "x.npy"
    with path.open("wb") as stream:
        np.lib.format.write_array(stream, X, version=(2, 0))
        stream.write(b"trailer" * (remainder.CHUNK_BYTES // 6))
    assert round_trip(path, fs=500).output.read_bytes() == path.read_bytes()


def test_a_file_adds_only_a_few_bytes_to_its_array(tmp_path):
    samples = X[:, :1].astype(np.int16)
    bare = len(emgcodec.encode(samples, 1000.0))
    np.save(tmp_path / "x.npy", samples)
    fields = corpus_fields(samples=samples, gain=1.0, unit="count", channels=["emg"])
    np.savez(tmp_path / "x.npz", **fields)
    assert encode(tmp_path / "x.npy", "acelp", fs=1000).output_bytes <= bare + 4
    assert encode(tmp_path / "x.npz", "acelp").output_bytes <= bare + len("countemg") + 10


@pytest.mark.parametrize(
    ("array", "message"),
    [(X.T, "transposed"), (X[None], "samples, channels"), (X + 1j, "integers or floats")],
)
def test_arrays_that_are_no_recording(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=message):
        emgcodec.read(tmp_path / "x.npy", fs=1000)


@pytest.mark.parametrize("suffix", [".npy", ".npz"])
def test_cut_files_are_refused(tmp_path, suffix):
    path = tmp_path / f"x{suffix}"
    np.save(path, X) if suffix == ".npy" else np.savez(path, samples=X)
    whole = path.read_bytes()
    for size in (0, 7, 50, len(whole) - 30):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError):
            emgcodec.read(path, fs=1000)


def test_pickles_are_carried_but_never_loaded(tmp_path):
    pickled = np.array([Touches(tmp_path / "loaded")])
    np.save(tmp_path / "x.npy", pickled)
    with pytest.raises(InputError, match="pickled"):
        emgcodec.read(tmp_path / "x.npy", fs=1000)
    np.savez(tmp_path / "x.npz", **corpus_fields(channels=pickled, meta=pickled))
    decoded = round_trip(tmp_path / "x.npz").output
    with zipfile.ZipFile(tmp_path / "x.npz") as expected, zipfile.ZipFile(decoded) as found:
        assert found.read("meta.npy") == expected.read("meta.npy")
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    "fields",
    [
        corpus_fields(),
        corpus_fields(fs=1000, gain=[1.0, 2.0, 4.0], force=np.arange(9.0), note="left arm"),
        corpus_fields(channels=np.array([b"a", b"b", b"c"]), adc_bits=np.float32(12)),
        {"samples": X[:, 0], "fs": np.array([2048.0])},
    ],
)
def test_npz_keeps_its_keys_types_and_shapes(tmp_path, fields):
    np.savez(tmp_path / "x.npz", **fields)
    assert_same_archive(tmp_path / "x.npz", round_trip(tmp_path / "x.npz").output)


def test_npz_fields_describe_the_channels(tmp_path):
    np.savez(tmp_path / "x.npz", **corpus_fields())
    for path in (tmp_path / "x.npz", encode(tmp_path / "x.npz").output):
        channel = emgcodec.read(path).channels[1]
        assert (channel.name, channel.fs, channel.unit) == ("bb", 1000, "uV")
        np.testing.assert_array_equal(channel.physical(), X[:, 1].astype(np.int16) / 2)
        with pytest.raises(InputError, match="says 1000 Hz"):
            emgcodec.read(path, fs=999)


def test_encoded_arrays_decode_to_their_npy(tmp_path):
    array = X[:, 0].astype(">f4")
    (tmp_path / "x.emgc").write_bytes(emgcodec.encode(array, 1000, "lossless"))
    assert decode_file(tmp_path / "x.emgc", None, Excerpt()).output == tmp_path / "x.npy"
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), array, strict=True)


@corpus.needs_corpus
@pytest.mark.parametrize("path", corpus.recordings("paper"), ids=lambda path: path.stem)
def test_paper_clips_take_at_most_1_6_bits_a_sample(tmp_path, path):
    copy = tmp_path / path.name
    copy.write_bytes(path.read_bytes())
    assert encode(copy, "acelp").output.stat().st_size <= 3072
    assert_same_archive(path, round_trip(copy).output)
