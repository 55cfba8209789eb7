"""Mode decision: quick tests of which ways to code a block are worth the time to try."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs.subsampling import positions, subsample
from emgcodec.codecs.target import Target

_FINEST_SHARE = 2.0**-36  # of the signal's energy, since the transform works in single precision
_FINEST_INTEGER_ERROR = 0.1  # in squared counts; under it, most samples must come back exactly
SHORTEST = 24
SHORT = 2000
_HIGH_RATE = 3.0  # bits a sample
_SPIKY = 4.0  # the mean squared change over the squared mean change; a Gaussian has 1.57
_PROBE_SAMPLES = 1024
_FEW_VALUES = 32


def can_transform(target: Target) -> bool:
    """Return whether the channel is long enough, and its bound loose enough, for the MDCT."""
    is_integer = target.samples.dtype.kind != "f"
    finest = max(_FINEST_SHARE * target.energy, is_integer * _FINEST_INTEGER_ERROR * target.count)
    return len(target.samples) >= SHORTEST and target.allowed > max(finest, 1e-150)


def mixing_pays(saving: float, channels: int, effort: str) -> tuple[bool, bool]:
    """Return whether a KLT may pay, and whether it clearly does, given `Klt.saving`."""
    clearly = saving > (0.3 if effort == "fast" else 0.7) and (channels >= 8 or effort == "fast")
    return clearly or (effort != "fast" and saving > (0.02 if effort == "best" else 0.05)), clearly


def prediction_may_win(block: NDArray[Any], bits: float, effort: str) -> bool:
    """Return whether the predictive coder may beat a transform coding of `bits` a sample.

    It wins on spikes, near lossless, and on blocks too short to repay the transform's side
    information.
    """
    if effort == "best" or block.shape[1] < SHORT or bits > _HIGH_RATE:
        return True
    places = positions(block.shape[1] - 1, _PROBE_SAMPLES)
    changes = np.abs(block.take(places + 1, axis=1).astype(np.float64) - block.take(places, axis=1))
    changes[~np.isfinite(changes)] = 0
    changes /= changes.max(axis=1, keepdims=True) + 1e-300
    is_spiky = np.mean(changes**2, axis=1) >= _SPIKY * np.mean(changes, axis=1) ** 2
    return bool(is_spiky.mean() > 0.5)


def lossless_may_win(targets: Sequence[Target]) -> bool:
    """Return whether lossless may be smaller: when no bound is far above the ADC's step."""
    return all(target.allowed <= 4 * target.count * adc_step(target) ** 2 for target in targets)


def adc_step(target: Target) -> float:
    """Return the typical gap between a channel's values. It is infinite if they are few."""
    samples = subsample(target.samples, _PROBE_SAMPLES)
    gaps = np.diff(np.sort(samples[np.isfinite(samples)]).astype(np.float64))
    gaps = np.sort(gaps[gaps > 0])
    if len(gaps) <= _FEW_VALUES:
        return np.float64(np.inf)
    return np.float64(np.ldexp(gaps[len(gaps) // 2], -target.offset.exponent))
