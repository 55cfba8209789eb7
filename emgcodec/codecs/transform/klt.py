"""Channels coded together, as the principal components of their weighted covariance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs import scale_factor
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import payload
from emgcodec.codecs.transform.payload import Channel, Floats, Mixture
from emgcodec.codecs.transform.single_channel import STEP_PER_ERROR, error_of

Reals = NDArray[np.float64]

MAX_MEMBERS = 128  # beyond this the matrix costs more time and bits than it saves
EMPHASES = (0.95, 0, 0.7, 0.88, 0.99)  # the usual one first
_LONGEST_FRAME = 4096
_ROUGH_AXES = {"fast": 12, "normal": 32, "best": 4 * MAX_MEMBERS}
_WEAKEST = 0.01  # variance of a component worth a look, in squared steps
_ERROR_PER_BIT = 0.09  # in squared steps
_COVARIANCE_SAMPLES = {"fast": 6144, "normal": 16384, "best": 1 << 24}


def clusters(channels: Sequence[int]) -> list[Sequence[int]]:
    """The channels in runs of even size, each small enough to mix."""
    count, total = -(-len(channels) // MAX_MEMBERS), len(channels)
    return [channels[n * total // count : (n + 1) * total // count] for n in range(count)]


@dataclass(frozen=True)
class Axes:
    """Orthonormal rows in the space of the weighted channels, and the variance along each."""

    weights: Reals
    vectors: Reals
    variances: Reals

    def channel_errors(self, along: Reals) -> Reals:
        """Given the errors along the axes, if those are unrelated."""
        return np.asarray(along @ self.vectors**2 / self.weights**2)


class Ensemble:
    """Channels, each in a unit of its own: about the error that it should have."""

    def __init__(
        self,
        job: _core.TransformJob,
        targets: Sequence[Target],
        units: Sequence[float],
        effort: str,
    ) -> None:
        self.job, self.targets, self.units, self.effort = job, targets, np.array(units), effort
        self.length = len(targets[0].samples)
        self._padded = np.empty((len(targets), self.length + _LONGEST_FRAME), np.float32)
        self.signals = self._padded[:, : self.length]
        for row, target, unit in zip(self.signals, targets, units, strict=True):
            target.in_units_of(unit, row)
        self._covariance = self._covariance_of(0)
        self.emphasise(EMPHASES[0])
        self._components = job.components(len(targets))
        self._framed: set[int] = set()
        self.may_reckon = True  # whether `shares` may be rough
        self._measured: tuple[Mixture, Reals] | None = None
        self._scratch = np.empty((len(targets), self.length), np.float32)
        self._mixed = np.empty_like(self._scratch)

    def saving(self) -> float:
        """Bits a sample that mixing would save if the signals were white."""
        apart, together = np.diag(self._covariance), np.linalg.eigvalsh(self._covariance).clip(0)
        return float(np.log2(1 + apart).mean() - np.log2(1 + together).mean()) / 2

    def emphasise(self, emphasis: float) -> None:
        """Take axes from the signals less this much of their previous samples.

        Drift and hum hold most of the variance in few coefficients, and should not pick the axes.
        """
        self._basis = self._covariance_of(emphasis)

    def principal_axes(self, weights: Reals) -> Axes:
        vectors = np.linalg.eigh(self._basis * np.outer(weights, weights))[1].T
        axes = self._along(vectors, weights)
        order = np.argsort(-axes.variances, kind="stable")
        return Axes(weights, vectors[order], axes.variances[order])

    def _covariance_of(self, emphasis: float) -> Reals:
        lower = np.empty((len(self.signals), len(self.signals)))
        thinning = max(1, self.length // _COVARIANCE_SAMPLES[self.effort])
        _core.covariance(self.signals, thinning, emphasis, lower)
        return lower + np.tril(lower, -1).T

    def _along(self, vectors: Reals, weights: Reals) -> Axes:
        weighted = vectors * weights
        return Axes(
            weights, vectors, (weighted @ self._covariance * weighted).sum(axis=1).clip(1e-12)
        )

    def reweighted(self, axes: Axes, weights: Reals) -> Axes:
        """The nearest axes under other weights. Principal ones would swap and spin at a touch."""
        vectors, triangle = np.linalg.qr((axes.vectors * (weights / axes.weights)).T)
        return self._along((vectors * np.where(np.diag(triangle) < 0, -1, 1)).T, weights)

    def sendable(self, weights: Reals, step: float = STEP_PER_ERROR) -> Reals:
        """The nearest weights whose channels' scales can be stored exactly."""
        scales = step * self.units
        return np.asarray(scales / [scale_factor.rounded(scale) for scale in scales / weights])

    def channels(self, number: int, weights: Reals, step: float = STEP_PER_ERROR) -> list[Channel]:
        scales = map(scale_factor.rounded, step * self.units / weights)
        return [
            Channel(target.offset_bytes, number, scale)
            for target, scale in zip(self.targets, scales, strict=True)
        ]

    def strong_axes(self, axes: Axes, step: float = STEP_PER_ERROR) -> list[int]:
        return [0, *(1 + np.flatnonzero(axes.variances[1:] > _WEAKEST * step**2)).tolist()]

    def analyse(
        self,
        axes: Axes,
        used: Sequence[int],
        step: float = STEP_PER_ERROR,
        reframe: bool = False,
        quick: bool = False,
    ) -> Mixture:
        """The components along the `used` axes. Each axis keeps its frames unless told not to."""
        mixture, inverse = self.quantised_mixture(axes, used, step)
        signals = self._scratch[: len(used)]
        _core.Mix(inverse, self.signals, signals).store()
        if reframe:
            self._framed.clear()
        for axis, signal in zip(used, signals, strict=True):
            self._components[axis].analyse(signal, 0 if axis in self._framed else step, quick)
        self._framed.update(used)
        return mixture

    def quantised_mixture(
        self, axes: Axes, used: Sequence[int], step: float
    ) -> tuple[Mixture, Floats]:
        """Return the mixture of the `used` axes, and the matrix that makes its components."""
        # An entry is sent as precisely as a coefficient with the same effect would be.
        precisions = step / np.sqrt(self.length * axes.variances[used])
        coarsest = 0.15 / math.sqrt(len(self.units))
        units = list(map(scale_factor.rounded, precisions.clip(2.0**-22, coarsest)))
        counts = np.rint(axes.vectors[used] / np.array(units)[:, None]).astype(np.int32)
        mixture = Mixture(counts, units, [self._components[axis] for axis in used])
        matrix = mixture.matrix().astype(np.float64)
        inverse = np.linalg.solve(matrix.T @ matrix, matrix.T * axes.weights)
        return mixture, np.ascontiguousarray(inverse, np.float32)

    def rough_errors(self, axes: Axes) -> Callable[[Reals], Reals]:
        """Each channel's mean squared error as a function of the weights.

        It takes an axis's error to depend on its variance alone, as some of them show it to.
        """
        strong = self.strong_axes(axes)
        places = np.geomspace(len(strong), 1, _ROUGH_AXES[self.effort]).round().astype(int) - 1
        used = [strong[place] for place in dict.fromkeys(places.tolist())]
        components = self.analyse(axes, used, quick=True).components
        errors = np.array([each.estimate(STEP_PER_ERROR) / self.length for each in components])
        weak = axes.variances[: len(strong) - 1 : -1]
        curve = np.log(np.r_[weak, axes.variances[used]]), np.log(np.r_[weak, errors].clip(1e-12))

        def model(weights: Reals) -> Reals:
            moved = self.principal_axes(weights)
            along = np.exp(np.interp(np.log(moved.variances), *curve))
            return moved.channel_errors(np.minimum(along, moved.variances))

        return model

    def shares(self, mixture: Mixture, channels: Sequence[Channel]) -> Reals:
        """Each channel's error energy over what it is allowed, at least roughly."""
        return self.measure(mixture, channels)[1]

    def measure(self, mixture: Mixture, channels: Sequence[Channel]) -> tuple[Floats, Reals]:
        """What a decoder will make of the mixture, and the channels' true shares."""
        if self._measured is None or self._measured[0] is not mixture:
            signals = self._scratch[: len(mixture.components)]
            for signal, component in zip(signals, mixture.components, strict=True):
                component.synthesise(signal)
            each = zip(self.targets, channels, mixture.mixed(signals, self._mixed), strict=True)
            self._measured = mixture, np.array([error_of(*one) / one[0].allowed for one in each])
        return self._mixed, self._measured[1]


def quantise(
    mixture: Mixture, step: float = STEP_PER_ERROR, thrift: float = 1
) -> tuple[Reals, list[int]]:
    """Each component's error energy, and the components that are worth their bits."""
    errors = np.array([component.quantise(step, thrift) for component in mixture.components])
    overhead = payload.LAYOUT_BITS + payload.BITS_PER_COUNT * mixture.counts.shape[1]
    worthwhile = [
        index
        for index, component in enumerate(mixture.components)
        if component.energy - errors[index] > _ERROR_PER_BIT * step**2 * (component.bits + overhead)
    ]
    return errors, worthwhile or [0]
