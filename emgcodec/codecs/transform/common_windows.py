"""A mixture whose components all have the same frames.

Mixing and the transform then commute. So the channels are transformed once, and every pass works on
coefficients, most of which are too faint to need mixing again or are quantised to zero. Only the
last pass is turned back into samples.
"""

from collections.abc import Callable, Sequence

import numpy as np

from emgcodec import _core
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import klt
from emgcodec.codecs.transform.klt import Axes, Reals
from emgcodec.codecs.transform.payload import Channel, Floats, Mixture
from emgcodec.codecs.transform.single_channel import STEP_PER_ERROR

_FEWEST_CHANNELS, _SHORTEST = 16, 4096
_LEADING_AXES = slice(2, 10)  # the strongest are drift and hum, and the rest take few bits
_FAINT = 0.35  # in steps: a coefficient that stays zero under any nearby weights


def suits(targets: Sequence[Target]) -> bool:
    """Few or short channels are quick anyway, and only samples show which errors count."""
    is_large = len(targets) >= _FEWEST_CHANNELS and len(targets[0].samples) >= _SHORTEST
    return is_large and all(target.finite is None for target in targets)


class Ensemble(klt.Ensemble):
    """`rough_errors` comes first. It turns the signals into coefficients."""

    def rough_errors(self, axes: Axes) -> Callable[[Reals], Reals]:
        if not self._framed:
            self._transform(axes)
        self._framed.clear()
        return super().rough_errors(axes)

    def _transform(self, axes: Axes) -> None:
        leader, blend = _core.Component(self.job), self._scratch[:1]
        leading = axes.vectors[_LEADING_AXES]
        weights = leading.sum(axis=0, keepdims=True) / len(leading) ** 0.5
        _core.Mix(_singles(weights), self.signals, blend).store()
        leader.analyse(blend[0], STEP_PER_ERROR)
        for signal in self._padded:
            leader.transform(signal)
        self._lines = {each: each.share_frames(leader) for each in self._components}
        self.signals = self._padded[:, : sum(leader.frame_lengths)]

    def analyse(
        self,
        axes: Axes,
        used: Sequence[int],
        step: float = STEP_PER_ERROR,
        reframe: bool = False,
        quick: bool = False,
    ) -> Mixture:
        mixture, inverse = self.quantised_mixture(axes, used, step)
        if reframe:
            self._framed.clear()
        coefficients = [self._lines[each][0] for each in mixture.components]
        for axis, line in zip(used, coefficients, strict=True):
            if self._framed and axis not in self._framed:
                line.fill(np.inf)  # it is new, and none of it may pass for faint
        _core.Mix(inverse, self.signals, coefficients).store(_FAINT * step if self._framed else 0)
        self._framed.update(used)
        return mixture

    def shares(self, mixture: Mixture, channels: Sequence[Channel]) -> Reals:
        if not self.may_reckon:
            return super().shares(mixture, channels)
        gains = np.array([channel.scale for channel in channels]) / self.units
        values = [self._lines[each][1] for each in mixture.components]
        misses = _core.Mix(
            _singles(mixture.matrix() * gains[:, None]), values, self.signals
        ).misses()
        rounding = np.array([target.rounding / target.allowed for target in self.targets])
        return np.asarray(misses / self.length + rounding)


def _singles(matrix: Reals) -> Floats:
    return np.ascontiguousarray(matrix, np.float32)
