"""The searches of rate control: for a quantiser step, and for the Lagrange multiplier."""

import math
from collections.abc import Callable

_LAMBDA_OCTAVES, _LAMBDA_PASSES = 3.0, 10
_MAX_JUMP = 2.0  # in the logarithm of the step


class StepSearch:
    """Finds the step at which an error or a size meets its goal, by the secant method.

    The caller codes at `step` and reports a ratio that rises with the step and is 1 at the goal.
    The ratio may be a little noisy. The search works on logarithms, and stays between the steps
    that are known to be under and over.
    """

    def __init__(self, step: float, slope: float) -> None:
        self._now, self._slope = math.log(step), slope
        self._under: tuple[float, float] | None = None
        self._over: tuple[float, float] | None = None
        self._last: tuple[float, float] | None = None

    @property
    def step(self) -> float:
        return math.exp(self._now)

    def correct(self, ratio: float) -> None:
        """Report a ratio from a more exact measure, and forget those before it."""
        self._under = self._over = self._last = None
        self.report(ratio)

    def report(self, ratio: float, slope: float | None = None) -> None:
        """Take the current step's ratio, and move on. `slope` is d log ratio / d log step."""
        point = (self._now, math.log(min(max(ratio, 1e-9), 1e9)))
        if self._last and abs(point[0] - self._last[0]) > 0.02:
            measured = (point[1] - self._last[1]) / (point[0] - self._last[0])
            self._slope = min(max(measured, self._slope / 3, 0.02), 3 * self._slope)
        elif slope:
            self._slope = slope
        self._last = point
        if point[1] > 0:
            self._over = point
        else:
            self._under = point
        self._now -= min(max(point[1] / self._slope, -_MAX_JUMP), _MAX_JUMP)
        if self._under and self._over and self._over[0] - self._under[0] > 0.01:
            low, width = self._under[0], self._over[0] - self._under[0]
            if not low < self._now < low + width:
                self._now = low + width / 2


def bisect_lambda(is_too_high: Callable[[float], bool | None]) -> None:
    """Bisect for a scale of the Lagrange multiplier from 1 to 8, until the call gives None."""
    low, high = 0.0, _LAMBDA_OCTAVES
    for _ in range(_LAMBDA_PASSES):
        middle = (2 * low + high) / 3
        verdict = is_too_high(2**middle)
        if verdict is None:
            return
        low, high = (low, middle) if verdict else (middle, high)
