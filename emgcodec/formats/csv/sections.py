"""A file as the tables that follow one another in it, and the channels of them all."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, UnknownRateError, check_width
from emgcodec.formats.csv.roles import Roles
from emgcodec.formats.csv.survey import Survey
from emgcodec.formats.csv.table import NoTableError, TextTable, find_table

_MOST_SECTIONS = 200
_LEAST_ROWS, _LEAST_SHARE = 16, 0.01


def is_summary(rows: int, most_rows: int) -> bool:
    """Return whether a table is too short, beside the longest in its file, to be a recording."""
    return rows < min(most_rows, max(_LEAST_ROWS, _LEAST_SHARE * most_rows))


@dataclass
class Section:
    """A table that gives channels. `channels` has the file's index for each of its own."""

    table: TextTable
    roles: Roles
    channels: list[int]


class Sections:
    """Reads a file's sections.

    Attributes
    ----------
    sections : list of Section
        In the file's order. What lies between them is text.
    channels : list of ChannelInfo
        Every section's signals, and then their auxiliary channels.
    point : int
        The decimal mark.
    extras : set of str
        What the file holds beside its signals and times.
    """

    def __init__(self, path: Path, fs: float | None) -> None:
        self.sections: list[Section] = []
        self.notes: list[str] = []
        self.extras: set[str] = set()
        surveys = list(self._surveys(path))
        longest = max(surveys, key=lambda survey: (survey.has_signals, survey.rows))
        for survey in surveys:
            if survey is longest:
                self._add(survey, fs)
            elif survey.table.header.is_plain and is_summary(survey.rows, longest.rows):
                self._leave(survey.table.first_line, "it has few rows")
            else:
                try:
                    self._add(survey, fs)
                except InputError as error:
                    self._leave(survey.table.first_line, str(error))
        self.point = self._decimal_mark()
        self.channels = self._number_channels()
        check_width(sum(section.table.width for section in self.sections))
        self.notes = list(dict.fromkeys(self.notes))

    def _surveys(self, path: Path) -> Iterator[Survey]:
        table = find_table(path)
        for _ in range(_MOST_SECTIONS):
            survey = Survey(table)
            yield survey
            if survey.table.stop is None:
                return
            try:
                table = find_table(path, survey.table, survey.next_line)
            except NoTableError as error:
                self._leave(survey.next_line, str(error).replace("the file", "it"))
                return
        raise InputError(f"the file has over {_MOST_SECTIONS} sections; split it")

    def _add(self, survey: Survey, fs: float | None) -> None:
        table = survey.table
        if self.sections and not table.header.is_plain and any(c.fs for c in table.columns):
            fs = None  # The user's rate is checked against the first section alone.
        try:
            roles = Roles(survey, fs, self._rate_above(table))
        except UnknownRateError as error:
            if not table.start:
                raise
            raise UnknownRateError(f"in the section at line {table.first_line}, {error}") from None
        self.sections.append(Section(table, roles, []))
        self.notes += roles.notes
        self.extras.update(roles.extras)

    def _rate_above(self, table: TextTable) -> float | None:
        """Return the rate stated for the section before, if this one has the same columns."""
        if not self.sections:
            return None
        before = self.sections[-1]
        if [c.name for c in before.table.columns] != [c.name for c in table.columns]:
            return None
        return before.roles.stated_rate

    def _leave(self, line: int, reason: str) -> None:
        self.notes.append(f"the section at line {line} is not read as channels: {reason}")
        self.extras.add("later sections")

    def _decimal_mark(self) -> int:
        """Return the one mark with which the file's numbers are spelled."""
        points = {s.table.dialect.point for s in self.sections if s.roles.has_fractions}
        if len(points) > 1:
            raise InputError("some sections have decimal points and some commas; use one mark")
        return points.pop() if points else self.sections[0].table.dialect.point

    def _number_channels(self) -> list[ChannelInfo]:
        channels: list[ChannelInfo] = []
        seen: Counter[str] = Counter()
        for auxiliary in (False, True):
            for section in self.sections:
                own = [info for info in section.roles.channels if info.auxiliary == auxiliary]
                section.channels += range(len(channels), len(channels) + len(own))
                for info in own:
                    repeats = 0 if auxiliary or not info.name else seen[info.name]
                    name = f"{info.name} #{repeats + 1}" if repeats else info.name
                    channels.append(replace(info, name=name))
                seen.update({info.name for info in own})
        return channels
