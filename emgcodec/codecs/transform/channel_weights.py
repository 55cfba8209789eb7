"""A mixture in which every channel is just under its own bound.

All components share one step, so the error is even among the weighted channels wherever the signal
is strong. Where it is weak, it is not. The weights are therefore tuned, on a model of the error
that each pass corrects. A channel that ends up over its bound gets a small component of its own.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from emgcodec.codecs.transform import klt, single_channel
from emgcodec.codecs.transform.klt import Axes, Ensemble, Reals
from emgcodec.codecs.transform.payload import Channel, Mixture
from emgcodec.codecs.transform.single_channel import LOWEST_SHARE, STEP_PER_ERROR


class _Plan(NamedTuple):
    passes: int
    rough_rounds: int
    rounds: int
    aim: float  # share of the allowed energy


_PLANS = {
    "fast": _Plan(3, 4, 7, 0.98),
    "normal": _Plan(6, 5, 9, 0.98),
    "best": _Plan(8, 8, 12, 0.984),
}
_WEIGHT_RANGE = 8.0  # to each side of the typical weight
_REACH = 2.5  # how far the model is trusted to move a weight, at first
_MILD_EXCESS = 1.04
_MISLEADING = 0.96  # a true share over the reckoned one
_TRUSTED_PASSES = 3  # later ones mostly measure chance, and are only half believed
_TOP_UP_BITS = 1.3  # a sample, for each halving of the error


class _Pass:
    """One real encoding. Its components last only until the ensemble's next."""

    def __init__(
        self,
        ensemble: Ensemble,
        number: int,
        axes: Axes,
        kept: Sequence[int],
        reframe: bool = False,
    ) -> None:
        self.axes, self.kept_before = axes, kept
        tried = sorted({*kept, *ensemble.strong_axes(axes)})
        mixture = ensemble.analyse(axes, tried, reframe=reframe)
        errors, worthwhile = klt.quantise(mixture)
        # A component stays once it is in, or the channels that lean on it would never settle.
        places = sorted({*worthwhile, *map(tried.index, kept)})
        self.kept = [tried[place] for place in places]
        self.mixture, self.errors = mixture.part(places), errors[places] / ensemble.length
        self.channels = ensemble.channels(number, axes.weights)
        self.shares = ensemble.shares(self.mixture, self.channels)

        can_rise = axes.weights > 1.01 * np.median(axes.weights) / _WEIGHT_RANGE
        shortfalls = (LOWEST_SHARE / self.shares[can_rise]).clip(1, 1.1)
        self.is_settled = self.shares.max() < _MILD_EXCESS and shortfalls.max() == 1
        misses = np.log2(self.shares.clip(1)).sum() + 10 * np.log2(shortfalls).sum()
        self.cost = self.mixture.bits() + _TOP_UP_BITS * ensemble.length * misses


def code(ensemble: Ensemble, number: int) -> tuple[Mixture, list[Channel]] | None:
    """Mixture number `number` and its channels. None if some channel cannot meet its bound."""
    final = _best_pass(ensemble, number)
    shared, shares = ensemble.measure(final.mixture, final.channels)
    if (shares < _MISLEADING * final.shares).any():  # as when saturating removes much of the error
        ensemble.may_reckon = False
        final = _best_pass(ensemble, number)
        shared, shares = ensemble.measure(final.mixture, final.channels)
    for index in np.flatnonzero(shares > 1).tolist():
        target, channel = ensemble.targets[index], final.channels[index]
        topped_up = single_channel.code(
            ensemble.job, target, ensemble.effort, channel, shared[index]
        )
        if topped_up is None:
            return None
        final.channels[index] = topped_up
    return final.mixture, final.channels


def _best_pass(ensemble: Ensemble, number: int) -> _Pass:
    plan = _PLANS[ensemble.effort]
    rounding = np.array([min(target.rounding / target.allowed, 0.5) for target in ensemble.targets])
    wanted = plan.aim - rounding
    axes = ensemble.principal_axes(np.ones(len(wanted)))
    weights = _solve(ensemble.rough_errors(axes), axes.weights, wanted, plan.rough_rounds)
    axes = ensemble.principal_axes(ensemble.sendable(weights))
    last = _Pass(ensemble, number, axes, [], reframe=True)
    cheapest = last.cost, last.axes, last.kept_before
    for done in range(1, plan.passes):
        if last.is_settled and (ensemble.effort != "best" or done > _TRUSTED_PASSES):
            break
        model = _local_model(ensemble, last)
        misses = wanted / (last.shares - rounding).clip(0.05, 20)
        goal = model(last.axes.weights) * misses ** (1 if done <= _TRUSTED_PASSES else 0.5)
        factors = _solve(model, last.axes.weights, goal, plan.rounds) / last.axes.weights
        reach = _REACH ** (1 / done)
        weights = ensemble.sendable(last.axes.weights * factors.clip(1 / reach, reach))
        last = _Pass(ensemble, number, ensemble.reweighted(last.axes, weights), last.kept)
        if last.cost < cheapest[0]:
            cheapest = last.cost, last.axes, last.kept_before
    if not last.is_settled and cheapest[0] < 0.98 * last.cost:
        return _Pass(ensemble, number, *cheapest[1:])
    return last


def _local_model(ensemble: Ensemble, last: _Pass) -> Callable[[Reals], Reals]:
    """Takes each axis's error to follow a power of its variance, from where it is now."""
    axes = last.axes
    along, powers = axes.variances.copy(), np.ones(len(axes.variances))
    along[last.kept] = last.errors
    powers[last.kept] = [
        max(0, 1 - single_channel.slope(each, STEP_PER_ERROR) / 2)
        for each in last.mixture.components
    ]

    def model(weights: Reals) -> Reals:
        moved = ensemble.reweighted(axes, weights)
        return moved.channel_errors(along * (moved.variances / axes.variances) ** powers)

    return model


def _solve(model: Callable[[Reals], Reals], weights: Reals, wanted: Reals, rounds: int) -> Reals:
    """Weights that give the wanted errors. Each round carries on part of the move before it."""
    move = np.zeros(len(weights))
    for _ in range(rounds):
        move = 0.65 * np.log(model(weights) / wanted).clip(-1, 1) + 0.45 * move
        weights = weights * np.exp(move)
        typical = np.median(weights)
        weights = weights.clip(typical / _WEIGHT_RANGE, typical * _WEIGHT_RANGE)
    return weights
