"""Rate control for one channel: the quantiser step at which it just meets its error bound.

A distortion ratio is the error energy over its bound.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from emgcodec import _core
from emgcodec.codecs import scale_factor
from emgcodec.codecs.step_search import StepSearch, bisect_lambda
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import payload
from emgcodec.codecs.transform.payload import ChannelFields, Floats

# The step over the RMS error, where most coefficients are well above the step.
STEP_PER_ERROR = 4.0

# The search ends at a distortion ratio this close to 1. An RMS error 3% under its bound is 0.941.
LOWEST_RATIO = 0.945
_CLOSE_RATIOS = {"fast": LOWEST_RATIO, "normal": 0.975, "best": 0.996}
_REFRAME_BEYOND = {"normal": 1.4, "best": 1.1}
_FINEST_STEP, _COARSEST_STEP = 1e-3, 1e6  # times the allowed error
_ESTIMATE_SAMPLES = 6000
_RETREAT = 0.85  # shrinks a step until it meets the bound
_FINER_STEPS = (1, 0.93, 0.85)
_CLOSE_PASSES, _MAX_PASSES = 4, 10


def code(
    job: _core.TransformJob,
    target: Target,
    effort: str,
    base: ChannelFields | None = None,
    shared: Floats | None = None,
) -> ChannelFields | None:
    """Give the channel a component of its own. Return None if no step meets the bound.

    For a channel of a KLT cluster, `base` has its fields and `shared` its signal from the cluster.
    The new component then codes what is left.
    """
    base = base or ChannelFields(target.offset_bytes)
    unit = math.sqrt(target.allowed / target.count)
    signal = target.in_units_of(unit)
    if shared is not None:
        signal -= shared * np.float32(base.scale / unit)
    allowed = target.count  # in these units
    unseen = min(target.rounding / unit**2, allowed / 2)  # the error of rounding to samples
    # Coding what a cluster left takes few bits, so a careful search would save next to nothing.
    effort = "fast" if base.cluster else effort
    component = _core.Component(job)
    component.analyse(signal, STEP_PER_ERROR, effort == "fast")
    if effort != "fast":
        # The frames are picked again if the step will be far coarser.
        step = first_step(component, allowed - unseen)
        if step > _REFRAME_BEYOND[effort] * STEP_PER_ERROR:
            component.analyse(signal, step)
    aim = (1 + _CLOSE_RATIOS[effort]) / 2 * allowed
    search, decoded = StepSearch(first_step(component, aim - unseen), 1.5), np.empty_like(signal)

    def measure(step: float) -> float:
        """Return the error energy of the samples that the last quantisation decodes to."""
        component.synthesise(decoded)
        return error_of(target, replace(base, step=step), shared, decoded) / unit**2

    feasible = (0.0, 0.0)  # the largest error found within the bound, and its step
    for attempt in range(_MAX_PASSES):
        lowest = _CLOSE_RATIOS[effort] if attempt < _CLOSE_PASSES else LOWEST_RATIO
        step = scale_factor.rounded(min(max(search.step, _FINEST_STEP), _COARSEST_STEP) * unit)
        error = component.quantise(step / unit) + unseen
        if 0.997 * lowest * allowed <= error <= 1.003 * allowed or attempt >= _CLOSE_PASSES:
            measured = measure(step)
            if lowest * allowed <= measured <= allowed:
                return replace(base, step=step, own=component)
            if measured <= allowed:
                feasible = max(feasible, (measured, step))
            unseen, error = unseen + min(measured, 4 * allowed) - error, measured
        steepness = slope(component, search.step) * max(0.3, 1 - unseen / allowed)
        search.report(error / ((1 + lowest) / 2 * allowed), steepness)

    # No step landed close under the bound, as happens when a whole band is zeroed at once. So find
    # one that is under it, and then raise the Lagrange multiplier, which moves the error smoothly.
    while not feasible[1]:
        step = scale_factor.rounded(min(step * _RETREAT, 8 * STEP_PER_ERROR * unit))
        if step < _FINEST_STEP * unit:
            return None
        component.quantise(step / unit)
        feasible = (0, step if measure(step) <= allowed else 0)

    def ratio_at(step: float, lambda_scale: float) -> float:
        component.quantise(step / unit, lambda_scale)
        return measure(step) / allowed

    step, lambda_scale = _closest_by_lambda(ratio_at, feasible[1], feasible[0] / allowed)
    return replace(base, step=step, own=component) if ratio_at(step, lambda_scale) <= 1 else None


def _closest_by_lambda(
    ratio_at: Callable[[float, float], float], step: float, ratio: float
) -> tuple[float, float]:
    """Return the step and the Lagrange multiplier's scale that come closest under the bound.

    The search starts from a `step` whose distortion `ratio` is at most 1.
    """
    best = ratio, step, 1.0

    def is_too_high(step: float, lambda_scale: float) -> bool | None:
        nonlocal best
        ratio = ratio_at(step, lambda_scale)
        best = max(best, (ratio, step, lambda_scale)) if ratio <= 1 else best
        return None if LOWEST_RATIO <= ratio <= 1 else ratio > 1

    for factor in _FINER_STEPS:
        if best[0] < LOWEST_RATIO:
            bisect_lambda(partial(is_too_high, scale_factor.rounded(factor * step)))
    return best[1:]


def error_of(
    target: Target, channel: ChannelFields, shared: Floats | None, own: Floats | None = None
) -> float:
    """Return the error energy of the very samples that a decoder will make."""
    decoded = np.empty_like(target.samples)
    payload.restore(target.offset, [(shared, channel.scale), (own, channel.step)], decoded)
    return target.error_of(decoded)


def first_step(component: _core.Component, error: float) -> float:
    """Return the step at which the estimated error is `error`, searching on a subsample."""
    search, thinning = StepSearch(STEP_PER_ERROR, 1.5), _thinning(component)
    for _ in range(4):
        ratio = component.estimate(search.step, thinning) / error
        search.report(ratio)
        if abs(ratio - 1) < 0.1:
            break
    if thinning > 1:
        search.correct(component.estimate(search.step) / error)
    return search.step


def _thinning(component: _core.Component) -> int:
    """Return the stride of the subsample on which errors are estimated."""
    return max(1, component.length // _ESTIMATE_SAMPLES) | 1


def slope(component: _core.Component, step: float) -> float:
    """Estimate the slope of log error against log step, at this step."""
    thinning = _thinning(component)
    lower, upper = (component.estimate(step * by, thinning) for by in (1 / 1.1, 1.1))
    return max(0.2, math.log((upper + 1e-9) / (lower + 1e-9)) / math.log(1.21))
