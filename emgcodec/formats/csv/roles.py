"""What each column of a table is: the clock, a channel, or text."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.base import ChannelInfo, UnknownRateError
from emgcodec.formats.csv import clock, headings, numbers
from emgcodec.formats.csv.table import Table

# A time column with no unit is in seconds if that gives a rate at which signals are recorded.
_PLAUSIBLE_HZ = (20.0, 1e6)
_LEAST_ROWS_OF_UNNAMED_CLOCK = 8


class Roles:
    """The table's columns, sorted out.

    Attributes
    ----------
    signals : dict
        Each channel's values, by column.
    clock : Clock or None
        Of the column `clock_column`.
    """

    def __init__(self, table: Table, fs: float | None) -> None:
        self._table = table
        self.notes: list[str] = []
        self.signals: dict[int, NDArray[Any]] = {}
        self.has_text = False
        for column, cells in enumerate(table.columns):
            values = numbers.parse(cells, table.dialect, table.line_numbers)
            if values is None:
                self.has_text = True
                self.notes.append(f"column {self._title(column)} is text, so it is not a channel")
            elif table.headings[column] or not np.isnan(values).all():
                self.signals[column] = values

        self.clock_column, self.clock = self._find_clock()
        if self.clock:
            del self.signals[self.clock_column]
        if not self.signals:
            raise InputError("the table has no column of samples")
        rate = self._rate(fs)
        self.channels = []
        for column, values in self.signals.items():
            name, unit = headings.name_and_unit(table.headings[column])
            self.channels.append(ChannelInfo(name, rate, values.dtype, len(values), unit))
        if table.skipped and not self.clock:
            self.notes.append(f"blank lines, such as line {table.skipped[0]}, count as no sample")
        if table.empty_rows:
            self.notes.append(f"empty rows, such as line {table.empty_rows[0]}, count as NaN")

    def _title(self, column: int) -> str:
        heading = self._table.headings[column]
        return repr(heading) if heading else str(column + 1)

    def _find_clock(self) -> tuple[int, clock.Clock | None]:
        named = [
            column for column in self.signals if headings.is_time(self._table.headings[column])
        ]
        clocks = [(column, fit) for column in named if (fit := clock.fit(self.signals[column]))]
        # Columns under one heading should agree; those under others may differ in unit or origin.
        seen: dict[str, NDArray[Any]] = {}
        for column in named:
            times = self.signals[column]
            earlier = seen.setdefault(self._table.headings[column], times)
            if not np.array_equal(earlier, times, equal_nan=True):
                raise InputError("the table has time columns of several rates; split it by rate")
        if clocks:
            return clocks[0]
        first = self.signals.get(0)
        if first is not None and len(self.signals) > 1 and not self._table.headings[0]:
            long_enough = len(first) >= _LEAST_ROWS_OF_UNNAMED_CLOCK
            fit = clock.fit(first) if long_enough and first.dtype.kind == "f" else None
            if fit and fit.even and fit.rate >= _PLAUSIBLE_HZ[0]:
                return 0, fit
        return -1, None

    def _rate(self, given: float | None) -> float:
        shown, doubt = self._shown_rate()
        if given is not None:
            if shown and not math.isclose(shown, given, rel_tol=1e-3):
                self.notes.append(f"using {given:.10g} Hz; the time column shows {shown:.10g} Hz")
            return given
        if shown is None:
            raise UnknownRateError(f"{doubt}; give the sampling rate with --fs")
        if self.clock and not self.clock.even:
            self.notes.append(
                f"the time column is uneven; using its usual {shown:.10g} Hz (--fs sets another)"
            )
        return shown

    def _shown_rate(self) -> tuple[float | None, str]:
        """Return the rate in Hz, or why there is none."""
        if self.clock is None:
            if any(map(headings.is_time, self._table.headings)):
                return None, "the time column is not a series of rising numbers"
            return None, "the table has no time column"
        ticks = headings.ticks_a_second(self._table.headings[self.clock_column])
        if ticks == 1 or (
            ticks is None and _PLAUSIBLE_HZ[0] <= self.clock.rate <= _PLAUSIBLE_HZ[1]
        ):
            return self.clock.rate, ""
        if ticks is None:
            step = 1 / self.clock.rate
            return None, f"the time column steps by {step:.6g} but does not name its unit"
        return float(f"{self.clock.rate * ticks:.15g}"), ""
