"""The transform coder's payload, and its decoder. docs/format-transform.md specifies it.

A channel is a weighted sum of its KLT cluster's components, plus a component of its own; either may
be missing. Or it falls back to the predictive coder. In a shaped payload, every component also has
a noise shape, and every channel a baseline and a residual layer.
"""

from collections.abc import Iterable, Sequence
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

# Rough sizes, for comparing choices: a component's side information, and an entry of a matrix.
LAYOUT_BITS, BITS_PER_COUNT = 200, 5

_FALLBACK = 0


@dataclass(frozen=True)
class KltCluster:
    """The components of channels that are coded together, and their mixing matrix.

    Channel i is the sum over j of ``counts[j, i] * units[j] * components[j]``.
    """

    counts: NDArray[np.int32]
    units: Sequence[float]
    components: Sequence[_core.Component] = ()

    def matrix(self) -> Floats:
        """Return the mixing matrix, as (channels, components)."""
        return np.ascontiguousarray((self.counts * np.array(self.units)[:, None]).T, np.float32)

    def bits(self) -> float:
        """Estimate the bits that the matrix and the components take."""
        return BITS_PER_COUNT * self.counts.size + component_bits(self.components)

    def part(self, kept: list[int]) -> "KltCluster":
        """Return the cluster with only the `kept` components."""
        return KltCluster(
            self.counts[kept], [self.units[i] for i in kept], [self.components[i] for i in kept]
        )

    def mixed(self, signals: Floats, out: Floats | None = None) -> Floats:
        """Mix the components' `signals` into the channels' signals."""
        out = np.empty((self.counts.shape[1], signals.shape[1]), np.float32) if out is None else out
        _core.Mix(self.matrix(), signals, out).store()
        return out

    def decoded(self, signals: Floats, out: Floats | None = None) -> Floats:
        """Synthesise the components into `signals`, and mix those as a decoder will."""
        for signal, component in zip(signals, self.components, strict=True):
            component.synthesise(signal)
        return self.mixed(signals, out)


@dataclass(frozen=True)
class ChannelFields:
    """What the payload says about one channel.

    `cluster` counts from 1, with 0 for none. The cluster's signal is multiplied by `scale`, and
    that of the channel's `own` component by `step`.
    """

    offset: bytes
    cluster: int = 0
    scale: float = 0.0
    step: float = 0.0
    own: _core.Component | None = None
    baseline: bytes = b""  # these two are in a shaped payload only
    residual: ResidualLayer | None = None

    def pack(self) -> bytes:
        fields = [varint(1 + 2 * self.cluster + (self.own is not None)), self.offset]
        fields += [scale_factor.pack(self.scale)] if self.cluster else []
        fields += [scale_factor.pack(self.step)] if self.own else []
        fields += [] if self.residual is None else [self.baseline, self.residual.pack()]
        return b"".join(fields)


def component_bits(components: Iterable[_core.Component | None]) -> float:
    """Estimate the bits that these components take, with their side information."""
    return sum(each.bits + LAYOUT_BITS for each in components if each)


def additions(
    baseline: drift.Spline | None, residual: ResidualLayer | None, length: int
) -> dc_offset.Deviations | None:
    """Return what the baseline and the corrections add to each sample, or None if nothing."""
    total = residual.dense(length) if residual else None
    if baseline is None:
        return total
    return baseline.values(length) if total is None else baseline.values(length) + total


def restore(
    offset: dc_offset.DcOffset,
    parts: Sequence[tuple[Floats | None, float]],
    out: NDArray[Any],
    added: dc_offset.Deviations | None = None,
) -> None:
    """Make a channel's samples from its signals, each with its gain, and its `additions`."""
    present = [(signal, gain) for signal, gain in parts if signal is not None]
    if present and out.dtype in CORE_TYPES:
        _core.make_samples(present, int(offset.centre[0]), out, added)
        if offset.patched:
            offset.patched.apply(out)
        return
    terms = [np.multiply(signal, gain, dtype=np.float64) for signal, gain in present]
    terms += [] if added is None else [added]
    offset.restore(sum(terms[1:], terms[0]) if terms else np.zeros(len(out)), out)


def pack(
    job: _core.TransformJob,
    length: int,
    channels: Sequence[ChannelFields | None],
    clusters: Sequence[KltCluster] = (),
    fallback: bytes = b"",
) -> bytes:
    """Return the payload. Channels that are None are in the predictive payload `fallback`."""
    fields = [channel.pack() if channel else varint(_FALLBACK) for channel in channels]
    for cluster in clusters:
        fields += [varint(len(cluster.units)), *map(scale_factor.pack, cluster.units)]
        fields.append(sized(predictive.encode(cluster.counts.reshape(1, -1), "normal")))
    fields += [sized(fallback)] if fallback else []
    components = [each for cluster in clusters for each in cluster.components]
    components += [channel.own for channel in channels if channel and channel.own]
    if components:
        fields.append(_written(job, components, length))
    return b"".join(fields)


def _written(job: _core.TransformJob, components: list[_core.Component], length: int) -> bytes:
    """Range-code the components, with more room each time until they fit."""
    # Each stream gets an equal part of the room, and the first must hold all the side information.
    expected = sum(each.bits for each in components) / 8
    room = int(2 * expected + _core.MAX_STREAMS * len(components) * (length // 64 + LAYOUT_BITS))
    while not (written := job.write(components, room)):
        room *= 8
    return written


def decode(payload: Bytes, out: NDArray[Any], workers: Workers, is_shaped: bool = False) -> None:
    """Decode a payload into `out`, which is (channels, samples)."""
    length, cursor = out.shape[1], Cursor(payload)
    coded, fallbacks, members = [], [], dict[int, list[int]]()
    for index in range(len(out)):
        role = cursor.varint()
        if role == _FALLBACK:
            fallbacks.append(index)
            continue
        cluster, has_own = divmod(role - 1, 2)
        offset = dc_offset.read_offset(cursor, length, out.dtype)
        scale = scale_factor.read(cursor) if cluster else 0.0
        step = scale_factor.read(cursor) if has_own else 0.0
        baseline = drift.read(cursor, length) if is_shaped else None
        residual = ResidualLayer.read(cursor, length) if is_shaped else None
        coded.append((index, offset, scale, step, baseline, residual))
        if cluster:
            members.setdefault(cluster, []).append(index)
    _expect(sorted(members) == list(range(1, len(members) + 1)))
    clusters = {n: _read_cluster(cursor, len(members[n]), workers) for n in sorted(members)}
    if fallbacks:
        exact = np.empty((len(fallbacks), length), out.dtype)
        predictive.decode(cursor.sized(), exact, workers)
        out[fallbacks] = exact

    with_own = [index for index, _, _, step, *_ in coded if step]
    count = sum(len(cluster.units) for cluster in clusters.values()) + len(with_own)
    signals = np.empty((count, length), np.float32)
    if count:
        _expect(_core.TransformJob(length, 0).read(cursor.rest(), signals, is_shaped))
    _expect(not cursor.remaining)
    shared: dict[int, Floats] = {}
    for number, each in clusters.items():
        shared.update(zip(members[number], each.mixed(signals[: len(each.units)]), strict=True))
        signals = signals[len(each.units) :]
    own = dict(zip(with_own, signals, strict=True))
    for index, offset, scale, step, baseline, residual in coded:
        parts = [(shared.get(index), scale), (own.get(index), step)]
        restore(offset, parts, out[index], additions(baseline, residual, length))


def _read_cluster(cursor: Cursor, members: int, workers: Workers) -> KltCluster:
    rank = cursor.varint()
    _expect(0 < rank <= members)
    units = [scale_factor.read(cursor) for _ in range(rank)]
    _expect(max(units) <= 1)
    counts = np.empty((1, rank * members), np.int32)
    predictive.decode(cursor.sized(), counts, workers)
    return KltCluster(counts.reshape(rank, members), units)


_expect = partial(expect_intact, what="a transform block")
