"""The transform coder's payload.

A channel is its share of a mixture of components, plus a component of its own; either may be
missing. Or it is handed over to the predictive coder. In a shaped payload, every component has a
noise shape, and every channel a baseline and a residual layer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Bytes, Cursor, expect_intact, sized, varint
from emgcodec.codecs import dc_offset, drift, predictive, scale_factor
from emgcodec.codecs.target import CORE_TYPES
from emgcodec.codecs.transform.residual import ResidualLayer
from emgcodec.workers import Workers

Floats = NDArray[np.float32]

# About what a component takes beside its values, and an entry of a mixture.
LAYOUT_BITS, BITS_PER_COUNT = 200, 5

_HANDED_OVER = 0
_STREAMS = 32


@dataclass(frozen=True)
class Mixture:
    """Channel i of it is the sum over j of ``counts[j, i] * units[j] * component j``."""

    counts: NDArray[np.int32]
    units: Sequence[float]
    components: Sequence[_core.Component] = ()

    def matrix(self) -> Floats:
        return np.ascontiguousarray((self.counts * np.array(self.units)[:, None]).T, np.float32)

    def bits(self) -> float:
        """About its size."""
        return BITS_PER_COUNT * self.counts.size + sum(
            c.bits + LAYOUT_BITS for c in self.components
        )

    def part(self, kept: list[int]) -> "Mixture":
        return Mixture(
            self.counts[kept], [self.units[i] for i in kept], [self.components[i] for i in kept]
        )

    def mixed(self, signals: Floats, out: Floats | None = None) -> Floats:
        out = np.empty((self.counts.shape[1], signals.shape[1]), np.float32) if out is None else out
        _core.Mix(self.matrix(), signals, out).store()
        return out


@dataclass(frozen=True)
class Channel:
    """`mixture` counts from 1, with 0 for none. `scale` applies to it, and `step` to `own`."""

    origin: bytes
    mixture: int = 0
    scale: float = 0.0
    step: float = 0.0
    own: _core.Component | None = None
    baseline: bytes = b""  # these two are in a shaped payload only
    residual: ResidualLayer | None = None

    def pack(self) -> bytes:
        fields = [varint(1 + 2 * self.mixture + (self.own is not None)), self.origin]
        fields += [scale_factor.pack(self.scale)] if self.mixture else []
        fields += [scale_factor.pack(self.step)] if self.own else []
        fields += [] if self.residual is None else [self.baseline, self.residual.pack()]
        return b"".join(fields)


def offsets(
    baseline: drift.Spline | None, residual: ResidualLayer | None, length: int
) -> dc_offset.Deviations | None:
    """Return what the baseline and the corrections add to each sample, or None if nothing."""
    total = residual.dense(length) if residual else None
    if baseline is None:
        return total
    return baseline.values(length) if total is None else baseline.values(length) + total


def restore(
    origin: dc_offset.DcOffset,
    parts: Sequence[tuple[Floats | None, float]],
    out: NDArray[Any],
    added: dc_offset.Deviations | None = None,
) -> None:
    """Make a channel's samples from its signals, each with its gain, and its `offsets`."""
    present = [(signal, gain) for signal, gain in parts if signal is not None]
    if present and out.dtype in CORE_TYPES:
        _core.make_samples(present, int(origin.centre[0]), out, added)
        if origin.patched:
            origin.patched.apply(out)
        return
    terms = [np.multiply(signal, gain, dtype=np.float64) for signal, gain in present]
    terms += [] if added is None else [added]
    origin.restore(sum(terms[1:], terms[0]) if terms else np.zeros(len(out)), out)


def pack(
    job: _core.TransformJob,
    length: int,
    channels: Sequence[Channel | None],
    mixtures: Sequence[Mixture] = (),
    handed_over: bytes = b"",
) -> bytes:
    """`handed_over` is the predictive payload of the channels that are None."""
    fields = [channel.pack() if channel else varint(_HANDED_OVER) for channel in channels]
    for mixture in mixtures:
        fields += [varint(len(mixture.units)), *map(scale_factor.pack, mixture.units)]
        fields.append(sized(predictive.encode(mixture.counts.reshape(1, -1), "normal")))
    fields += [sized(handed_over)] if handed_over else []
    components = [each for mixture in mixtures for each in mixture.components]
    components += [channel.own for channel in channels if channel and channel.own]
    if components:
        fields.append(_written(job, components, length))
    return b"".join(fields)


def _written(job: _core.TransformJob, components: list[_core.Component], length: int) -> bytes:
    """Each stream gets an equal share of the room, and the first has all the layouts."""
    expected = sum(each.bits for each in components) / 8
    room = int(2 * expected + _STREAMS * len(components) * (length // 64 + LAYOUT_BITS))
    while not (written := job.write(components, room)):
        room *= 8
    return written


def decode(payload: Bytes, out: NDArray[Any], workers: Workers, is_shaped: bool = False) -> None:
    length, cursor = out.shape[1], Cursor(payload)
    coded, handed, members = [], [], dict[int, list[int]]()
    for index in range(len(out)):
        role = cursor.varint()
        if role == _HANDED_OVER:
            handed.append(index)
            continue
        mixture, has_own = divmod(role - 1, 2)
        origin = dc_offset.read_offset(cursor, length, out.dtype)
        scale = scale_factor.read(cursor) if mixture else 0.0
        step = scale_factor.read(cursor) if has_own else 0.0
        baseline = drift.read(cursor, length) if is_shaped else None
        residual = ResidualLayer.read(cursor, length) if is_shaped else None
        coded.append((index, origin, scale, step, baseline, residual))
        if mixture:
            members.setdefault(mixture, []).append(index)
    _expect(sorted(members) == list(range(1, len(members) + 1)))
    mixtures = {n: _read_mixture(cursor, len(members[n]), workers) for n in sorted(members)}
    if handed:
        exact = np.empty((len(handed), length), out.dtype)
        predictive.decode(cursor.sized(), exact, workers)
        out[handed] = exact

    with_own = [index for index, _, _, step, *_ in coded if step]
    count = sum(len(mixture.units) for mixture in mixtures.values()) + len(with_own)
    signals = np.empty((count, length), np.float32)
    _expect(
        _core.TransformJob(length, 0).read(cursor.rest(), signals, is_shaped)
        if count
        else not cursor.remaining
    )
    shared: dict[int, Floats] = {}
    for number, each in mixtures.items():
        shared.update(zip(members[number], each.mixed(signals[: len(each.units)]), strict=True))
        signals = signals[len(each.units) :]
    own = dict(zip(with_own, signals, strict=True))
    for index, origin, scale, step, baseline, residual in coded:
        parts = [(shared.get(index), scale), (own.get(index), step)]
        restore(origin, parts, out[index], offsets(baseline, residual, length))


def _read_mixture(cursor: Cursor, members: int, workers: Workers) -> Mixture:
    rank = cursor.varint()
    _expect(0 < rank <= members)
    units = [scale_factor.read(cursor) for _ in range(rank)]
    _expect(max(units) <= 1)
    counts = np.empty((1, rank * members), np.int32)
    predictive.decode(cursor.sized(), counts, workers)
    return Mixture(counts.reshape(rank, members), units)


_expect = partial(expect_intact, what="a transform block")
