"""Noise allocation in a KLT cluster: weights that bring every channel just under its bound.

All components share one step, so the weighted channels have equal error where the signal is strong,
but not where it is weak. The weights are therefore solved for on a model of the error, which each
real encoding corrects. A channel that ends over its bound gets a small component of its own.

A distortion ratio is a channel's error energy over its bound.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from emgcodec.codecs.transform import klt, single_channel
from emgcodec.codecs.transform.klt import Eigenbasis, Klt, Reals
from emgcodec.codecs.transform.payload import ChannelFields, KltCluster
from emgcodec.codecs.transform.single_channel import LOWEST_RATIO, STEP_PER_ERROR


class _Effort(NamedTuple):
    """How many real encodings are made, and how many rounds solve each model."""

    passes: int
    rough_rounds: int
    rounds: int
    aim: float  # the distortion ratio to aim at


_EFFORTS = {
    "fast": _Effort(3, 4, 7, 0.98),
    "normal": _Effort(6, 5, 9, 0.98),
    "best": _Effort(8, 8, 12, 0.984),
}
_WEIGHT_RANGE = 8.0  # the most that a weight may differ from the median, as a factor
_REACH = 2.5  # the factor by which the first correction may move a weight
_MILD_EXCESS = 1.04  # a distortion ratio that is cheaper to mend than to encode again
_MISLEADING = 0.96  # the estimate is dropped if a true ratio is under this share of it
_TRUSTED_PASSES = 3  # later passes mostly measure chance, so they move the weights half as far
_RESIDUAL_BITS = 1.3  # what a channel's own component takes, a sample, to halve its error


class _Encoding:
    """One real encoding of the cluster. Its components last only until the next one."""

    def __init__(
        self,
        transform: Klt,
        number: int,
        basis: Eigenbasis,
        kept: Sequence[int],
        reframe: bool = False,
    ) -> None:
        self.basis, self.kept_before = basis, kept
        tried = sorted({*kept, *transform.strong_axes(basis)})
        cluster = transform.analyse(basis, tried, reframe=reframe)
        errors, worthwhile = klt.quantise(cluster)
        # A component stays once it is in, or the channels that lean on it would never settle.
        places = sorted({*worthwhile, *map(tried.index, kept)})
        self.kept = [tried[place] for place in places]
        self.cluster, self.errors = cluster.part(places), errors[places] / transform.length
        self.channels = transform.channels(number, basis.weights)
        self.distortion_ratios = transform.distortion_ratios(self.cluster, self.channels)

        can_rise = basis.weights > 1.01 * np.median(basis.weights) / _WEIGHT_RANGE
        shortfalls = (LOWEST_RATIO / self.distortion_ratios[can_rise]).clip(1, 1.1)
        self.is_settled = self.distortion_ratios.max() < _MILD_EXCESS and shortfalls.max() == 1
        misses = np.log2(self.distortion_ratios.clip(1)).sum() + 10 * np.log2(shortfalls).sum()
        self.cost = self.cluster.bits() + _RESIDUAL_BITS * transform.length * misses


def code(transform: Klt, number: int) -> tuple[KltCluster, list[ChannelFields]] | None:
    """Return cluster `number` and its channels, or None if one cannot meet its bound."""
    final = _best_encoding(transform, number)
    shared, distortion_ratios = transform.measure(final.cluster, final.channels)
    # The estimate can mislead, since saturation can remove much of the error.
    if (distortion_ratios < _MISLEADING * final.distortion_ratios).any():
        transform.use_estimate = False
        final = _best_encoding(transform, number)
        shared, distortion_ratios = transform.measure(final.cluster, final.channels)
    for index in np.flatnonzero(distortion_ratios > 1).tolist():
        target, channel = transform.targets[index], final.channels[index]
        with_residual = single_channel.code(
            transform.job, target, transform.effort, channel, shared[index]
        )
        if with_residual is None:
            return None
        final.channels[index] = with_residual
    return final.cluster, final.channels


def _best_encoding(transform: Klt, number: int) -> _Encoding:
    """Search for the weights, and return the encoding that settled or else the cheapest."""
    plan = _EFFORTS[transform.effort]
    rounding = np.array(
        [min(target.rounding / target.allowed, 0.5) for target in transform.targets]
    )
    wanted = plan.aim - rounding
    basis = transform.eigenbasis(np.ones(len(wanted)))
    weights = _solve(transform.rough_errors(basis), basis.weights, wanted, plan.rough_rounds)
    basis = transform.eigenbasis(transform.sendable(weights))
    last = _Encoding(transform, number, basis, [], reframe=True)
    cheapest = last.cost, last.basis, last.kept_before
    for done in range(1, plan.passes):
        if last.is_settled and (transform.effort != "best" or done > _TRUSTED_PASSES):
            break
        model = _local_model(transform, last)
        misses = wanted / (last.distortion_ratios - rounding).clip(0.05, 20)
        goal = model(last.basis.weights) * misses ** (1 if done <= _TRUSTED_PASSES else 0.5)
        factors = _solve(model, last.basis.weights, goal, plan.rounds) / last.basis.weights
        reach = _REACH ** (1 / done)
        weights = transform.sendable(last.basis.weights * factors.clip(1 / reach, reach))
        last = _Encoding(transform, number, transform.reweighted(last.basis, weights), last.kept)
        if last.cost < cheapest[0]:
            cheapest = last.cost, last.basis, last.kept_before
    if not last.is_settled and cheapest[0] < 0.98 * last.cost:
        return _Encoding(transform, number, *cheapest[1:])
    return last


def _local_model(transform: Klt, last: _Encoding) -> Callable[[Reals], Reals]:
    """Model each channel's error for weights near the last encoding's.

    Each axis's error is taken to follow a power of its variance, through its measured value.
    """
    basis = last.basis
    along, powers = basis.variances.copy(), np.ones(len(basis.variances))
    along[last.kept] = last.errors
    powers[last.kept] = [
        max(0, 1 - single_channel.slope(each, STEP_PER_ERROR) / 2)
        for each in last.cluster.components
    ]

    def model(weights: Reals) -> Reals:
        moved = transform.reweighted(basis, weights)
        return moved.channel_errors(along * (moved.variances / basis.variances) ** powers)

    return model


def _solve(model: Callable[[Reals], Reals], weights: Reals, wanted: Reals, rounds: int) -> Reals:
    """Find the weights at which `model` gives the `wanted` errors, by iteration with momentum."""
    move = np.zeros(len(weights))
    for _ in range(rounds):
        move = 0.65 * np.log(model(weights) / wanted).clip(-1, 1) + 0.45 * move
        weights = weights * np.exp(move)
        typical = np.median(weights)
        weights = weights.clip(typical / _WEIGHT_RANGE, typical * _WEIGHT_RANGE)
    return weights
