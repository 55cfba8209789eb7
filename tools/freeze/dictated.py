"""Valid range-coded files with every setting that the format allows, chosen or not by the encoder.

The plain decoder of the tests reads from streams that make up each answer and write it down.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from random import Random
from typing import Any
from unittest import mock

import numpy as np

from emgcodec.binary import signed_varint, sized, varint
from tools.freeze import crafted
from tools.freeze.common import Fixture, from_tests

entropy, fields = from_tests("reference.entropy"), from_tests("reference.fields")

Answer = Callable[[int], int]  # a field's width -> its value


class Dictation(entropy.Stream):  # type: ignore[misc, name-defined]
    """`answer` gives the plain fields. Flags and values are random, and now and then extreme."""

    def __init__(self, rng: Random, answer: Answer) -> None:
        self._rng, self._answer, self._is_inside = rng, answer, False
        self._low, self._range, self._size = 0, 2**64 - 1, 8
        self._slots: deque[int] = deque()

    def written(self) -> bytes:
        return self._low.to_bytes(self._size, "big").rstrip(b"\0")

    def bits(self, n: int) -> Any:
        if not self._is_inside:
            self._slots += [self._answer(n)][:n]  # a field of no bits takes no slot
        return super().bits(n)

    def integer(self, f: int) -> Any:
        if self._is_inside:
            return super().integer(f)
        value = self._answer(f)
        u = 2 * value if value >= 0 else -2 * value - 1
        length = max(f, u.bit_length())
        width = length - (length > f)
        self._slots += [1] * (length - f) + [0] * (length < 32)
        self._slots += [u % 2**width >> at & 0xFFFF for at in range(0, width, 16)]
        return self._inside(super().integer, f)

    def value(self, *distribution: Any) -> Any:
        if self._rng.random() < 0.004:
            self._slots.append(self._rng.choice([0, entropy.E - 1, entropy.E, 2**24 - 1]))
        return self._inside(super().value, *distribution)

    def _inside(self, read: Callable[..., Any], *arguments: Any) -> Any:
        self._is_inside = True
        value, self._is_inside = read(*arguments), False
        return value

    def _slot(self, b: int) -> int:
        self._unit = self._range >> b
        return self._slots.popleft() if self._slots else self._rng.getrandbits(b)

    def _take(self, first: int, slots: int) -> None:
        self._low, self._range = self._low + self._unit * first, self._unit * slots
        if self._range < 2**32:
            self._low, self._range, self._size = self._low << 32, self._range << 32, self._size + 4


def fixtures() -> Iterator[Fixture]:
    for name, make in _files():
        yield Fixture(f"arrays/dictated-{name}.emgc", make)


def _files() -> Iterator[tuple[str, Callable[[], bytes]]]:
    for log in range(6):
        yield f"planes-{2**log}", partial(integer_signals, log, 3, 19 * 2**log + 3)
    for log in (0, 3):
        yield f"planes-wild-{2**log}", partial(integer_signals, log, 4, 300, wild=True)
    yield "planes-neighbours", partial(integer_signals, 1, 18, 70)
    yield "planes-spare-segments", partial(integer_signals, 5, 2, 5)
    for log in range(6):
        yield f"transform-{2**log}", partial(transform, log, log % 3, 4 + log // 3, 900)
    yield "transform-long", partial(transform, 1, 1, 12, 4000)
    yield "transform-faint", partial(transform, 3, 0, 6, 600, level=20)
    yield "transform-loud", partial(transform, 3, 2, 6, 600, level=88)
    yield "transform-mixtures", partial(transform, 2, 1, 7, 150, mixed=True)


def integer_signals(log: int, channels: int, n: int, wild: bool = False, seed: int = 0) -> bytes:
    """Wild models are unstable, so that their samples reach the limits and wrap."""
    rng = Random(f"{log} {channels} {n} {seed}")
    script = (value for c in count() for value in _model(rng, c, 2**log, wild))
    streams = _dictate("integer_signals", log, rng, lambda _: next(script), channels, n)
    return crafted.one_block(crafted.PREDICTIVE, b"\0" + streams, n, crafted.I4, channels)


def _model(rng: Random, c: int, segments: int, wild: bool) -> Iterator[int]:
    order, neighbours, taps = 2 + 2 * ((c + segments) % 16), min(c, 15), 1 + c % 4
    precision, octave = rng.randrange(16), rng.randrange(32 if wild else 12)
    yield from (rng.randrange(-(2**31), 2**31) if wild else 99, order // 2 - 1, neighbours)
    if neighbours:
        yield from (taps - 1, c // 4 % 2, *(rng.randrange(c) for _ in range(neighbours)))
    yield from (precision, octave)
    terms = 1 + neighbours * taps + order
    reach = 2 ** rng.randrange(24) if wild else 2**precision // terms
    yield from (rng.randint(-reach, reach) for _ in range(terms))
    yield from (rng.randrange(8), rng.randrange(128 if wild else 30))
    yield from (rng.randrange(64 if wild else 12) for _ in range(4))
    for _ in range(segments):
        step = rng.randint(-min(octave, 1), min(31 - octave, 1))
        octave += step
        yield from (step, rng.randint(-9, 9))


def transform(
    log: int,
    trellis: int,
    longest: int,
    n: int,
    level: int = 42,
    mixed: bool = False,
    seed: int = 0,
) -> bytes:
    lead, channels = b"\2" + crafted.DC_OFFSET + crafted.ONE, 1
    if mixed:
        entries = [
            bytes([code]) + crafted.DC_OFFSET + b"\x51" * (2 - code % 2) for code in (5, 3, 4, 6)
        ]
        weights = [
            crafted.maps_only(b"\3" + crafted.array(w, "<i4"))
            for w in ([9, -7], [1, 2, 3, -(2**31) + 65])
        ]
        unit = signed_varint(-777)
        lead = b"".join(
            [*entries, b"\1", unit, sized(weights[0]), b"\2", unit, unit, sized(weights[1])]
        )
        channels = 4
    answer = {2: trellis, 4: longest - 4, 7: level}.__getitem__
    for attempt in count():  # random levels can leave their range, or be too few to matter
        rng = Random(f"{log} {n} {seed} {attempt}")
        with suppress(fields.Corrupt):
            fields.USED.clear()
            streams = _dictate("transform", log, rng, answer, channels, n, lead)
            if len(streams) > n // 8 and f"frame order {longest}" in fields.USED:
                break
    return crafted.one_block(crafted.TRANSFORM, lead + streams, n, crafted.F8, channels)


def _dictate(
    page: str, log: int, rng: Random, answer: Answer, channels: int, n: int, lead: bytes = b""
) -> bytes:
    """The count, the sizes and the streams from which that module of the decoder read."""
    module, blank = from_tests(f"reference.{page}"), bytes([log]) + bytes(2**log - 1)
    streams = [Dictation(rng, answer) for _ in range(2**log)]
    with mock.patch.object(module, "Stream", side_effect=streams), np.errstate(all="ignore"):
        if page == "integer_signals":
            module.decode(fields.Fields(blank), channels, n)
        else:
            module.decode(lead + blank, np.dtype("<f8"), n, channels)
    data = [stream.written() for stream in streams]
    return b"".join([bytes([log]), *(varint(len(each)) for each in data[:-1]), *data])
