"""A faster KLT for many channels, whose components all use the same MDCT windows.

The KLT and the MDCT then commute. So the channels are transformed once, and every pass of rate
control works on coefficients, most of which are too faint to need mixing again. Only the last pass
is turned back into samples.
"""

from collections.abc import Callable, Sequence

import numpy as np

from emgcodec import _core
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import klt
from emgcodec.codecs.transform.klt import Eigenbasis, Reals
from emgcodec.codecs.transform.payload import ChannelFields, Floats, KltCluster
from emgcodec.codecs.transform.single_channel import STEP_PER_ERROR

_FEWEST_CHANNELS, _SHORTEST = 16, 4096
_LEADING_AXES = slice(2, 10)  # stronger axes are drift and hum, and weaker ones take few bits
_FAINT = 0.35  # a coefficient under this many steps stays zero under any nearby weights


def is_suitable(targets: Sequence[Target]) -> bool:
    """Return whether common windows should be used for these channels.

    Few or short channels are quick anyway. With missing samples, the coefficients do not show which
    errors count.
    """
    is_large = len(targets) >= _FEWEST_CHANNELS and len(targets[0].samples) >= _SHORTEST
    return is_large and all(target.finite is None for target in targets)


class CommonWindowKlt(klt.Klt):
    """A KLT that works on MDCT coefficients. `rough_errors` must be called first."""

    def rough_errors(self, basis: Eigenbasis) -> Callable[[Reals], Reals]:
        if not self._framed:
            self._transform(basis)
        self._framed.clear()
        return super().rough_errors(basis)

    def _transform(self, basis: Eigenbasis) -> None:
        """Pick the frames on a blend of the leading components, and transform every channel."""
        leader, blend = _core.Component(self.job), self._scratch[:1]
        leading = basis.vectors[_LEADING_AXES]
        weights = leading.sum(axis=0, keepdims=True) / len(leading) ** 0.5
        _core.Mix(weights.astype(np.float32), self.signals, blend).store()
        leader.analyse(blend[0], STEP_PER_ERROR)
        for signal in self._padded:
            leader.transform(signal)
        self._lines = {each: each.share_frames(leader) for each in self._components}
        self.signals = self._padded[:, : sum(leader.frame_lengths)]

    def _project(self, inverse: Floats, used: Sequence[int], step: float, quick: bool) -> None:
        coefficients = [self._lines[self._components[axis]][0] for axis in used]
        for axis, line in zip(used, coefficients, strict=True):
            if self._framed and axis not in self._framed:
                line.fill(np.inf)  # a new component must be mixed whole
        _core.Mix(inverse, self.signals, coefficients).store(_FAINT * step if self._framed else 0)

    def distortion_ratios(self, cluster: KltCluster, channels: Sequence[ChannelFields]) -> Reals:
        if not self.use_estimate:
            return super().distortion_ratios(cluster, channels)
        gains = np.array([channel.scale for channel in channels]) / self.units
        values = [self._lines[each][1] for each in cluster.components]
        matrix = np.ascontiguousarray(cluster.matrix() * gains[:, None], np.float32)
        misses = _core.Mix(matrix, values, self.signals).misses()
        rounding = np.array([target.rounding / target.allowed for target in self.targets])
        return np.asarray(misses / self.length + rounding)
