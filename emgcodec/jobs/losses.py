"""Measures what a lossy encode lost, and words the warnings about it."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from emgcodec.analysis.cutting import Samples
from emgcodec.analysis.distortion import Distortion
from emgcodec.analysis.weak_axes import HARMFUL_LOSS, sampled_windows, weak_axis_loss
from emgcodec.analysis.window_prd import WindowPrd
from emgcodec.codecs.modes import Mode
from emgcodec.container.source_records import SampleLimits
from emgcodec.formats.common.base import ChannelInfo, label
from emgcodec.jobs.grids import SpanCollector, possible_grids


class Losses:
    """Accumulates the errors of the `lossy` channels, by each channel's index."""

    def __init__(
        self,
        channels: Sequence[ChannelInfo],
        lossy: Sequence[int],
        limits: Mapping[int, SampleLimits],
    ) -> None:
        self._limits = limits
        self._channels = channels
        self.distortions = {index: Distortion() for index in lossy}
        self.windows = {index: WindowPrd(channels[index].fs) for index in lossy}
        self._grids: list[tuple[float, SpanCollector, SpanCollector]] = []
        for indices in possible_grids({index: channels[index] for index in lossy}):
            info = channels[indices[0]]
            if len(spans := sampled_windows(info.fs, info.length)):
                self._grids.append(
                    (info.fs, SpanCollector(indices, spans), SpanCollector(indices, spans))
                )

    def add_block(self, indices: Sequence[int], original: Samples, decoded: Samples) -> None:
        """Measure a (channels, samples) block as a reader gets it: within the channels' limits."""
        for index, x, unconfined in zip(indices, original, decoded, strict=True):
            missing, limits = self._channels[index].missing, self._limits.get(index)
            y = limits.confine(unconfined, missing) if limits else unconfined
            if missing is not None and (gaps := x == missing).any():
                x, y = np.where(gaps, np.nan, x), np.where(gaps, np.nan, y)
            self.distortions[index].add(x, y)
            self.windows[index].add(x, y)
            for _, grid_original, grid_decoded in self._grids:
                grid_original.add(index, x)
                grid_decoded.add(index, y)

    @cached_property
    def loses_motor_units(self) -> bool:
        return any(
            weak_axis_loss(original.samples(), decoded.samples(), fs) >= HARMFUL_LOSS
            for fs, original, decoded in self._grids
        )

    def notes(self, mode: Mode) -> list[str]:
        """Return a warning for each kind of serious loss. Usually there is none."""
        return self._lost_stretches() + [_motor_units_note(mode)] * self.loses_motor_units

    def _lost_stretches(self) -> list[str]:
        lost = {index: each.lost_seconds for index, each in self.windows.items()}
        if not any(lost.values()):
            return []
        index = max(lost, key=lost.__getitem__)
        info, others = self._channels[index], sum(map(bool, lost.values())) - 1
        more = f", as did parts of {others} other channel{'s' * (others > 1)}" * (others > 0)
        return [
            f"{round(lost[index], 2):.10g} of the {round(info.length / info.fs, 2):.10g} seconds "
            f"of {label(info.name, index)} came back flat or nearly all error{more}; "
            "-m faithful keeps the error within 10% in every window"
        ]


def _motor_units_note(mode: Mode) -> str:
    better = "a lower P or -m lossless" if mode.name == "faithful" else "-m faithful or lossless"
    return (
        f"these channels look like an electrode grid, and {mode} lost detail that decomposition "
        f"into motor units needs; for that, use {better}, and check with compare --motor-units"
    )
