"""Rate control for `bits`: the least error in a given number of bytes.

Each channel's error counts relative to its own variance, so all steps are one factor times their
channel's standard deviation. That factor is searched for, with each coder that might win.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs import predictive, scale_factor
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.modes import EFFORTS, Settings
from emgcodec.codecs.predictive import chains, floats, rms_quantiser
from emgcodec.codecs.step_search import StepSearch, bisect_lambda
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import klt, mode_decision, payload
from emgcodec.codecs.transform.payload import ChannelFields
from emgcodec.workers import Workers

# Makes a payload, given a step in standard deviations and the Lagrange multiplier's scale.
Attempt = Callable[[float, float], bytes]

# The search ends once a payload fills this much of the budget. After some passes, less will do.
_CLOSE_RATIOS = {"fast": 0.988, "normal": 0.996, "best": 0.999}
_ENOUGH_RATIO = 0.988
_CLOSE_PASSES, _MAX_PASSES = 6, 12
_FINEST_TRANSFORM_STEP, _FINEST_STEP, _COARSEST_STEP = 2.0**-17, 2.0**-50, 2.0**12
_REFRAME_BEYOND = 1.4
_NEARLY_EXACT = 1e-4  # error energy over the signal's, below which lossless may fit too


def encode_to_size(block: NDArray[Any], settings: Settings) -> Coded:
    """Return the payload with the least error in the budget, or the smallest if none fits."""
    budget, effort = settings.budget, settings.effort
    targets = [Target(samples, settings.gaps_of(index)) for index, samples in enumerate(block)]
    job, length = _core.TransformJob(block.shape[1], EFFORTS.index(effort)), block.shape[1]
    flat = Coded(
        Coder.TRANSFORM, payload.pack(job, length, [ChannelFields(t.offset_bytes) for t in targets])
    )
    varying = [index for index, target in enumerate(targets) if target.variation > 1e-150]
    if not varying or flat.size() >= budget:
        return flat
    bits = 8 * budget / (len(varying) * length)
    start = max(1.5 * 2.0**-bits, _FINEST_TRANSFORM_STEP)

    def fitted(coder: Coder, attempt: Attempt, finest: float) -> Coded:
        data = _fill(attempt, budget, max(start, finest), bits, finest, effort)
        return Coded(coder, data) if data else flat

    candidates = []
    for mixed in _mixing_choices(job, [targets[index] for index in varying], start, effort):
        trial = _TransformTrial(job, targets, varying, effort, mixed)
        candidates.append(fitted(Coder.TRANSFORM, trial, _FINEST_TRANSFORM_STEP))
    if mode_decision.prediction_may_win(block, bits, effort):
        attempt = partial(_predicted, targets, effort)
        candidates.append(fitted(Coder.PREDICTIVE, attempt, _FINEST_STEP))
    errors = [_relative_error(coded, block, targets) for coded in candidates]
    if block.dtype.kind != "f" or min(errors) < _NEARLY_EXACT:
        exact = Coded(Coder.PREDICTIVE, predictive.encode(block, effort))
        if exact.size() <= budget:
            return exact
    return candidates[errors.index(min(errors))]


def _fill(
    attempt: Attempt, budget: int, step: float, bits: float, finest: float, effort: str
) -> bytes:
    """Search for the step that just fills the budget. Return no bytes if none fits."""
    search, best, coarsest_over = StepSearch(step, 1.2 / max(bits, 0.8)), b"", 0.0
    for number in range(_MAX_PASSES):
        ratio = _CLOSE_RATIOS[effort] if number < _CLOSE_PASSES else _ENOUGH_RATIO
        step = min(max(search.step, finest), _COARSEST_STEP)
        data = attempt(step, 1)
        if len(data) > budget:
            coarsest_over = max(coarsest_over, step)
        elif len(data) > len(best):
            best = data
        is_stuck = step == finest if len(data) <= budget else step == _COARSEST_STEP
        if is_stuck or len(best) >= math.floor(ratio * budget):
            return best
        search.report((1 + ratio) / 2 * budget / len(data))

    def is_too_high(lambda_scale: float) -> bool | None:
        nonlocal best
        data = attempt(coarsest_over, lambda_scale)
        best = max(best, data, key=len) if len(data) <= budget else best
        return None if len(best) >= math.floor(_ENOUGH_RATIO * budget) else len(data) <= budget

    # No step landed close under the budget, as happens when a whole band is zeroed at once. Raising
    # the Lagrange multiplier shrinks a payload smoothly.
    if coarsest_over and isinstance(attempt, _TransformTrial):
        bisect_lambda(is_too_high)
    return best


def _deviation(target: Target) -> float:
    return math.sqrt(target.variation / target.count)


def _mixing_choices(
    job: _core.TransformJob, targets: Sequence[Target], step: float, effort: str
) -> list[bool]:
    """Return which are worth trying: coding the channels through a KLT (True), or apart."""
    some = targets[: klt.MAX_MEMBERS]
    if len(some) < 2:
        return [False]
    saving = klt.Klt(job, some, [_deviation(t) * step / 4 for t in some], effort).saving()
    may_pay, is_clear = mode_decision.mixing_pays(saving, len(some), effort)
    return [True] if is_clear else [False, True] if may_pay else [False]


class _TransformTrial:
    """Codes the varying channels at any step. Frames are picked anew once it has moved far."""

    def __init__(
        self,
        job: _core.TransformJob,
        targets: Sequence[Target],
        varying: Sequence[int],
        effort: str,
        mixed: bool,
    ) -> None:
        self._job, self._targets, self._framed_at = job, targets, math.inf
        self._transforms = []
        for members in klt.split_evenly(varying) if mixed else []:
            chosen = [targets[index] for index in members]
            transform = klt.Klt(job, chosen, list(map(_deviation, chosen)), effort)
            self._transforms.append((members, transform))
        self._alone = {index: _core.Component(job) for index in ([] if mixed else varying)}

    def __call__(self, step: float, lambda_scale: float) -> bytes:
        reframe = not 1 / _REFRAME_BEYOND < step / self._framed_at < _REFRAME_BEYOND
        self._framed_at = step if reframe else self._framed_at
        channels, clusters = [ChannelFields(target.offset_bytes) for target in self._targets], []
        for index, component in self._alone.items():
            target = self._targets[index]
            if reframe:
                component.analyse(target.in_units_of(_deviation(target)), step)
            stored = scale_factor.rounded(step * _deviation(target))
            component.quantise(stored / _deviation(target), lambda_scale)
            channels[index] = ChannelFields(target.offset_bytes, step=stored, own=component)
        for members, transform in self._transforms:
            # Scale factors are stored coarsely, so each step needs weights that suit them exactly.
            basis = transform.eigenbasis(transform.sendable(np.ones(len(members)), step))
            cluster = transform.analyse(basis, transform.strong_axes(basis, step), step, reframe)
            clusters.append(cluster.part(klt.quantise(cluster, step, lambda_scale)[1]))
            coded = transform.channels(len(clusters), basis.weights, step)
            for index, channel in zip(members, coded, strict=True):
                channels[index] = channel
        return payload.pack(self._job, len(self._targets[0].samples), channels, clusters)


def _predicted(targets: Sequence[Target], effort: str, step: float, _lambda_scale: float) -> bytes:
    """Round each channel to the step, and code that with the predictive coder."""

    def chain(target: Target) -> chains.MapChain:
        own_step = step * _deviation(target)
        found = rms_quantiser.rounded(target, own_step) if target.variation else None
        if found is None or found.error == 0:
            return floats.choose_exact(target.samples)
        return rms_quantiser.chain_of(target, found)

    return chains.pack([chain(target) for target in targets], effort)


def _relative_error(coded: Coded, block: NDArray[Any], targets: Sequence[Target]) -> float:
    """Return the mean, over the channels, of the decoded error energy over the variance."""
    decoded = np.empty_like(block)
    decode = predictive.decode if coded.coder == Coder.PREDICTIVE else payload.decode
    decode(coded.payload, decoded, Workers(1))
    distortion_ratios = [
        t.error_of(y) / t.variation for t, y in zip(targets, decoded, strict=True) if t.variation
    ]
    return sum(distortion_ratios) / len(distortion_ratios)
