import mmap
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec import codecs
from emgcodec.container import ContainerReader
from emgcodec.errors import InputError
from tests.container import layout
from tests.container.files import file_of, noise, spec

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "g"]


def round_trip(x, fs=10):
    return emgcodec.decode(emgcodec.encode(x, fs, "lossless"))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize("shape", [(100,), (400, 3)], ids=str)
def test_every_type_comes_back_in_its_byte_order(shape, name, order):
    x = noise(*shape, dtype=np.dtype(name).newbyteorder(order))
    limits = (np.finfo if x.dtype.kind == "f" else np.iinfo)(np.dtype(name))
    x[0], x[1] = limits.min, limits.max
    y = round_trip(x)
    assert y.dtype == x.dtype and np.array_equal(y, x)


@pytest.mark.parametrize("mode", ["acelp", "lossless"])
@pytest.mark.parametrize(
    "shape",
    [(0,), (1,), (159,), (161,), (161, 1), (0, 0), (9, 0), (0, 8), (0, 2000), (1, 8), (100, 256)],
    ids=str,
)
def test_every_shape_comes_back(shape, mode):
    y = emgcodec.decode(emgcodec.encode(noise(*shape, dtype="f4"), 1000, mode))
    assert (y.shape, y.dtype) == (shape, "f4")
    assert y.flags.writeable and y.flags.c_contiguous


def test_an_array_wider_than_a_group_comes_back():
    x = noise(520, 520, dtype=">u2")
    y = round_trip(x)
    assert y.dtype == x.dtype and np.array_equal(y, x)


def test_memory_layout_changes_nothing():
    x = noise(800, 6)
    for view in (x[::-2, ::3], np.asfortranarray(x), x[:, 2], np.broadcast_to(x[0], (300, 6))):
        assert emgcodec.encode(view, 10) == emgcodec.encode(view.copy(order="C"), 10)


def test_lists_are_taken():
    assert round_trip([[1.5, 2], [3, 4], [5, 6]]).tolist() == [[1.5, 2], [3, 4], [5, 6]]


def test_no_coder_can_modify_the_input(monkeypatch):
    monkeypatch.setattr(codecs, "encode_block", lambda block, *_: (block.fill(0), (0, b""))[1])
    x = noise(100)
    emgcodec.encode(x, 1000)
    assert np.array_equal(x, noise(100))


def test_the_coder_is_given_the_settings_and_native_planes(monkeypatch):
    calls = []
    monkeypatch.setattr(codecs, "encode_block", lambda *given: calls.append(given) or (0, b""))
    x = noise(100, 3, dtype=np.dtype("i2").newbyteorder())
    emgcodec.encode(x, 1234.5, "acelp:15", "best", threads=3)
    ((block, settings, workers),) = calls
    assert block.flags.c_contiguous and block.dtype.isnative and np.array_equal(block, x.T)
    assert settings == codecs.Settings("acelp", (15, 15, 15), 1234.5, "best")
    assert workers.threads == 3


def test_threads_change_nothing():
    x = noise(2000, 3)
    (data,) = {emgcodec.encode(x, 20, threads=threads) for threads in (1, 2, 5, None)}
    assert np.array_equal(emgcodec.decode(data, threads=1), emgcodec.decode(data, threads=3))


@pytest.mark.parametrize("fs", [2000 / 1.08, np.float32(0.1), np.array(2048), Fraction(1, 3)])
def test_the_rate_is_kept_exactly(fs):
    assert ContainerReader(emgcodec.encode([1], fs)).header.channels[0].fs == float(fs)


@pytest.mark.parametrize("channels", [1, 64, 512])
def test_the_fixed_overhead_is_about_fifty_bytes(monkeypatch, channels):
    monkeypatch.setattr(codecs, "encode_block", lambda *_: (1, bytes(3000)))
    data = emgcodec.encode(np.zeros((4000, channels), "f4"), 1024)
    assert len(layout.blocks(data)) == 1
    assert len(data) - 3000 <= 50 + (channels > 127)


def test_any_bytes_like_decodes():
    x = noise(100)
    data = emgcodec.encode(x, 10, "lossless")
    strided = np.repeat(np.frombuffer(data, np.uint8), 2)[::2]
    with mmap.mmap(-1, len(data)) as mapped:
        mapped.write(data)
        for form in (bytearray(data), memoryview(data), np.frombuffer(data, "i1"), strided, mapped):
            assert np.array_equal(emgcodec.decode(form), x)


@pytest.mark.parametrize("data", ["trial.emgc", Path("trial.emgc"), None, 5])
def test_decode_takes_only_bytes(data):
    with pytest.raises(InputError, match="bytes-like"):
        emgcodec.decode(data)


def test_groups_that_one_type_holds_decode_in_channel_order():
    types = ["i2", "f4", "i2", "u1"]
    signals = [noise(400, dtype=dtype, seed=seed) for seed, dtype in enumerate(types)]
    y = emgcodec.decode(file_of([spec(dtype=dtype) for dtype in types], signals))
    assert y.dtype == "f4" and np.array_equal(y, np.column_stack(signals))


@pytest.mark.parametrize(
    ("second", "length", "message"),
    [
        (spec(fs=20, dtype="i8"), 5, "different rates"),
        (spec(dtype="i8", length=6), 6, "different lengths"),
        (spec(dtype="f8"), 5, "no one type"),
        (spec(dtype="u8"), 5, "no one type"),
    ],
)
def test_groups_that_form_no_array_point_to_read(second, length, message):
    data = file_of([spec(dtype="i8"), second], [noise(5), noise(length)])
    with pytest.raises(InputError, match=rf"{message}.*emgcodec\.read"):
        emgcodec.decode(data)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.zeros(9, bool), "bool"),
        (np.zeros(9, complex), "complex"),
        (np.zeros(9, object), "object"),
        (np.zeros(9, "m8[s]"), "timedelta"),
        (["1", "2"], "integers or real floats"),
        (np.ma.zeros(9), "masked"),
        (np.zeros((9, 2, 2)), r"\(9, 2, 2\)"),
        (1.0, "shape"),
        ([[1, 2], [3]], "do not form an array"),
        (np.zeros((8, 20_000)), r"looks transposed.*x\.T"),
        (np.zeros((64, 2048)), r"looks transposed.*x\.T"),
        (np.zeros((1, 100_000)), r"looks transposed.*x\.T"),
    ],
)
def test_bad_samples_are_named(x, message):
    with pytest.raises(InputError, match=message):
        emgcodec.encode(x, 1000)


@pytest.mark.parametrize(
    ("name", "value"),
    [("fs", fs) for fs in (0, -1, np.nan, np.inf, None, "1000", True, 1j, [1, 2], 10**400)]
    + [("mode", "flac"), ("mode", None), ("effort", "max"), ("threads", 0), ("threads", 1.5)],
    ids=lambda value: str(value)[:8],
)
def test_bad_arguments_are_named_even_with_nothing_to_code(name, value):
    with pytest.raises(InputError, match=name):
        emgcodec.encode([], **{"fs": 1000, name: value})


def test_importing_the_package_leaves_the_slow_parts_for_later():
    script = """
import sys, emgcodec
slow = {"scipy", "click", "rich", "emgcodec.formats", "emgcodec.metrics"}
assert not slow & set(sys.modules), slow & set(sys.modules)
assert emgcodec.metrics.compare and not hasattr(emgcodec, "nothing")
"""
    subprocess.run(
        [sys.executable, "-c", script], check=True, cwd=Path(emgcodec.__file__).parents[1]
    )


@pytest.mark.parametrize("name", emgcodec.__all__)
def test_every_public_name_loads(name):
    assert getattr(emgcodec, name).__name__.rpartition(".")[2] == name


def test_coding_an_array_loads_no_file_formats():
    code = "import sys, emgcodec as e; e.decode(e.encode([1, 2, 3], 1000)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"emgcodec.formats", "emgcodec.jobs"} & set(loaded)
