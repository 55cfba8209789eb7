"""A component of one channel's own, at the step that just meets the channel's bound."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from emgcodec import _core
from emgcodec.codecs import scale_factor
from emgcodec.codecs.step_search import StepSearch, bisect_thrift
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import payload
from emgcodec.codecs.transform.payload import Channel, Floats

STEP_PER_ERROR = 4.0  # where most coefficients are well above the step

# Shares of the allowed energy. An error 3% under its bound has 0.941 of it.
LOWEST_SHARE = 0.945
_CLOSE_SHARES = {"fast": LOWEST_SHARE, "normal": 0.975, "best": 0.996}
_REFRAME_BEYOND = {"normal": 1.4, "best": 1.1}
_FINEST_STEP, _COARSEST_STEP = 1e-3, 1e6  # times the allowed error
_ESTIMATE_SAMPLES = 6000
_RETREAT = 0.85
_THRIFTY_STEPS = (1, 0.93, 0.85)
_CLOSE_PASSES, _MAX_PASSES = 4, 10


def code(
    job: _core.TransformJob,
    target: Target,
    effort: str,
    base: Channel | None = None,
    shared: Floats | None = None,
) -> Channel | None:
    """Add a component to `base`, whose mixture gives `shared`. None if no step meets the bound."""
    base = base or Channel(target.offset_bytes)
    unit = math.sqrt(target.allowed / target.count)
    signal = target.in_units_of(unit)
    if shared is not None:
        signal -= shared * np.float32(base.scale / unit)
    allowed = target.count  # in these units
    unseen = min(target.rounding / unit**2, allowed / 2)  # error that the coefficients do not show
    # Topping up takes few bits, which no care over frames or the last percent would save.
    effort = "fast" if base.mixture else effort
    component = _analysed(job, signal, allowed - unseen, effort)
    aim = (1 + _CLOSE_SHARES[effort]) / 2 * allowed
    search, decoded = StepSearch(first_step(component, aim - unseen), 1.5), np.empty_like(signal)

    def measure(step: float) -> float:
        component.synthesise(decoded)
        return error_of(target, replace(base, step=step), shared, decoded) / unit**2

    feasible = (0.0, 0.0)  # the largest error found within the bound, and its step
    for attempt in range(_MAX_PASSES):
        lowest = _CLOSE_SHARES[effort] if attempt < _CLOSE_PASSES else LOWEST_SHARE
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

    # The error jumps across the window, as when a whole band comes in at once.
    while not feasible[1]:
        step = scale_factor.rounded(min(step * _RETREAT, 8 * STEP_PER_ERROR * unit))
        if step < _FINEST_STEP * unit:
            return None
        component.quantise(step / unit)
        feasible = (0, step if measure(step) <= allowed else 0)

    def share_at(step: float, thrift: float) -> float:
        component.quantise(step / unit, thrift)
        return measure(step) / allowed

    step, thrift = _thriftiest(share_at, feasible[1], feasible[0] / allowed)
    return replace(base, step=step, own=component) if share_at(step, thrift) <= 1 else None


def _thriftiest(
    share_at: Callable[[float, float], float], step: float, share: float
) -> tuple[float, float]:
    """The step and thrift nearest the bound, starting from a step that is within it."""
    best = share, step, 1.0

    def is_too_thrifty(step: float, thrift: float) -> bool | None:
        nonlocal best
        share = share_at(step, thrift)
        best = max(best, (share, step, thrift)) if share <= 1 else best
        return None if LOWEST_SHARE <= share <= 1 else share > 1

    for factor in _THRIFTY_STEPS:
        if best[0] < LOWEST_SHARE:
            bisect_thrift(partial(is_too_thrifty, scale_factor.rounded(factor * step)))
    return best[1:]


def error_of(
    target: Target, channel: Channel, shared: Floats | None, own: Floats | None = None
) -> float:
    """The error of the very samples that a decoder will make."""
    decoded = np.empty_like(target.samples)
    payload.restore(target.origin, [(shared, channel.scale), (own, channel.step)], decoded)
    return target.error_of(decoded)


def first_step(component: _core.Component, error: float) -> float:
    """The step at which the estimate gives this error. Rough looks come first."""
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
    return max(1, component.length // _ESTIMATE_SAMPLES) | 1


def _analysed(
    job: _core.TransformJob, signal: Floats, error: float, effort: str
) -> _core.Component:
    component = _core.Component(job)
    component.analyse(signal, STEP_PER_ERROR, effort == "fast")
    if (
        effort != "fast"
        and (step := first_step(component, error)) > _REFRAME_BEYOND[effort] * STEP_PER_ERROR
    ):
        component.analyse(signal, step)
    return component


def slope(component: _core.Component, step: float) -> float:
    """Of the logarithm of the error, against that of the step."""
    thinning = _thinning(component)
    lower, upper = (component.estimate(step * by, thinning) for by in (1 / 1.1, 1.1))
    return max(0.2, math.log((upper + 1e-9) / (lower + 1e-9)) / math.log(1.21))
