"""One channel's analysis, and the columns in which it reports."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.cutting import Samples, Spans, spans_of
from emgcodec.analysis.trace import Trace
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo
from emgcodec.jobs.analysing.settings import StudySettings
from emgcodec.jobs.analysing.spool import Rows

Cell = float | int | str

_TRACE_COLUMNS = 1500


class Column(NamedTuple):
    """A column of results.

    `key` is for programs and `heading` for people. In `unit`, U stands for the channel's own unit.
    """

    key: str
    heading: str
    unit: str = ""

    def unit_for(self, channel: ChannelInfo) -> str:
        own = channel.unit or "units"
        return self.unit.replace("U", own if own.isalpha() or self.unit == "U" else f"({own})")


START, STOP = Column("start", "start", "s"), Column("stop", "stop", "s")


class Study(ABC):
    """Takes in the `length` samples of a channel from number `first` on.

    Attributes
    ----------
    columns, summary_columns : sequence of Column
        Of `records` and of `summary`.
    notes : list of str
        What a user should know about this channel's results.
    """

    columns: Sequence[Column]
    summary_columns: Sequence[Column]

    def __init__(
        self, channel: ChannelInfo, settings: StudySettings, scratch: IO[bytes], pictured: bool
    ) -> None:
        self.channel, self.settings, self.fs = channel, settings, channel.fs
        self.first, end = (
            round(min(time * self.fs, channel.length)) for time in (settings.start, settings.stop)
        )
        self.length = end - self.first
        if not self.length:
            raise InputError(
                f"there are no samples to analyse from {settings.start:g} s on; "
                f"the channel lasts {channel.length / self.fs:g} s"
            )
        self.start, self.stop = self.first / self.fs, end / self.fs
        self.notes: list[str] = []
        self.trace = Trace((self.length,), _TRACE_COLUMNS) if pictured else None
        self._scratch = scratch
        self.prepare()
        self.rows = Rows(scratch, len(self.columns))

    @abstractmethod
    def prepare(self) -> None:
        """Check the settings against the channel, and settle the columns."""

    @abstractmethod
    def push(self, samples: Samples) -> None:
        """Take in the next samples."""

    @abstractmethod
    def summary(self) -> list[list[Cell]]:
        """A few rows about the whole channel."""

    def records(self) -> Iterator[list[Cell]]:
        for block in self.rows.blocks():
            yield from block.tolist()

    def keep(self, block: Floats, times: int) -> None:
        """Add rows whose first `times` columns count from the first sample analysed."""
        block[:, :times] += self.start
        self.rows.append(block)

    def spans(self, intervals: Floats) -> Spans:
        spans = spans_of(intervals, self.fs, self.length, self.first)
        slack = 1 / self.fs
        if intervals.min() < self.start - slack or intervals.max() > self.stop + slack:
            self.notes.append(f"intervals were cut to fit {self.start:g}-{self.stop:g} s")
        return spans
