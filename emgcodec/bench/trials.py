"""Runs every contestant's round trips through one recording, segment by segment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emgcodec.analysis.window_prd import window_length
from emgcodec.bench.codec import Codec, Samples, UnsuitableError, round_trip
from emgcodec.bench.entries import OURS, Contestant
from emgcodec.bench.inputs import ChannelGroup
from emgcodec.bench.results import Skipped
from emgcodec.errors import EmgCodecError
from emgcodec.formats.common.base import ChannelInfo
from emgcodec.jobs.accumulator import Accumulator, Observer
from emgcodec.jobs.findings import MotorUnits, Onsets
from emgcodec.jobs.grids import MotorUnitCheck, SpanCollector, possible_grids
from emgcodec.jobs.opening import naming
from emgcodec.jobs.progress import Progress

Observe = Callable[[ChannelGroup, ChannelInfo], Observer]


class Measured(NamedTuple):
    """One channel's measures. The largest error is in stored samples, and times are the file's."""

    file: str
    info: ChannelInfo
    measures: dict[str, float]
    onsets: Onsets


@dataclass
class Score:
    """A contestant's totals so far. After a `failure` it is not run again."""

    contestant: Contestant
    size: int = 0
    encode_seconds: float = 0.0
    decode_seconds: float = 0.0
    channels: list[Measured] = field(default_factory=list)
    grids: list[tuple[str, MotorUnits]] = field(default_factory=list)  # each with its file
    failure: Skipped | None = None


def run_trials(
    groups: Sequence[ChannelGroup],
    scores: Sequence[Score],
    progress: Progress,
    observe: Observe | None = None,
    *,
    onsets: bool = False,
    motor_units: bool = False,
) -> None:
    """Run the groups of one recording, and add to the scores.

    The recording is read once for all.
    """
    subject = groups[0].subject
    checks = [_motor_unit_checks(group) if motor_units else [] for group in groups]
    trials = [
        [_Trial(group, score, observe, onsets, grids) for score in scores]
        for group, grids in zip(groups, checks, strict=True)
    ]
    total, done = len(scores) * sum(g.length * len(g.channels) for g in groups), 0
    for piece in subject.pieces():
        for group, grids, row in zip(groups, checks, trials, strict=True):
            for segment in group.segments(piece):
                _add_columns([check.original for check in grids], group, segment)
                for trial in row:
                    progress(f"{subject.name}:", done / total)
                    trial.add(segment)
                    done += segment.size
        if not any(group.left for group in groups):
            break
    for row in trials:
        for trial in row:
            trial.finish()


def _motor_unit_checks(group: ChannelGroup) -> list[MotorUnitCheck]:
    return [
        MotorUnitCheck(grid, group.fs, group.length, group.subject.pieces, group.first)
        for grid in possible_grids(dict(zip(group.indices, group.channels, strict=True)))
    ]


def _add_columns(excerpts: Sequence[SpanCollector], group: ChannelGroup, segment: Samples) -> None:
    for excerpt in excerpts:
        for index, column in zip(group.indices, segment.T, strict=True):
            excerpt.add(index, column)


class _Trial:
    """Runs one contestant on one group, and accumulates each channel's errors."""

    def __init__(
        self,
        group: ChannelGroup,
        score: Score,
        observe: Observe | None,
        onsets: bool,
        checks: Sequence[MotorUnitCheck],
    ) -> None:
        self._group, self._score, self._checks = group, score, checks
        self._excerpts = [check.new_excerpt() for check in checks]
        self._codec: Codec | None = None
        self._held: list[Samples] = []
        self._accumulators = [
            Accumulator(group.fs, group.length, observe(group, info) if observe else None, onsets)
            for info in group.channels
        ]

    def add(self, x: Samples) -> None:
        score = self._score
        if score.failure:
            return
        if score.contestant.whole_windows and not len(x := self._whole_windows(x)):
            return
        try:
            with naming(Path(self._group.subject.name)):
                self._codec = self._codec or score.contestant.prepare(self._group, x)
                trip = round_trip(self._codec, x, self._group.fs)
        except (Exception, SystemExit) as error:
            if score.contestant.kind == OURS:
                raise
            score.failure = self._failure(error)
            return
        score.size += trip.size
        score.encode_seconds += trip.encode_seconds
        score.decode_seconds += trip.decode_seconds
        for accumulator, original, decoded in zip(
            self._accumulators, x.T, trip.decoded.T, strict=True
        ):
            accumulator.add(0, original)
            accumulator.add(1, decoded)
        _add_columns(self._excerpts, self._group, trip.decoded)

    def finish(self) -> None:
        group, score, file = self._group, self._score, self._group.subject.name
        if score.failure:
            return
        for info, accumulator in zip(group.channels, self._accumulators, strict=True):
            measures = accumulator.measures()
            measures["worst_window_start"] += group.first / group.fs
            score.channels.append(Measured(file, info, measures, accumulator.onsets()))
        for check, excerpt in zip(self._checks, self._excerpts, strict=True):
            names = [group.subject.channels[index].name for index in check.indices]
            score.grids.append(
                (file, MotorUnits.of(names, check.seconds, check.agreement(excerpt)))
            )

    def _whole_windows(self, segment: Samples) -> Samples:
        """Hold back a window that the segment ends within, unless it is the last segment."""
        x = np.concatenate([*self._held, segment])
        count = len(x) - (len(x) % window_length(self._group.fs) if self._group.left else 0)
        self._held = [x[count:].copy()]
        return x[:count]

    def _failure(self, error: BaseException) -> Skipped:
        contestant = self._score.contestant
        if isinstance(error, UnsuitableError):
            return Skipped(
                contestant.name.partition(":")[0], contestant.kind, "unsuitable", str(error)
            )
        if isinstance(error, EmgCodecError):
            return Skipped(contestant.name, contestant.kind, "failed", str(error))
        reason = f"{self._group.subject.name}: it raised {type(error).__name__}: {error}"
        return Skipped(contestant.name, contestant.kind, "failed", reason)
