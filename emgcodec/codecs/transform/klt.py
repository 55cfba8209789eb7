"""The Karhunen-Loeve transform (KLT), which turns related channels into unrelated components.

Each channel is first multiplied by a weight. All components then share one quantiser step, so a
channel with a higher weight gets less error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs import scale_factor
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import payload
from emgcodec.codecs.transform.payload import ChannelFields, Floats, KltCluster
from emgcodec.codecs.transform.single_channel import STEP_PER_ERROR, error_of

Reals = NDArray[np.float64]

MAX_MEMBERS = 128  # beyond this the matrix costs more time and bits than it saves
EMPHASES = (0.95, 0, 0.7, 0.88, 0.99)  # the pre-emphases to try, the usual one first
# How many components the rough model is fitted on, and how many samples the covariance.
_ROUGH_AXES = {"fast": 12, "normal": 32, "best": 4 * MAX_MEMBERS}
_COVARIANCE_SAMPLES = {"fast": 6144, "normal": 16384, "best": 1 << 24}
_WEAKEST = 0.01  # the least variance, in squared steps, at which a component is tried


def split_evenly(channels: Sequence[int]) -> list[Sequence[int]]:
    """Split channels into runs of even size, each small enough for one KLT."""
    count, total = -(-len(channels) // MAX_MEMBERS), len(channels)
    return [channels[n * total // count : (n + 1) * total // count] for n in range(count)]


@dataclass(frozen=True)
class Eigenbasis:
    """The axes of a KLT, as orthonormal rows, and the variance along each.

    They lie in the space of the channels times their `weights`.
    """

    weights: Reals
    vectors: Reals
    variances: Reals

    def channel_errors(self, along: Reals) -> Reals:
        """Return each channel's error power, given uncorrelated errors `along` the axes."""
        return np.asarray(along @ self.vectors**2 / self.weights**2)


class Klt:
    """Transforms a cluster of channels, and measures the error that coding it leaves in each.

    Each channel is divided by its unit, which is about the error that it should have.
    """

    def __init__(
        self,
        job: _core.TransformJob,
        targets: Sequence[Target],
        units: Sequence[float],
        effort: str,
    ) -> None:
        self.job, self.targets, self.units, self.effort = job, targets, np.array(units), effort
        self.length = len(targets[0].samples)
        self._padded = np.empty((len(targets), self.length + _core.MAX_FRAME), np.float32)
        self.signals = self._padded[:, : self.length]
        for row, target, unit in zip(self.signals, targets, units, strict=True):
            target.in_units_of(unit, row)
        self._covariance = self._covariance_of(0)
        self.emphasise(EMPHASES[0])
        self._components = job.components(len(targets))
        self._framed: set[int] = set()
        self.use_estimate = True  # whether `distortion_ratios` may be estimated
        self._measured: tuple[KltCluster, Reals] | None = None
        self._scratch = np.empty((len(targets), self.length), np.float32)
        self._mixed = np.empty_like(self._scratch)

    def saving(self) -> float:
        """Estimate the bits a sample that the KLT saves, as if the signals were white."""
        apart, together = np.diag(self._covariance), np.linalg.eigvalsh(self._covariance).clip(0)
        return float(np.log2(1 + apart).mean() - np.log2(1 + together).mean()) / 2

    def emphasise(self, emphasis: float) -> None:
        """Find the axes after a pre-emphasis filter, ``x[n] - emphasis * x[n - 1]``.

        Drift and hum hold most of the variance but take few bits, so they should not pick the axes.
        """
        self._emphasised = self._covariance_of(emphasis)

    def eigenbasis(self, weights: Reals) -> Eigenbasis:
        """Return the principal axes of the weighted channels, the strongest first."""
        vectors = np.linalg.eigh(self._emphasised * np.outer(weights, weights))[1].T
        basis = self._along(vectors, weights)
        order = np.argsort(-basis.variances, kind="stable")
        return Eigenbasis(weights, vectors[order], basis.variances[order])

    def _covariance_of(self, emphasis: float) -> Reals:
        lower = np.empty((len(self.signals), len(self.signals)))
        thinning = max(1, self.length // _COVARIANCE_SAMPLES[self.effort])
        _core.covariance(self.signals, thinning, emphasis, lower)
        return lower + np.tril(lower, -1).T

    def _along(self, vectors: Reals, weights: Reals) -> Eigenbasis:
        weighted = vectors * weights
        variances = (weighted @ self._covariance * weighted).sum(axis=1)
        return Eigenbasis(weights, vectors, variances.clip(1e-12))

    def reweighted(self, basis: Eigenbasis, weights: Reals) -> Eigenbasis:
        """Return the axes nearest to `basis` under other weights.

        New principal axes would swap and spin at the smallest change, and the search for weights
        would never settle.
        """
        vectors, triangle = np.linalg.qr((basis.vectors * (weights / basis.weights)).T)
        return self._along((vectors * np.where(np.diag(triangle) < 0, -1, 1)).T, weights)

    def sendable(self, weights: Reals, step: float = STEP_PER_ERROR) -> Reals:
        """Round the weights so that the channels' scale factors can be stored exactly."""
        scales = step * self.units
        return np.asarray(scales / [scale_factor.rounded(scale) for scale in scales / weights])

    def channels(
        self, number: int, weights: Reals, step: float = STEP_PER_ERROR
    ) -> list[ChannelFields]:
        """Return the payload's fields for the channels of cluster `number`."""
        scales = map(scale_factor.rounded, step * self.units / weights)
        return [
            ChannelFields(target.offset_bytes, number, scale)
            for target, scale in zip(self.targets, scales, strict=True)
        ]

    def strong_axes(self, basis: Eigenbasis, step: float = STEP_PER_ERROR) -> list[int]:
        """Return the axes whose components may be worth any bits. The first always counts."""
        return [0, *(1 + np.flatnonzero(basis.variances[1:] > _WEAKEST * step**2)).tolist()]

    def analyse(
        self,
        basis: Eigenbasis,
        used: Sequence[int],
        step: float = STEP_PER_ERROR,
        reframe: bool = False,
        quick: bool = False,
    ) -> KltCluster:
        """Make the components along the `used` axes, and take their MDCT.

        An axis keeps the frames that it had before, unless `reframe` is set.
        """
        cluster, inverse = self.quantised_cluster(basis, used, step)
        if reframe:
            self._framed.clear()
        self._project(inverse, used, step, quick)
        self._framed.update(used)
        return cluster

    def _project(self, inverse: Floats, used: Sequence[int], step: float, quick: bool) -> None:
        """Mix the channels by `inverse`, and give each used component its coefficients."""
        signals = self._scratch[: len(used)]
        _core.Mix(inverse, self.signals, signals).store()
        for axis, signal in zip(used, signals, strict=True):
            self._components[axis].analyse(signal, 0 if axis in self._framed else step, quick)

    def quantised_cluster(
        self, basis: Eigenbasis, used: Sequence[int], step: float
    ) -> tuple[KltCluster, Floats]:
        """Quantise the `used` axes into a mixing matrix. Return its cluster, and its inverse."""
        # An entry is quantised as finely as a coefficient with the same effect on the error.
        precisions = step / np.sqrt(self.length * basis.variances[used])
        coarsest = 0.15 / math.sqrt(len(self.units))
        units = list(map(scale_factor.rounded, precisions.clip(2.0**-22, coarsest)))
        counts = np.rint(basis.vectors[used] / np.array(units)[:, None]).astype(np.int32)
        cluster = KltCluster(counts, units, [self._components[axis] for axis in used])
        matrix = cluster.matrix().astype(np.float64)
        inverse = np.linalg.solve(matrix.T @ matrix, matrix.T * basis.weights)
        return cluster, np.ascontiguousarray(inverse, np.float32)

    def rough_errors(self, basis: Eigenbasis) -> Callable[[Reals], Reals]:
        """Return a quick model of each channel's error power as a function of the weights.

        It fits distortion against variance on a few components, and interpolates.
        """
        strong = self.strong_axes(basis)
        places = np.geomspace(len(strong), 1, _ROUGH_AXES[self.effort]).round().astype(int) - 1
        used = [strong[place] for place in dict.fromkeys(places.tolist())]
        components = self.analyse(basis, used, quick=True).components
        errors = np.array([each.estimate(STEP_PER_ERROR) / self.length for each in components])
        weak = basis.variances[: len(strong) - 1 : -1]
        curve = np.log(np.r_[weak, basis.variances[used]]), np.log(np.r_[weak, errors].clip(1e-12))

        def model(weights: Reals) -> Reals:
            moved = self.eigenbasis(weights)
            along = np.exp(np.interp(np.log(moved.variances), *curve))
            return moved.channel_errors(np.minimum(along, moved.variances))

        return model

    def distortion_ratios(self, cluster: KltCluster, channels: Sequence[ChannelFields]) -> Reals:
        """Return each channel's error energy over its bound. A subclass may estimate it."""
        return self.measure(cluster, channels)[1]

    def measure(
        self, cluster: KltCluster, channels: Sequence[ChannelFields]
    ) -> tuple[Floats, Reals]:
        """Return the channels' signals as a decoder will mix them, and their distortion ratios."""
        if self._measured is None or self._measured[0] is not cluster:
            mixed = cluster.decoded(self._scratch[: len(cluster.components)], self._mixed)
            each = zip(self.targets, channels, mixed, strict=True)
            self._measured = cluster, np.array([error_of(*one) / one[0].allowed for one in each])
        return self._mixed, self._measured[1]


def quantise(
    cluster: KltCluster, step: float = STEP_PER_ERROR, lambda_scale: float = 1
) -> tuple[Reals, list[int]]:
    """Quantise the components. Return each one's error energy, and those worth their bits."""
    errors = np.array([component.quantise(step, lambda_scale) for component in cluster.components])
    overhead = payload.LAYOUT_BITS + payload.BITS_PER_COUNT * cluster.counts.shape[1]
    worthwhile = [
        index
        for index, component in enumerate(cluster.components)
        if component.energy - errors[index]
        > _core.ERROR_PER_BIT * step**2 * (component.bits + overhead)
    ]
    return errors, worthwhile or [0]
