"""What each column of a table is: a channel, a clock or counter, or text."""

from dataclasses import replace

from emgcodec.container.header import AUXILIARY
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo
from emgcodec.formats.csv import headings, storage
from emgcodec.formats.csv.header import Role, TextColumn
from emgcodec.formats.csv.rates import Rates
from emgcodec.formats.csv.survey import Survey


class Roles:
    """The table's columns, sorted out.

    Attributes
    ----------
    channels : list of ChannelInfo
        The signals, then the other columns of numbers as auxiliary channels.
    channel_of, storages : dict
        By column of numbers. Equal time columns share a channel.
    stated_rate : float or None
        The one rate that the header gives all the signals, if it does.
    extras : list of str
        What the table holds beside its signals and times.
    """

    def __init__(self, survey: Survey, fs: float | None, rate_above: float | None = None) -> None:
        self._survey = survey
        self._table = table = survey.table
        self.notes: list[str] = []
        self.extras: list[str] = ["text columns"] * survey.has_markers
        self._columns = columns = self._without_markers()
        numeric, watched = self._numeric_columns(), list(survey.times)
        times = [i for i in watched if i in numeric and columns[i].role is not Role.OTHER]
        rates = Rates(table, survey, times, fs, rate_above)
        signals = [i for i in numeric if columns[i].role is Role.SIGNAL and i not in rates.clocks]
        if not any(survey.filled[signals]):
            raise InputError("the table has no column of samples")

        self.storages = {
            i: storage.choose(table, survey, i, self._length(i, rates.several)) for i in numeric
        }
        self.channel_of = {column: index for index, column in enumerate(signals)}
        self.channels = [self._channel(i, rates.of(i)) for i in signals]
        stated = {columns[i].fs or rate_above for i in signals}
        self.stated_rate = stated.pop() if len(stated) == 1 else None
        self.has_fractions = bool(survey.scale.any())
        shared: dict[object, int] = {}
        for i in (i for i in numeric if i not in signals):
            # Doubles of up to 15 digits are equal only where the decimals are.
            comparable = i in watched and survey.digits[i] <= 15
            key = (survey.digests[i].digest(), self.storages[i]) if comparable else i
            self.channel_of[i] = shared.setdefault(key, len(self.channels))
            if self.channel_of[i] == len(self.channels):
                neighbour = next((s for s in signals if s > i), signals[-1])
                rate = self.channels[self.channel_of[neighbour]].fs
                self.channels.append(replace(self._channel(i, rate), name=AUXILIARY, unit=""))
        self.notes += rates.notes
        self._note_the_rest(signals, bool(rates.clocks))
        if any(columns[i].role is Role.OTHER for i in numeric):
            self.extras.append("counters and other columns")

    def _without_markers(self) -> list[TextColumn]:
        """Return the columns, with those that hold markers beside the samples made OTHER."""
        survey, columns, is_beside = self._survey, list(self._table.columns), False
        for index, column in enumerate(columns):
            # A short table of its own may follow an empty column.
            is_beside |= not (column.name or survey.filled[index]) and any(survey.numbers[:index])
            is_short = is_beside and 20 * survey.filled[index] < survey.rows and not column.fs
            is_text = survey.words[index] or not survey.numbers[index]
            if is_short or (is_text and headings.is_marker(column.name)):
                columns[index] = replace(column, role=Role.OTHER)
        return columns

    def _numeric_columns(self) -> list[int]:
        survey, numeric = self._survey, []
        for index, column in enumerate(self._columns):
            if self._table.header.has_remarks and survey.numbers[index]:
                numeric.append(index)
                continue
            if column.role is not Role.OTHER:
                survey.check_numbers(index)
            if not survey.words[index]:
                if survey.numbers[index] or (column.name and column.role is Role.SIGNAL):
                    numeric.append(index)
                continue
            self.extras[:] = ["text columns"]
            if column.role is Role.SIGNAL:
                title = repr(column.name) if column.name else index + 1
                self.notes.append(f"column {title} is text, so it is not a channel")
        return numeric

    def _length(self, column: int, several_clocks: bool) -> int:
        survey = self._survey
        if self._table.columns[column].sparse:
            return int(survey.numbers[column])
        ends_early = several_clocks or self._table.header.columns_end_early
        return int(survey.filled[column]) if ends_early else survey.rows

    def _channel(self, index: int, fs: float) -> ChannelInfo:
        column, held = self._table.columns[index], self.storages[index]
        info = ChannelInfo(column.name, fs, held.dtype, held.length, column.unit, held.gain)
        return replace(info, stated_type=column.stated_type)

    def _note_the_rest(self, signals: list[int], has_clock: bool) -> None:
        survey = self._survey
        if survey.blank_line and not (has_clock or self._table.header.section_start):
            self.notes.append(f"blank lines, such as line {survey.blank_line}, count as no sample")
        if missing := sum(self.storages[i].length - int(survey.numbers[i]) for i in signals):
            self.notes.append(f"cells with no finite number ({missing}) are kept as NaN or inf")
        if self._table.guessed_code_page and not all(c.name.isascii() for c in self.channels):
            self.notes.append("the header is not UTF-8, so its names are read as Windows-1252")
        if survey.has_markers:
            self.notes.append("cells beyond the table's columns are kept, but are not channels")
        if self._table.header.has_remarks and survey.words.any():
            self.notes.append("a channel has gaps or starts again; its samples are read as one run")
