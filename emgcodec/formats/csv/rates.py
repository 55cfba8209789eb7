"""Each column's sampling rate: from the header, a time column, or the user."""

import math

from emgcodec.formats.common.base import NO_RATE, UnknownRateError, settle_rate
from emgcodec.formats.csv import headings
from emgcodec.formats.csv.clock import PLAUSIBLE_HZ, Clock, unix_ticks
from emgcodec.formats.csv.header import Role
from emgcodec.formats.csv.survey import Survey
from emgcodec.formats.csv.table import TextTable

_LEAST_ROWS_OF_UNNAMED_CLOCK = 8
_NOMINAL_HZ = 1.0


class Rates:
    """`clocks` holds the time columns. With `several`, each serves the columns to its right."""

    def __init__(
        self,
        table: TextTable,
        survey: Survey,
        times: list[int],
        given: float | None,
        rate_above: float | None,
    ) -> None:
        self._table, self._given, self._rate_above = table, given, rate_above
        self.notes: list[str] = []
        self.clocks: dict[int, Clock | None] = {}
        fitted: dict[bytes, Clock | None] = {}
        under_heading: dict[tuple[str, str], set[bytes]] = {}
        for index in times:
            column, digest = table.columns[index], survey.digests[index].digest()
            if digest not in fitted:
                last_digit = min(int(survey.size[index] - survey.digits[index]), 0)
                fitted[digest] = survey.times[index].clock(10.0**last_digit)
            clock = fitted[digest]
            long_enough = survey.rows >= _LEAST_ROWS_OF_UNNAMED_CLOCK and survey.scale[index] > 0
            looks_right = long_enough and clock and clock.even and clock.rate >= PLAUSIBLE_HZ[0]
            if column.role is Role.TIME or looks_right:
                self.clocks[index] = clock
                under_heading.setdefault((column.name, column.unit), set()).add(digest)
        # Columns under other headings may be one clock in another unit or from another origin.
        self.several = any(len(digests) > 1 for digests in under_heading.values()) or (
            len(self.clocks) > 1 and table.header.columns_end_early and not table.header.is_plain
        )

    def of(self, index: int) -> float:
        stated = self._table.columns[index].fs
        time = self._time_column(index)
        clock = self.clocks.get(time)
        if self._table.header.is_plain:
            stated = self._unless_overridden(stated or self._rate_above, time)
        if stated is not None and stated > 0:
            if (clock and not clock.even) or (clock is None and time >= 0 and not self.several):
                self._note(
                    "the time column is uneven or starts again; the rows are read as one run"
                )
            return settle_rate(stated, self._given)
        shown, doubt = self._shown_rate(time)
        if stated is not None:
            self._note("channels with no regular rate are given their usual one, or else 1 Hz")
            return shown or _NOMINAL_HZ
        if self._given is not None and not (shown and (self.several or self._given == NO_RATE)):
            if shown and not math.isclose(shown, self._given, rel_tol=1e-3):
                self._note(f"using {self._given:.10g} Hz; the time column shows {shown:.10g} Hz")
            return self._given
        if shown is None:
            doubt = self._table.header.rate_doubt or doubt
            raise UnknownRateError(f"{doubt}; give the sampling rate with --fs")
        if clock and not clock.even:
            self._note(
                f"the time column is uneven; using its usual {shown:.10g} Hz (--fs sets another)"
            )
        return shown

    def _unless_overridden(self, stated: float | None, time: int) -> float | None:
        """Return the rate in a plain header, or None if the user or an even clock gives another."""
        if stated is None:
            return None
        given = None if self._given == NO_RATE else self._given
        clock = None if self._table.header.columns_end_early else self.clocks.get(time)
        shown = self._shown_rate(time)[0] if clock and clock.even else None
        other = given or shown
        if other is None or math.isclose(other, stated, rel_tol=1e-9 if given else 1e-2):
            return stated
        self._note(f"using {other:.10g} Hz; the header says {stated:.10g} Hz")
        return None

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _time_column(self, index: int) -> int:
        if self.several:
            return max((i for i in self.clocks if i < index), default=min(self.clocks))
        return next((i for i, clock in self.clocks.items() if clock), min(self.clocks, default=-1))

    def _shown_rate(self, time: int) -> tuple[float | None, str]:
        """Return the rate in Hz, or why there is none."""
        clock = self.clocks.get(time)
        if clock is None:
            if any(column.role is Role.TIME for column in self._table.columns):
                return None, "the time column is not a series of rising numbers"
            return None, "the table has no time column"
        ticks = headings.ticks_a_second(self._table.columns[time].unit)
        guess = unix_ticks(clock.origin) or 1.0
        if ticks is None and not PLAUSIBLE_HZ[0] <= clock.rate * guess <= PLAUSIBLE_HZ[1]:
            return None, (
                f"the time column steps by {1 / clock.rate:.6g} but does not name its unit: that "
                f"is {clock.rate:.6g} Hz in seconds, {clock.rate * 1e3:.6g} Hz in milliseconds "
                f"and {clock.rate * 1e6:.6g} Hz in microseconds"
            )
        ticks = ticks or guess
        rate = clock.rate if ticks == 1 else float(f"{clock.rate * ticks:.15g}")
        if crystal := self._table.header.crystal_hz:
            divided = crystal / max(1, round(crystal / rate))
            rate = divided if math.isclose(divided, rate, rel_tol=1e-3) else rate
        return rate, ""
