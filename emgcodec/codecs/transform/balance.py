"""A mixture in which every channel is just under its own bound.

All components share one step, so the error is even among the weighted channels wherever the signal
is strong. Where it is weak, it is not. The weights are therefore tuned, on a model of the error
that each pass corrects. A channel that ends up over its bound gets a small component of its own.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from emgcodec.codecs.transform import mixing, single
from emgcodec.codecs.transform.mixing import Axes, Ensemble, Reals
from emgcodec.codecs.transform.payload import Channel, Mixture
from emgcodec.codecs.transform.single import LOWEST_SHARE, STEP_PER_ERROR


class _Plan(NamedTuple):
    passes: int
    rough_rounds: int
    rounds: int


_PLANS = {"fast": _Plan(3, 5, 8), "normal": _Plan(5, 8, 12), "best": _Plan(8, 16, 24)}
_WEIGHT_RANGE = 8.0  # to each side of the typical weight
_AIM = 0.98  # share of the allowed energy
_MILD_EXCESS = 1.04


def code(ensemble: Ensemble, number: int) -> tuple[Mixture, list[Channel]] | None:
    """Mixture number `number` and its channels. None if some channel cannot meet its bound."""
    targets, plan = ensemble.targets, _PLANS[ensemble.effort]
    rounding = np.array([min(target.rounding / target.allowed, 0.5) for target in targets])
    wanted = _AIM - rounding
    axes = ensemble.principal_axes(_rough_weights(ensemble, wanted, plan.rough_rounds))
    used = ensemble.strong_axes(axes)

    for attempt in range(plan.passes):
        axes = ensemble.reweighted(axes, ensemble.sendable(axes.weights))
        mixture = ensemble.analyse(axes, used, reframe=attempt == 0 and ensemble.effort != "fast")
        errors, kept = mixing.quantise(mixture)
        if attempt == 0:
            mixture, errors, used = (
                mixture.part(kept),
                errors[kept],
                [used[index] for index in kept],
            )
        channels, shared = ensemble.channels(number, axes.weights), ensemble.synthesise(mixture)
        shares = np.array(
            [
                single.error_of(*each) / each[0].allowed
                for each in zip(targets, channels, shared, strict=True)
            ]
        )
        can_rise = axes.weights > 1.01 * np.median(axes.weights) / _WEIGHT_RANGE
        is_settled = shares.max() < _MILD_EXCESS and np.all(shares[can_rise] >= LOWEST_SHARE)
        if is_settled or attempt == plan.passes - 1:
            break
        model = _local_model(ensemble, axes, used, mixture, errors / ensemble.length)
        corrections = (shares - rounding).clip(0.05, 20) / model(axes.weights)
        axes = ensemble.reweighted(
            axes, _solve(model, axes.weights, wanted / corrections, plan.rounds)
        )

    for index in np.flatnonzero(shares > 1).tolist():
        topped_up = single.code(
            ensemble.job, targets[index], ensemble.effort, channels[index], shared[index]
        )
        if topped_up is None:
            return None
        channels[index] = topped_up
    return mixture, channels


def _channel_errors(axes: Axes, along: Reals) -> Reals:
    return np.asarray(along @ axes.vectors**2 / axes.weights**2)


def _rough_weights(ensemble: Ensemble, wanted: Reals, rounds: int) -> Reals:
    """Takes an axis's error to depend on its variance alone, as a quick estimate finds it to."""
    axes = ensemble.principal_axes(np.ones(len(wanted)))
    used, errors = ensemble.strong_axes(axes), axes.variances.copy()
    errors[used] = [
        each.estimate(STEP_PER_ERROR) / ensemble.length
        for each in ensemble.analyse(axes, used, quick=True).components
    ]
    curve = np.log(axes.variances[::-1]), np.log(errors[::-1].clip(1e-12))

    def model(weights: Reals) -> Reals:
        moved = ensemble.principal_axes(weights)
        return _channel_errors(
            moved, np.minimum(np.exp(np.interp(np.log(moved.variances), *curve)), moved.variances)
        )

    return _solve(model, axes.weights, wanted, rounds)


def _local_model(
    ensemble: Ensemble, axes: Axes, used: Sequence[int], mixture: Mixture, errors: Reals
) -> Callable[[Reals], Reals]:
    """Takes each axis's error to follow a power of its variance, from where it is now."""
    along, powers = axes.variances.copy(), np.ones(len(axes.variances))
    along[used] = errors
    powers[used] = [
        max(0, 1 - single.slope(each, STEP_PER_ERROR) / 2) for each in mixture.components
    ]

    def model(weights: Reals) -> Reals:
        moved = ensemble.reweighted(axes, weights)
        return _channel_errors(moved, along * (moved.variances / axes.variances) ** powers)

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
