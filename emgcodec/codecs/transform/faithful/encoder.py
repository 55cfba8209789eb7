"""Mode decision for `faithful`: which channels are mixed, coded alone, or kept losslessly."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.analysis.weak_axes import GRID_CHANNELS
from emgcodec.codecs import predictive
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.modes import EFFORTS, Settings
from emgcodec.codecs.transform import klt, mode_decision, payload
from emgcodec.codecs.transform.faithful.allocation import NoiseAllocation
from emgcodec.codecs.transform.faithful.correction import Reconstruction
from emgcodec.codecs.transform.faithful.spectra import Singles
from emgcodec.codecs.transform.faithful.target import WindowedTarget
from emgcodec.codecs.transform.faithful.windows import Windows
from emgcodec.codecs.transform.payload import ChannelFields, KltCluster

_PASSES = {"fast": 1, "normal": 2, "best": 4}
# Another pass is made if corrections would take more than this share of the bits.
_TOLERATED_CORRECTIONS = {"fast": 1.0, "normal": 0.04, "best": 0.0}
_BITS_TO_HALVE = 0.9  # about what corrections take, a sample, to halve a window's error energy
_ALIKE_DECIBELS = 6.0  # the RMS difference of two envelopes whose channels may be mixed
_MATRIX_STEP = 0.5  # in the allowed error; weak axes are coded far more finely than that
_FINEST_PERCENT = 1e-5  # the precision of the transform
_LOSSLESS_REACH = 1.0  # bits a sample; if rounding saves less, lossless is tried too


class _Candidate(NamedTuple):
    """Channels that were coded as a KLT cluster, or one that was coded alone."""

    channels: list[ChannelFields]
    cluster: KltCluster | None = None

    def bits(self) -> float:
        own = payload.component_bits(each.own for each in self.channels)
        fields = sum(len(each.pack()) for each in self.channels)
        return own + 8 * fields + (self.cluster.bits() if self.cluster else 0)


def encode_faithfully(block: NDArray[Any], settings: Settings) -> Coded:
    """Return the smallest payload found that keeps every window of every channel in its bound."""
    percent, length = settings.values[0], block.shape[1]
    if length < mode_decision.SHORTEST or percent < _FINEST_PERCENT:
        return _lossless(block, settings)
    windows = Windows.of_block(length, settings.fs, settings.position)
    targets = [
        WindowedTarget(samples, settings.gaps_of(index), windows, percent, settings.fs)
        for index, samples in enumerate(block)
    ]
    job = _core.TransformJob(length, EFFORTS.index(settings.effort))

    channels: list[ChannelFields | None] = [None] * len(block)
    clusters: list[KltCluster] = []
    for members in _alike_channels(targets):
        for indices, candidate in _code_cluster(job, targets, members, settings):
            clusters += [candidate.cluster] if candidate.cluster else []
            number = len(clusters) if candidate.cluster else 0
            for index, channel in zip(indices, candidate.channels, strict=True):
                channels[index] = replace(channel, cluster=number)

    exact = [index for index, channel in enumerate(channels) if channel is None]
    if len(exact) == len(block):
        return _lossless(block, settings)
    fallback = _lossless(block[exact], settings).payload if exact else b""
    coded = Coded(Coder.SHAPED, payload.pack(job, length, channels, clusters, fallback))
    if 2 * sum(map(_lossless_may_win, targets)) > len(targets):
        return min(_lossless(block, settings), coded, key=Coded.size)
    return coded


def _lossless(block: NDArray[Any], settings: Settings) -> Coded:
    return Coded(Coder.PREDICTIVE, predictive.encode(block, settings.effort))


def _lossless_may_win(target: WindowedTarget) -> bool:
    """It can on a short or much-patched channel, or if the error is under the ADC's step."""
    length = len(target.samples)
    if not target.unit or length < mode_decision.SHORT or 16 * len(target.offset_bytes) > length:
        return True
    step = mode_decision.adc_step(target) / target.unit
    return bool(np.log2(12 * target.powers / step**2).mean() / 2 < _LOSSLESS_REACH)


def _alike_channels(targets: Sequence[WindowedTarget]) -> list[Sequence[int]]:
    """Gather the channels whose envelopes are alike, since a quiet one would hold the rest back."""
    left = np.flatnonzero([target.unit for target in targets])
    if len(left) < 2:
        return [left.tolist()] * len(left)
    envelopes = 10 * np.log10([targets[index].powers for index in left.tolist()])
    envelopes -= envelopes.mean(axis=1, keepdims=True)
    products = envelopes @ envelopes.T / envelopes.shape[1]
    squares = np.diag(products)
    is_alike = squares[:, None] + squares - 2 * products <= _ALIKE_DECIBELS**2
    sets: list[Sequence[int]] = []
    while len(left):
        chosen = is_alike[is_alike.sum(axis=1).argmax()]
        sets += klt.split_evenly(left[chosen].tolist())
        left, is_alike = left[~chosen], is_alike[np.ix_(~chosen, ~chosen)]
    return sets


def _code_cluster(
    job: _core.TransformJob,
    targets: Sequence[WindowedTarget],
    members: Sequence[int],
    settings: Settings,
) -> list[tuple[Sequence[int], _Candidate]]:
    """Code the members together or apart. Those that are left out are better kept losslessly."""
    together = None
    if len(members) > 1:
        chosen = [targets[index] for index in members]
        transform = klt.Klt(job, chosen, [each.unit for each in chosen], settings.effort)
        may_pay, is_clear = mode_decision.mixing_pays(
            transform.saving(), len(members), settings.effort
        )
        together = _code_together(transform, chosen, settings) if may_pay else None
        if together and (is_clear or len(members) >= GRID_CHANNELS):
            return [(members, together)]
    elif len(targets) == 1:
        return [(members, _code_alone(job, targets[0], settings))]

    apart: list[tuple[Sequence[int], _Candidate]] = []
    bits = 0.0
    for index in members:
        target = targets[index]
        alone = _code_alone(job, target, settings)
        alone_bits, lossless_bits = alone.bits(), math.inf
        if _lossless_may_win(target):
            lossless_bits = 8 * _lossless(target.samples[None], settings).size()
        apart += [([index], alone)] if alone_bits < lossless_bits else []
        bits += min(alone_bits, lossless_bits)
    return [(members, together)] if together and together.bits() < bits else apart


def _code_alone(job: _core.TransformJob, target: WindowedTarget, settings: Settings) -> _Candidate:
    whole = KltCluster(np.ones((1, 1), np.int32), [1.0], [_core.Component(job)])
    kept, (channel,) = _rate_control(job, whole, target.signal[None], [target], settings)
    return _Candidate([replace(channel, step=target.unit, own=next(iter(kept.components), None))])


def _code_together(
    transform: klt.Klt, targets: Sequence[WindowedTarget], settings: Settings
) -> _Candidate:
    basis = transform.eigenbasis(np.ones(len(targets)))
    cluster, inverse = transform.quantised_cluster(basis, range(len(targets)), _MATRIX_STEP)
    signals = np.empty(transform.signals.shape, np.float32)
    _core.Mix(inverse, transform.signals, signals).store()
    kept, channels = _rate_control(transform.job, cluster, signals, targets, settings)
    if not kept.components:
        return _Candidate(channels)
    pairs = zip(channels, targets, strict=True)
    return _Candidate([replace(each, cluster=1, scale=target.unit) for each, target in pairs], kept)


def _rate_control(
    job: _core.TransformJob,
    cluster: KltCluster,
    signals: Singles,
    targets: Sequence[WindowedTarget],
    settings: Settings,
) -> tuple[KltCluster, list[ChannelFields]]:
    """Quantise the cluster's `signals`, again if that leaves much to correct, and correct them.

    Returns the part of the cluster that got any bits, and the channels without their signals.
    """
    matrix, counts = cluster.matrix().astype(np.float64), targets[0].windows.counts
    allocation = NoiseAllocation(job, signals, matrix, targets, settings.values[0], settings.fs)
    framed: set[int] = set()
    for left in reversed(range(_PASSES[settings.effort])):
        kept = cluster.part(_quantise(cluster, signals, allocation, framed))
        decoded = _reconstruct(kept, targets)
        ratios = np.nan_to_num([each.energies / each.target.bounds for each in decoded])
        ratios = ratios.clip(0, 1e6)
        overshoot = np.log2(ratios.clip(1)).sum(axis=0) @ counts
        tolerated = _TOLERATED_CORRECTIONS[settings.effort] * kept.bits()
        if not left or _BITS_TO_HALVE * overshoot <= tolerated:
            break
        allocation.correct(ratios)
    return kept, [each.within_bounds() for each in decoded]


def _quantise(
    cluster: KltCluster, signals: Singles, allocation: NoiseAllocation, framed: set[int]
) -> list[int]:
    """Quantise each component under its noise shape, and return those that got any bits."""
    kept = []
    for index, shape in enumerate(allocation.shapes()):
        component = cluster.components[index]
        if shape:
            component.set_shape(*shape)
            component.analyse(signals[index], 0 if index in framed else 1)
            framed.add(index)
            kept += [index] if component.quantise(1) < component.energy else []
    return kept


def _reconstruct(cluster: KltCluster, targets: Sequence[WindowedTarget]) -> list[Reconstruction]:
    if not cluster.units:
        return [Reconstruction(each, None) for each in targets]
    signals = np.empty((len(cluster.units), len(targets[0].samples)), np.float32)
    return list(map(Reconstruction, targets, cluster.decoded(signals)))
