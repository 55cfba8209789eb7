"""Files of the transform coder with noise shaping: as `faithful` writes them, and at its limits."""

from collections.abc import Iterator, Sequence
from functools import partial
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

import emgcodec
from emgcodec import _core
from emgcodec.binary import sized, varint
from emgcodec.codecs.coders import Coder
from emgcodec.codecs.transform import payload
from emgcodec.codecs.transform.residual import ResidualLayer
from emgcodec.errors import CorruptDataError
from emgcodec.integrations import chunks
from tools.freeze import crafted
from tools.freeze.common import FS, Fixture, emg, from_tests, grid, noise
from tools.freeze.dictated import Dictation


def fixtures() -> Iterator[Fixture]:
    for name, (x, mode, effort, fs) in _encoded().items():
        yield Fixture(f"arrays/faithful-{name}.emgc", partial(emgcodec.encode, x, fs, mode, effort))
    chunk = partial(chunks.encode, emg(1100, 2).astype("i2"), FS, "faithful", "fast", 0)
    yield Fixture("chunks/faithful.chunk", chunk)
    yield Fixture("arrays/crafted-shape-limits.emgc", _at_the_limits)
    for name, data in _broken().items():
        yield crafted.given(
            f"refused/{name}.emgc",
            crafted.one_block(Coder.SHAPED, data, 2, crafted.F8),
            CorruptDataError,
        )


def _encoded() -> dict[str, tuple[NDArray[Any], str, str, float]]:
    n, x = np.arange(1500), emg(1500)[:, 0]
    bursts = x * np.where(n % 700 < 200, 1, 0.02) + noise(1500)
    gaps = np.where(n // 100 == 3, np.nan, np.where(n // 200 == 5, 2047, x))
    trigger = np.column_stack([grid(800, 5), x[:800], n[:800] // 300 % 2])
    usual = {
        "grid": grid(600, 18),
        "handed-over": trigger.astype("i2"),
        "drift": (30000 + x + 50000 * np.sin(n / 700)).astype("i4"),
        "gaps": gaps.astype("f4"),
        "saturated": np.nan_to_num(gaps).astype("i2"),
        "tiny": bursts * 1e-300,
        "half": bursts.astype("f2"),
        "wide": from_tests("signals").as_type(x[:600], "u8"),
    }
    cases: dict[str, tuple[NDArray[Any], str, str, float]] = {
        name: (samples, "faithful", "normal", FS) for name, samples in usual.items()
    }
    for effort in ("fast", "normal", "best"):
        cases[effort] = bursts.astype("i2"), "faithful:7.5", effort, FS
    return cases | {"blocks": (x[:500].astype("i2"), "faithful", "normal", 5.5)}


def _at_the_limits() -> bytes:
    """Gains, weights and exponents at both ends of their ranges, and a share beside an own."""
    length, job = 200, _core.TransformJob(200, 1)
    first, second = job.components(2)
    weights = np.resize(np.array([48, -48, 0, 7], "i2"), _core.WEIGHT_KNOTS)
    first.set_shape(8, np.resize(np.array([192, -192, -5, 100], "i2"), 26), weights)
    second.set_shape(65536, np.array([-192, 192], "i2"), -weights)
    for component, scale in ((first, 1e-7), (second, 1e-8)):
        component.analyse((scale * noise(length)).astype("f4"), 1)
        component.quantise(1)
    amounts = np.array([1, 2.0**-60, -1, 2.0**-400, -(2.0**400)])
    layer = ResidualLayer(np.array([3, 3, 3, 60, 199], "i4"), amounts)
    channels = [
        payload.ChannelFields(crafted.DC_OFFSET, 1, 1.5, 0.75, second, b"\0", layer),
        payload.ChannelFields(crafted.DC_OFFSET, baseline=b"\0", residual=layer),
    ]
    mixture = payload.KltCluster(np.array([[3]], "i4"), [0.25], [first])
    data = payload.pack(job, length, channels, [mixture])
    return crafted.one_block(Coder.SHAPED, data, length, crafted.F8, 2)


def _broken() -> dict[str, bytes]:
    """Payloads of two samples that break one rule each."""
    bare, own = (
        b"\1" + crafted.DC_OFFSET + b"\0",
        b"\2" + crafted.DC_OFFSET + crafted.ONE + b"\0\0\0",
    )
    return {
        "corrections-for-samples": bare + varint(17) + sized(bytes(3)),
        "corrections-for-bytes": bare + varint(9) + sized(bytes(1)),
        "correction-position": bare + b"\1" + sized(_golomb_codes([2, 0]) + b"\0"),
        "correction-exponent": bare + b"\1" + sized(_golomb_codes([0, 401]) + b"\0"),
        "shape-spacing": own + _golomb_codes([8192]),
        "shape-gain": own + _golomb_codes([0, 193]),
    }


def _golomb_codes(values: Sequence[int]) -> bytes:
    """A stream that starts with these numbers, each under flags that have not been used."""
    fields: list[int] = []
    stream = Dictation(Random(0), lambda _: fields.pop())
    for value in values:
        length = value.bit_length()
        # A fresh flag has even odds, so it is written as a plain bit is.
        widths = [1] * (length + 1) + [length - 1] * (length > 1)
        fields += [value - 2 ** (length - 1)] * (length > 1) + [0] + [1] * length
        for width in widths:
            stream.bits(width)
    return stream.written()
