"""Files as the encoder writes them."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import emgcodec
from emgcodec.codecs.modes import parse_array_mode
from emgcodec.container import ChannelSpec, ContainerWriter, Header
from emgcodec.integrations import chunks
from tools.freeze.common import FS, Fixture, emg, from_tests, grid, noise

EFFORTS = ("fast", "normal", "best")
MODES = ("acelp", "lossless", "max-error:3", "prd:5", "rms-error:20", "bits:2", "spectral")
TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8")


def fixtures() -> Iterator[Fixture]:
    yield from _modes()
    yield from _types()
    yield from _tools()
    yield from _shapes()
    yield Fixture("recordings/groups.emgc", _groups)
    yield from _chunks()


def _file(name: str, x: NDArray[Any], mode: str, effort: str = "normal", fs: float = FS) -> Fixture:
    name = f"arrays/{mode.split(':')[0]}-{name}.emgc"
    return Fixture(name, partial(emgcodec.encode, x, fs, mode, effort))


def _modes() -> Iterator[Fixture]:
    for mode in MODES:
        for effort in EFFORTS:
            yield _file(effort, emg(700, 2).astype("i2"), mode, effort)
    for pulses in (5, 15, 20):
        yield _file(f"{pulses}-pulses", emg(700)[:, 0], f"acelp:{pulses}")


def _types() -> Iterator[Fixture]:
    as_type = from_tests("signals").as_type
    for dtype in (*TYPES, ">i2", ">u4", ">f8", "g"):
        name = "x87" if dtype == "g" else dtype.replace(">", "big-")
        if name == "x87" and not from_tests("frozen.check").HAS_X87:
            continue
        x = as_type(emg(330)[:, 0] / 7, dtype)
        if x.dtype.kind == "f":
            x[[5, 6, 7, 90, 200]] = np.nan, np.nan, np.inf, -np.inf, -0.0
        for mode in ("acelp", "lossless", "prd:10"):
            yield _file(name, x, mode)


def _tools() -> Iterator[Fixture]:
    for name, x in from_tests("signals").structured_channels().items():
        yield _file(name, x[:1000], "lossless")
    x, n = emg(6000)[:, 0], np.arange(6000)
    short = x[:600]
    yield _file("long", (emg(24600) / 64).astype("i2"), "lossless", "fast")
    yield _file("segments", x[:3300].astype("i2"), "lossless")
    yield _file("grid", grid(400, 18), "lossless", "best")
    yield _file("copies", np.column_stack([short, short, 0 * short + 7]).astype("i2"), "lossless")
    yield _file("held", short[:200].repeat(5).astype("i2"), "lossless")
    yield _file("widened", (short + noise(600)).astype("f4").astype("f8"), "lossless")
    yield _file("random", np.random.default_rng(0).integers(0, 256, (99, 2), "u1"), "lossless")
    yield _file("floats", short * 0.37 + noise(600), "max-error:0.5")
    yield _file("limits", (short / 4).clip(-128, 127).astype("i1"), "max-error:9")
    drifting = 30000 + x + 5000 * np.sin(n / 700)
    for mode in ("acelp", "spectral", "prd:3"):
        yield _file("drift", drifting[: 1500 if mode == "prd:3" else 3000].astype("i4"), mode)
        yield _file("tiny", short * 1e-300, mode)
        yield _file("huge", (short * 1e34 + 1e37).astype("f4"), mode)
        yield _file("silence", np.where(n[:900] // 300 == 1, 0, x[:900]).astype("i2"), mode)
    yield _file("needle", (x**3 / 1e6).astype("f4"), "spectral", fs=23437.5)
    yield _file("periodic", np.resize(x[:53], 800) + x[:800] / 20, "acelp")
    spikes = 3000 * (n[:800] % 97 == 0) + noise(800)
    mixed = np.column_stack([grid(800, 6), x[:800], spikes, 0 * spikes]).astype("i2")
    bursts = x[:2048] * np.where(n[:2048] % 700 < 40, 1, 0.03)
    for effort in EFFORTS:
        yield _file(f"grid-{effort}", mixed, "prd:8", effort)
        yield _file(f"bursts-{effort}", bursts.astype("f4"), "prd:10", effort)
    trigger = np.column_stack([x[:2100], n[:2100] // 300 % 2]).astype("i2")
    yield _file("handed-over", trigger, "prd:10")
    zeros = np.where(n[:1500] < 300, x[:1500], -0.0)
    yield _file("negative-zeros", zeros, "prd:5")
    tones = np.sin(np.outer(np.arange(8192), [0.3, 0.31, 0.9])).sum(axis=1)
    yield _file("tones", (3000 * tones).astype("i2"), "prd:2", "best")


def _shapes() -> Iterator[Fixture]:
    for shape in ((0,), (0, 3), (5, 0), (1,), (1, 1)):
        yield _file("x".join(map(str, shape)), np.full(shape, 9, "i2"), "lossless")
    for mode in MODES:
        yield _file("blocks", emg(500).astype("i2"), mode, fs=5.5)


def _groups() -> bytes:
    """Several groups of several blocks, under a header long enough to be deflated."""
    rows: list[Any] = [
        (f"left biceps {c}", 6, "i2", "lossless", "uV", 0.5, -3.0) for c in range(12)
    ]
    rows += [
        ("Débit \ud800", 7.25, "f4", "max-error:2", "l/s", 1.0, 0.0),
        ("", 6, ">i4", "acelp:5", "mV", 1e-3, 0.0),
        ("force", 7.25, "f4", "max-error:9", "N", 2.0, 0.25),
        ("right biceps", 6, "i2", "lossless", "uV", 0.5, -3.0),
    ]
    specs = [ChannelSpec(n, fs, np.dtype(t), parse_array_mode(m), *r) for n, fs, t, m, *r in rows]
    header, stream, x = Header(tuple(specs)), io.BytesIO(), emg(250, len(rows))
    with ContainerWriter(stream, header, threads=1) as writer:
        for part in np.array_split(x, 2):
            for number, group in enumerate(header.groups):
                writer.write(number, part[:, list(group.channels)].astype(group.dtype))
    return stream.getvalue()


def _chunks() -> Iterator[Fixture]:
    padded = np.full((3, 200, 2), -7, ">i2")
    padded[:2, :150] = emg(150, 4).reshape(150, 2, 2).swapaxes(0, 1)
    for name, chunk, mode, axis in (
        ("plain", emg(300, 2).astype("i2"), "lossless", 0),
        ("padded", padded, "max-error:2", 1),
        ("fortran", np.asfortranarray(emg(300, 2), "f4"), "prd:10", 0),
        ("wide", np.tile(emg(8).astype("i2"), 514), "lossless", 0),
        ("fill", np.full((9, 2), np.nan), "lossless", 0),
        ("empty", np.zeros((0, 2), "u1"), "lossless", 0),
    ):
        yield Fixture(f"chunks/{name}.chunk", partial(chunks.encode, chunk, FS, mode, "fast", axis))
