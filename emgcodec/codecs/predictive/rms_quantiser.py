"""Quantises a channel to a given mean squared error, and codes the result losslessly.

The transform coder uses this as its per-channel fallback.
"""

import math
from typing import NamedTuple

import numpy as np

from emgcodec.codecs.predictive import chains, floats, near_lossless, pre_analysis
from emgcodec.codecs.predictive.chains import MapChain
from emgcodec.codecs.predictive.values import Integers, Quantiser
from emgcodec.codecs.step_search import StepSearch
from emgcodec.codecs.target import Target

_STEP_PER_ERROR = math.sqrt(12)
_PASSES = 12
_CLOSE_SHARES = {"fast": 0.96, "normal": 0.98, "best": 0.997}
_EXACT_CENTRES = 2**52
_PROBE_SAMPLES = 4096
_MOST_PULL = 0.1  # in steps


class Rounding(NamedTuple):
    """The options of the quantiser, other than its step."""

    shift: float = 0  # moves the levels off the centre, in steps; it matters when few are used
    pull: float = 0  # biases rounding toward the adjacent samples, for fewer bits


class Rounded(NamedTuple):
    """A quantised channel and its squared error."""

    quantiser: Quantiser
    counts: Integers
    error: float


_PLAIN = Rounding()
_TRIALS = [Rounding(shift, pull) for pull in (0, 0.2) for shift in (0, 0.2, -0.2, 0.5)]


def choose(target: Target, effort: str) -> MapChain:
    """Return the cheapest chain found whose error is within the target's."""
    ways = _TRIALS if effort == "best" else [_PLAIN]
    found = [each for way in ways if (each := _coarsest(target, way, _CLOSE_SHARES[effort]))]
    if not found:
        return floats.choose_exact(target.samples)
    coarse = [chain_of(target, each) for each in found]
    if len(coarse) > 1:
        coarse.sort(key=lambda each: len(chains.pack([each], "normal")))
    exact = floats.choose_exact(target.samples) if _is_sparse(target, found[0].quantiser) else None
    return chains.cheapest([exact, coarse[0]])


def rounded(target: Target, step: float, way: Rounding = _PLAIN) -> Rounded | None:
    """Quantise with `step`, in the unit of the deviations. Return None if it is unusable."""
    gain = float(np.ldexp(step, target.offset.exponent))
    centre = float(target.offset.centre[0]) + way.shift * gain
    is_inexact = target.samples.dtype.kind != "f" and abs(centre) > _EXACT_CENTRES
    if not (0 < gain < math.inf and math.isfinite(centre)) or is_inexact:
        return None
    quantiser = Quantiser(gain, centre)
    counts = quantiser.counts(target.samples)
    if way.pull:
        places = target.deviations[1:-1] / step - way.shift
        pulls = way.pull * ((counts[:-2] + counts[2:]) / 2 - places)
        moves = np.rint(places + pulls.clip(-_MOST_PULL, _MOST_PULL)) - np.rint(places)
        counts[1:-1] += np.nan_to_num(moves).astype(np.int64)
    return Rounded(
        quantiser, counts, target.error_of(quantiser.values(counts, target.samples.dtype))
    )


def chain_of(target: Target, found: Rounded) -> MapChain:
    """Return the chain for a quantised channel, with its non-finite samples patched."""
    kept = np.zeros(len(target.samples), bool) if target.finite is None else ~target.finite
    return near_lossless.map_counts(target.samples, found.quantiser, found.counts, kept)


def _coarsest(target: Target, way: Rounding, close_share: float) -> Rounded | None:
    """Search for the largest step whose error is allowed, stopping within `close_share` of it."""
    allowed_rms = math.sqrt(target.allowed / max(target.count, 1))
    if not allowed_rms > 0:
        return None
    best, search = None, StepSearch(_STEP_PER_ERROR * allowed_rms, 2)
    for _ in range(_PASSES):
        trial = rounded(target, search.step, way)
        if trial is None:
            break
        if (best.error if best else 0) < trial.error <= target.allowed:
            best = trial
            if best.error >= min(close_share * target.allowed, target.energy):
                break
        search.report(trial.error / ((1 + close_share) / 2 * target.allowed))
    return best


def _is_sparse(target: Target, quantiser: Quantiser) -> bool:
    """Return whether the samples may have structure that quantising would only spoil."""
    probe = np.unique(target.samples[:_PROBE_SAMPLES])
    counts = np.unique(quantiser.counts(probe))
    return bool(2 * len(counts) > len(probe) or pre_analysis.runs_one_way(target.samples))
