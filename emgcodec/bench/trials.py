"""Every entry's round trips through one recording, segment by segment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from emgcodec.bench.codec import Codec, Samples, UnsuitableError, round_trip
from emgcodec.bench.entries import OURS, Entry
from emgcodec.bench.inputs import Group
from emgcodec.bench.results import Skipped
from emgcodec.errors import EmgCodecError
from emgcodec.files.progress import Progress
from emgcodec.files.tally import Tally, Watcher
from emgcodec.formats.base import ChannelInfo
from emgcodec.formats.opening import naming

Watch = Callable[[Group, ChannelInfo], Watcher]


class Measured(NamedTuple):
    """One channel's measures. Its largest error is in stored samples."""

    file: str
    info: ChannelInfo
    measures: dict[str, float]


@dataclass
class Score:
    """An entry's totals so far. After a `failure` it runs no more."""

    entry: Entry
    size: int = 0
    encode_seconds: float = 0.0
    decode_seconds: float = 0.0
    channels: list[Measured] = field(default_factory=list)
    failure: Skipped | None = None


def run_trials(
    groups: Sequence[Group], scores: Sequence[Score], progress: Progress, watch: Watch | None = None
) -> None:
    """Add to the scores. The groups are of one subject, which is read once."""
    subject = groups[0].subject
    trials = [[_Trial(group, score, watch) for score in scores] for group in groups]
    total, done = len(scores) * sum(g.length * len(g.channels) for g in groups), 0
    for piece in subject.pieces():
        for group, row in zip(groups, trials, strict=True):
            for segment in group.segments(piece):
                for trial in row:
                    progress(f"{subject.name}:", done / total)
                    trial.add(segment)
                    done += segment.size
        if not any(group.left for group in groups):
            break
    for row in trials:
        for trial in row:
            trial.finish()


class _Trial:
    """One entry on one group."""

    def __init__(self, group: Group, score: Score, watch: Watch | None) -> None:
        self._group, self._score = group, score
        self._codec: Codec | None = None
        self._tallies = [
            Tally(group.fs, group.length, watch(group, info) if watch else None)
            for info in group.channels
        ]

    def add(self, x: Samples) -> None:
        score = self._score
        if score.failure:
            return
        try:
            with naming(Path(self._group.subject.name)):
                self._codec = self._codec or score.entry.prepare(self._group, x)
                trip = round_trip(self._codec, x, self._group.fs)
        except (Exception, SystemExit) as error:
            if score.entry.kind == OURS:
                raise
            score.failure = self._failure(error)
            return
        score.size += trip.size
        score.encode_seconds += trip.encode_seconds
        score.decode_seconds += trip.decode_seconds
        for tally, original, decoded in zip(self._tallies, x.T, trip.decoded.T, strict=True):
            tally.add(0, original)
            tally.add(1, decoded)

    def finish(self) -> None:
        for info, tally in zip(self._group.channels, self._tallies, strict=True):
            self._score.channels.append(Measured(self._group.subject.name, info, tally.measures()))

    def _failure(self, error: BaseException) -> Skipped:
        entry = self._score.entry
        if isinstance(error, UnsuitableError):
            return Skipped(entry.name.partition(":")[0], entry.kind, "unsuitable", str(error))
        if isinstance(error, EmgCodecError):
            return Skipped(entry.name, entry.kind, "failed", str(error))
        reason = f"{self._group.subject.name}: it raised {type(error).__name__}: {error}"
        return Skipped(entry.name, entry.kind, "failed", reason)
