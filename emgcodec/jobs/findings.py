"""The worst window, the onset shifts and the motor units' agreement, over all channels.

Each result has the same sentence wherever it is shown.
"""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from emgcodec.analysis.onsets import MOVED_MS
from emgcodec.analysis.weak_axes import GRID_CHANNELS

KEPT_AGREEMENT = 90.0  # percent: a motor unit that agrees this well is counted as kept
ONSET_HEADINGS = ["onsets moved", "by ms"]

NO_ONSETS = "no onsets were measured: the original has no burst that follows a rest"
NO_GRID = (
    "no motor units were measured: there is no grid, which takes "
    f"{GRID_CHANNELS} or more EMG channels of one rate"
)
NO_UNITS = "no motor units were measured: decomposition found none in the original"


@dataclass(frozen=True)
class WorstWindow:
    """The window with the highest PRD: its channel, and the second at which it starts."""

    prd: float
    channel: str
    start: float

    @classmethod
    def among(cls, windows: Iterable["WorstWindow"]) -> "WorstWindow | None":
        return max(windows, key=lambda window: window.prd, default=None)

    def __str__(self) -> str:
        if not self.prd:
            return "worst window: no window has any error"
        size = f"PRD {self.prd:.2f}%" if self.prd < math.inf else "infinite PRD"
        cause = " (the original is flat there, or samples were lost)" * (self.prd == math.inf)
        return f"worst window: {size} in {self.channel} at {self.start:.2f} s{cause}"


@dataclass(frozen=True)
class Onsets:
    """How many onsets the original has, and how many of them moved or vanished.

    `largest_shift` is in ms. It is infinite if an onset vanished, and NaN if there are none.
    """

    count: int
    moved: int
    largest_shift: float

    @classmethod
    def of(cls, shifts: Sequence[float]) -> "Onsets":
        sizes = [abs(shift) for shift in shifts]
        return cls(len(sizes), sum(size > MOVED_MS for size in sizes), max(sizes, default=math.nan))

    @classmethod
    def pooled(cls, channels: Iterable["Onsets"]) -> "Onsets":
        found = [each for each in channels if each.count]
        largest = max((each.largest_shift for each in found), default=math.nan)
        return cls(sum(each.count for each in found), sum(each.moved for each in found), largest)

    def cells(self) -> list[str]:
        """Return what goes under `ONSET_HEADINGS`."""
        if not self.count:
            return ["-", "-"]
        return [f"{self.moved}/{self.count}", f"{self.largest_shift:.1f}"]

    def __str__(self) -> str:
        if not self.count:
            return NO_ONSETS
        largest = f"the largest shift is {self.largest_shift:.1f} ms"
        worst = largest if self.largest_shift < math.inf else "at least one vanished"
        return f"onsets: {self.moved} of {self.count} moved by over {MOVED_MS:g} ms; {worst}"


@dataclass(frozen=True)
class MotorUnits:
    """The decomposition of one grid's `channels`, from second `start` to second `stop`.

    `agreements` has each unit's rate of agreement in percent. `agreement` is their mean, or NaN
    if the original has no units.
    """

    channels: list[str]
    start: float
    stop: float
    agreements: list[float]
    agreement: float

    @classmethod
    def of(
        cls, channels: list[str], seconds: tuple[float, float], agreements: list[float]
    ) -> "MotorUnits":
        return cls(channels, *seconds, agreements, statistics.fmean(agreements or [math.nan]))

    @property
    def extent(self) -> str:
        names = f"{self.channels[0]} to {self.channels[-1]}"
        return f"{names}, from {self.start:.1f} to {self.stop:.1f} s"

    def __str__(self) -> str:
        if not self.agreements:
            return f"{NO_UNITS} ({self.extent})"
        kept = sum(rate >= KEPT_AGREEMENT for rate in self.agreements)
        return (
            f"motor units: mean agreement {self.agreement:.1f}%; {kept} of {len(self.agreements)} "
            f"agree by {KEPT_AGREEMENT:g}% or more ({self.extent})"
        )
