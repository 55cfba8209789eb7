"""Noise allocation: how much error each component gets, at each time and frequency.

The quantiser's error is modelled as a level for each window times a curve over frequency, but
never more than the signal itself (reverse water-filling). The curves are set first. The levels are
then raised until some channel of each window reaches its bound.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.analysis.columns import Floats
from emgcodec.analysis.weak_axes import GRID_CHANNELS
from emgcodec.codecs.transform.faithful import masking
from emgcodec.codecs.transform.faithful.spectra import (
    BAND_WIDTHS,
    KNOT_FREQUENCIES,
    Singles,
    band_powers,
)
from emgcodec.codecs.transform.faithful.target import WindowedTarget

Decibels = NDArray[np.int16]


# The error's power follows the signal's, over frequency and over components, to this power. Even
# error would take the fewest bits; this keeps the weak upper band that MNF depends on.
_FOLLOWING = 0.2
_CURVE_RANGE = 1e-3  # of a spectrum's peak, below which the error follows it no further
_ERROR_PER_STEP = 0.068  # the quantiser's mean squared error, in squared steps

# Decomposition whitens a grid, so it needs every axis down to the noise floor. At P = 10 the error
# stays this far under the geometric mean of an axis's power and the floor's.
_UNDER_FLOOR = 0.05
_FLOOR_QUANTILE = 0.1  # of the axes' powers at each frequency
_SURFACE_BAND_EDGE, _ROLL_OFF = 400.0, 8  # Hz, and the power of frequency by which the limit fades
_DEEPEST_FLOOR = 1e-4  # of the allowed error, for grids that have no noise
_FINEST_COUNTS = 0.15  # squared counts; rounding to integers would undo a smaller error

# A window's error varies by chance. The aim is this many standard deviations under the bound, for
# a lone channel and for a KLT cluster, whose channels overshoot together and cost more to correct.
_LONE_MARGIN, _MIXED_MARGIN = 0.8, 2.5
_BALANCING_ROUNDS, _FINAL_ROUNDS = 4, 2
_HIGHEST_LEVEL = 64.0  # times the allowed error, where a window has next to no signal


class NoiseAllocation:
    """The noise shapes of the `signals`, which `matrix` mixes into the targets' channels.

    Arrays are indexed by component or channel, then by window or knot, then by band.
    """

    def __init__(
        self,
        job: _core.TransformJob,
        signals: Singles,
        matrix: Floats,
        targets: Sequence[WindowedTarget],
        percent: float,
        fs: float,
    ) -> None:
        self._targets = targets
        self._windows = windows = targets[0].windows
        self._spacing = masking.knot_spacing(windows.length)
        self._times = masking.knot_times(signals.shape[1], self._spacing)
        self._loadings = matrix**2  # the share of each component's error that a channel gets
        self._ceilings = np.array([masking.error_ceiling(each, percent, fs) for each in targets])
        margin = _LONE_MARGIN if len(targets) == 1 else _MIXED_MARGIN
        aims = 1 / (1 + margin * np.sqrt(2 / windows.counts))
        self._wanted = np.array([each.before_rounding(aims * each.powers) for each in targets])
        self._biases = np.ones_like(self._wanted)  # the real error over the model's
        self._spectra = band_powers(job, signals, windows)
        self._variances = np.einsum("cwb,b->cw", self._spectra, BAND_WIDTHS).astype(np.float64)

        shapes = (self._spectra / self._variances[..., None]).mean(axis=1)
        floors = shapes.max(axis=1, keepdims=True) * _CURVE_RANGE
        self._set_curves(shapes.clip(floors) ** _FOLLOWING)
        self._limits = np.full_like(self._variances, np.inf)
        self._levels = self._solve()
        if len(targets) >= GRID_CHANNELS:
            self._keep_motor_units(percent, fs)
            self._levels = self._solve()

    def shapes(self) -> Iterator[tuple[int, Decibels, Decibels] | None]:
        """Yield each component's knot spacing, gains and weights, or None if it needs no bits."""
        errors, quantised = self._errors(self._levels)
        # A knot near the edge between two windows takes the lower of their levels.
        nearby = self._windows.around(self._times, 0.6 * self._spacing)
        levels = self._levels.take(nearby, axis=1).min(axis=1)
        expected = (self._loadings @ errors).take(nearby, axis=1).min(axis=1)
        excess = self._loadings.T @ np.maximum(expected / self._ceilings, 1)
        levels *= self._loadings.sum(axis=0)[:, None] / excess
        gains = _decibels(levels / _ERROR_PER_STEP, _core.MAX_GAIN_DECIBELS)
        weights = _decibels(self._curves, _core.MAX_WEIGHT_DECIBELS)
        for index, powers in enumerate(quantised):
            yield (self._spacing, gains[index], weights[index]) if powers.any() else None

    def correct(self, ratios: Floats) -> None:
        """Allocate again, given each window's real error energy over its bound."""
        pairs = zip(self._targets, ratios, strict=True)
        measured = np.array([each.before_rounding(ratio * each.powers) for each, ratio in pairs])
        expected = self._biases * (self._loadings @ self._errors(self._levels)[0])
        self._biases *= (measured / expected).clip(0.7, 8) ** 0.8
        self._levels = self._solve()

    def _set_curves(self, curves: Floats) -> None:
        self._curves = curves / (curves @ BAND_WIDTHS)[:, None]
        self._weighted_spectra = self._spectra / self._curves[:, None].astype(np.float32)
        self._weighted_widths = (self._curves * BAND_WIDTHS).astype(np.float32)

    def _errors(self, levels: Floats) -> tuple[Floats, Floats]:
        """Return the components' error powers, and the part of them from bands that are coded."""
        water = levels.astype(np.float32)[..., None]
        is_coded = (self._weighted_spectra > water).astype(np.float32)
        errors, widths = (
            (each @ self._weighted_widths[..., None])[..., 0].astype(np.float64)
            for each in (np.minimum(self._weighted_spectra, water), is_coded)
        )
        return errors, widths * levels

    def _solve(self) -> Floats:
        """Return the highest levels that the bounds allow, by a Lagrange multiplier a bound."""
        wanted = self._wanted / self._biases
        preferences = (self._variances / self._variances.mean(axis=0)) ** _FOLLOWING
        multipliers = 1 / wanted
        limits = np.minimum(self._limits, _HIGHEST_LEVEL * wanted.sum(axis=0))
        levels = np.minimum(preferences / (self._loadings.T @ multipliers), limits)
        for done in range(_BALANCING_ROUNDS * (len(wanted) > 1) + _FINAL_ROUNDS + 1):
            errors, quantised = (self._loadings @ each for each in self._errors(levels))
            # Only the coded bands answer to the level, so a move is larger where they are few.
            moves = (errors / wanted).clip(1e-3) ** (errors / (quantised + errors / 8)).clip(1, 2.5)
            multipliers *= moves if done < _BALANCING_ROUNDS else moves.max(axis=0)
            levels = np.minimum(preferences / (self._loadings.T @ multipliers), limits)
        return np.asarray(levels)

    def _keep_motor_units(self, percent: float, fs: float) -> None:
        """Limit the error on every axis of a grid, by the noise floor at each frequency."""
        # Contractions set the curves, since they hold the motor units; rare artefacts do not.
        totals = self._variances.sum(axis=0)
        emphasis = np.minimum(1, 3 * np.quantile(totals, 0.75) / totals)
        spectra = np.average(self._spectra, axis=1, weights=emphasis)
        floor = np.quantile(spectra, _FLOOR_QUANTILE, axis=0)
        frequencies = KNOT_FREQUENCIES * min(fs / 2 / _SURFACE_BAND_EDGE, 1e6)
        limits = _UNDER_FLOOR * (percent / 10) ** 2 * np.sqrt(spectra * floor)
        rounding = np.median([each.rounding_power for each in self._targets])
        finest = max(_DEEPEST_FLOOR * np.median(self._wanted), _FINEST_COUNTS * rounding)
        limits = limits.clip(finest) * (1 + frequencies**_ROLL_OFF)

        bounded = np.average(self._levels, axis=1, weights=emphasis)[:, None] * self._curves
        curves = np.minimum(bounded, limits)
        self._set_curves(np.minimum(curves, curves.min(axis=1, keepdims=True) / _CURVE_RANGE))
        in_band = BAND_WIDTHS * (frequencies <= 1)
        activity = (self._spectra / spectra[:, None]) @ (in_band / in_band.sum())
        highest = (limits / self._curves).min(axis=1, keepdims=True)
        self._limits = highest * np.sqrt(activity * np.median(activity, axis=0)).clip(0.01)


def _decibels(powers: Floats, limit: int) -> Decibels:
    decibels = np.rint(np.log2(powers) * (_core.DECIBELS_AN_OCTAVE / 2))
    return np.ascontiguousarray(np.nan_to_num(decibels).clip(-limit, limit), np.int16)
