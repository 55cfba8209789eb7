"""emgcodec.Writer and emgcodec.Reader."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from tests.container.files import file_of, noise, spec


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trial.emgc"


def write(path, chunks, channels=1, fs=10, **options):
    with emgcodec.Writer(path, fs=fs, channels=channels, mode="lossless", **options) as writer:
        for chunk in chunks:
            writer.write(chunk)
    return path.read_bytes()


def test_seconds_and_channels_select_like_slices(path):
    x = noise(1000, 6, dtype=">i4")
    write(path, np.array_split(x, 7), channels=6)
    with emgcodec.Reader(path) as reader:
        assert (reader.complete, reader.duration, reader.rates) == (True, 100.0, [10.0] * 6)
        assert np.array_equal(reader.read(), x)
        part = reader.read(start=15.5, stop=48.1, channels=[5, 0, 5])
        assert part.dtype == x.dtype and np.array_equal(part, x[155:481, [5, 0, 5]])
        assert np.array_equal(
            reader.read(start=90, stop=np.inf, channels=range(2, 4)), x[900:, 2:4]
        )
        assert np.array_equal(reader.read(stop=0.3, channels=["ch2", -1]), x[:3, [1, 5]])
        assert reader.read(start=200, channels=np.array([1])).shape == (0, 1)


def test_adjacent_ranges_neither_overlap_nor_skip(path):
    x = noise(400)
    write(path, [x], fs=9.26)
    with emgcodec.Reader(path) as reader:
        parts = [reader.read(start=0.7 * step, stop=0.7 * (step + 1)) for step in range(70)]
    assert np.array_equal(np.concatenate(parts), x)


def test_each_rate_of_a_mixed_file_can_be_read(path):
    signals = [noise(400), noise(40, dtype="f4")]
    path.write_bytes(file_of([spec("emg"), spec("force", fs=1, dtype="f4")], signals))
    with emgcodec.Reader(path) as reader:
        assert reader.names == ["emg", "force"]
        assert np.array_equal(reader.read(10, 20, ["emg"])[:, 0], signals[0][100:200])
        assert np.array_equal(reader.read(10, 20, ["force"])[:, 0], signals[1][10:20])
        with pytest.raises(InputError, match="different rates"):
            reader.read()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": -1}, "start must be"),
        ({"stop": np.nan}, "stop must be"),
        ({"start": 2, "stop": 1}, "before start"),
        ({"channels": [1]}, "no channel 1"),
        ({"channels": [0.0]}, "no channel 0.0"),
        ({"channels": [False]}, "no channel False"),
        ({"channels": ["TA"]}, "no channels are named 'TA'"),
        ({"channels": 0}, "must be a list"),
        ({"channels": []}, "empty"),
    ],
)
def test_a_bad_selection_is_named(path, arguments, message):
    write(path, [noise(50)])
    with emgcodec.Reader(path) as reader, pytest.raises(InputError, match=message):
        reader.read(**arguments)


def test_a_wide_file_does_not_depend_on_chunking(path):
    x = noise(500, 515, dtype="u1")
    whole = write(path, [x], channels=515)
    assert write(path, np.array_split(x, 9), channels=515, threads=1, overwrite=True) == whole
    assert np.array_equal(emgcodec.decode(whole), x)


def test_a_cut_between_the_groups_of_a_wide_file_leaves_what_they_share(path):
    x = noise(320, 513, dtype="u1")
    path.write_bytes(write(path, [x], channels=513)[:-60])
    with emgcodec.Reader(path) as reader:
        assert np.array_equal(reader.read(), x[:160])
        assert np.array_equal(reader.read(channels=[0]), x[:, :1])


def test_full_blocks_survive_a_process_that_dies(path):
    script = f"""
import os, numpy, emgcodec
writer = emgcodec.Writer({str(path)!r}, fs=10, mode="lossless", threads=2)
writer.write(numpy.arange(500))
os._exit(0)
"""
    subprocess.run(
        [sys.executable, "-c", script], check=True, cwd=Path(emgcodec.__file__).parents[1]
    )
    with emgcodec.Reader(path) as reader:
        assert not reader.complete
        assert np.array_equal(reader.read(), np.arange(480))
    with pytest.raises(emgcodec.CorruptDataError, match="cut short"):
        emgcodec.decode(path.read_bytes())


def test_an_interrupted_acquisition_keeps_every_sample(path):
    with pytest.raises(KeyboardInterrupt), emgcodec.Writer(path, 10, mode="lossless") as writer:
        writer.write([1, 2, 3])
        raise KeyboardInterrupt
    assert emgcodec.decode(path.read_bytes()).tolist() == [1, 2, 3]


def test_a_file_with_no_chunks_is_valid(path):
    assert emgcodec.decode(write(path, [], channels=3)).shape == (0, 3)


def test_the_first_samples_set_the_type_and_later_values_may_fit_it(path):
    y = emgcodec.decode(write(path, [[], np.array([1], "i2"), [2, 3], np.array([4.0], ">f4")]))
    assert y.dtype == "i2" and y.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("dtype", "chunk"),
    [
        ("i2", [40_000]),
        ("i2", [0.5]),
        ("i2", [np.nan]),
        ("u2", np.array([-1], "i2")),
        ("f4", [0.1]),
        ("f2", [1e6]),
        ("f8", [2**53 + 1]),
    ],
)
def test_a_chunk_that_does_not_fit_is_refused_and_writing_goes_on(path, dtype, chunk):
    with emgcodec.Writer(path, fs=10, mode="lossless") as writer:
        writer.write(np.array([1], dtype))
        with pytest.raises(InputError, match="do not fit"):
            writer.write(chunk)
        writer.write([2])
    assert emgcodec.decode(path.read_bytes()).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("shape", "message"), [((4, 90), "transposed"), ((90,), r"\(samples, 4\)")]
)
def test_a_chunk_of_the_wrong_shape_is_refused(path, shape, message):
    with pytest.raises(InputError, match=message):
        write(path, [noise(*shape)], channels=4)


def test_an_existing_file_is_kept(path):
    path.write_bytes(b"precious")
    with pytest.raises(InputError, match="overwrite=True"):
        emgcodec.Writer(path, fs=10)
    assert path.read_bytes() == b"precious"


@pytest.mark.parametrize(
    "bad", [{"fs": 0}, {"channels": 0}, {"mode": "x"}, {"effort": "x"}, {"threads": 0}], ids=str
)
def test_a_bad_argument_creates_no_file(path, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        emgcodec.Writer(path, **{"fs": 10} | bad)
    assert not path.exists()


def test_use_after_closing_is_refused(path):
    with emgcodec.Writer(path, fs=10) as writer:
        writer.close()
    with pytest.raises(InputError, match="closed"):
        writer.write([1])
    reader = emgcodec.Reader(path)
    reader.close()
    with pytest.raises(InputError, match="closed"):
        reader.read()
