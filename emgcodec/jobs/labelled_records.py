"""Measures the features of a table's records, so that they compare across rates and units."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from emgcodec.analysis.screening.features import Track, measure_record
from emgcodec.analysis.screening.frames import PAPER_FRAMES, Framing
from emgcodec.errors import EmgCodecError, InputError
from emgcodec.formats.common.base import ChannelInfo, Hints, UnknownRateError
from emgcodec.jobs import opening, units
from emgcodec.jobs.label_table import LabelRow
from emgcodec.jobs.signals import Signals, open_channels

MICROVOLTS = "uV"


@dataclass(frozen=True)
class Record:
    """One measured record. `frames` counts over all channels, and `first_frame` from 1."""

    file: str
    label: str
    subject: str | None
    fs: float
    channels: list[str]
    first_frame: int
    last_frame: int
    frames: int
    features: dict[str, float]


@dataclass(frozen=True)
class RecordReader:
    """Measures records.

    `channels` is the text of ``--channels``, and `unit` is assumed for channels that state none.
    """

    hints: Hints
    channels: str | None = None
    unit: str = ""

    def describe(self, entry: LabelRow) -> list[ChannelInfo]:
        with self._open(entry) as signals:
            return signals.channels

    def shared_unit(self, entries: Sequence[LabelRow], infos: Sequence[list[ChannelInfo]]) -> str:
        """The unit of the features. Three of the four grow with amplitude."""
        rows: dict[str, tuple[int, str]] = {}
        for entry, channels in zip(entries, infos, strict=True):
            for channel in channels:
                unit = self._conversion(channel)[0]
                rows.setdefault(units.normal(unit), (entry.row, unit))
        if len(rows) > 1:
            first, second, *_ = (
                f"row {row} " + (f"is in {unit}" if unit else "has no unit")
                for row, unit in rows.values()
            )
            advice = "give the missing unit with --unit" if "" in rows else "convert them to volts"
            raise InputError(f"amplitudes cannot be compared: {first} but {second}; {advice}")
        return next(iter(rows.values()))[1]

    def measure(self, entry: LabelRow, framing: Framing) -> tuple[Record, list[str]]:
        """Return the record, and what a user should know about it."""
        with self._open(entry) as signals, opening.naming(entry.path):
            tracks = [
                Track(c.fs, framing.select(c.length, c.fs), self._conversion(c)[1])
                for c in signals.channels
            ]
            features, used = measure_record(signals.physical_pieces, tracks, framing)
            notes = list(signals.source.notes)
        fs = max(track.fs for track in tracks)
        if self.hints.fs not in (None, fs):
            notes.append("the file's own rate is used, not --fs")
        if len(tracks) > 1:
            notes.append("several channels are averaged; --channels picks one")
        if framing.frames is None and any(track.selected != PAPER_FRAMES for track in tracks):
            notes.append("too short for frames 30-54, so up to 25 from the middle are measured")
        if used < sum(len(track.selected) for track in tracks):
            notes.append("frames that are flat or have missing samples are left out")
        record = Record(
            file=entry.file,
            label=entry.label,
            subject=entry.subject or None,
            fs=fs,
            channels=[channel.name for channel in signals.channels],
            first_frame=min(track.selected.start for track in tracks) + 1,
            last_frame=max(track.selected.stop for track in tracks),
            frames=used,
            features=features._asdict(),
        )
        return record, notes

    def _conversion(self, channel: ChannelInfo) -> tuple[str, float]:
        """Return the unit in which to measure a channel, and the factor that converts to it."""
        unit = channel.unit.strip() or self.unit
        factor = units.factor(unit, MICROVOLTS)
        return (unit, 1.0) if factor is None else (MICROVOLTS, factor)

    @contextmanager
    def _open(self, entry: LabelRow) -> Iterator[Signals]:
        with _naming_row(entry), ExitStack() as stack:
            # One table may mix files that state a rate with files that need --fs.
            try:
                hints = replace(self.hints, fs=None)
                signals = stack.enter_context(open_channels(entry.path, hints, self.channels))
            except UnknownRateError:
                signals = stack.enter_context(open_channels(entry.path, self.hints, self.channels))
            yield signals


@contextmanager
def _naming_row(entry: LabelRow) -> Iterator[None]:
    try:
        yield
    except EmgCodecError as error:
        error.args = (f"row {entry.row}: {error}",)
        raise
    except OSError as error:
        cause = f"{error.filename or entry.path}: {error.strerror or error}"
        raise InputError(f"row {entry.row}: {cause}") from error
