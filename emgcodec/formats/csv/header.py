"""What the top of a file says about its table."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from emgcodec.formats.csv.dialect import Dialect


class Role(Enum):
    SIGNAL = auto()
    TIME = auto()
    OTHER = auto()  # kept exactly, but no channel: counters and the like


@dataclass(frozen=True)
class TextColumn:
    name: str = ""
    unit: str = ""
    fs: float | None = None  # where the header states it
    role: Role = Role.SIGNAL
    sparse: bool = False  # a cell with no number is no sample, rather than a missing one
    stated_type: str = ""  # what the header says that the column is, by other means than its name


@dataclass(frozen=True)
class TextHeader:
    """`lines` counts those above the first row. Columns beyond `columns` are like `rest`."""

    lines: int
    columns: list[TextColumn]
    rest: TextColumn = field(default_factory=TextColumn)
    columns_end_early: bool = False  # empty cells at a column's foot are no samples
    # Where a header of "key=" lines comes again for each block: those that must stay the same.
    block_fields: dict[str, list[str]] = field(default_factory=dict)
    # In a file of sections: the line that starts the next one, and what reads its header.
    section_start: re.Pattern[bytes] | None = None
    next_reader: "Reader | None" = None
    dialect: Dialect | None = None  # where the header shows it better than the rows do
    has_remarks: bool = False  # lines of text among the rows are no samples
    is_plain: bool = False  # from no known program, so a time column or --fs overrides its rates
    rate_doubt: str = ""  # why the header's rates were not used
    crystal_hz: float = 0.0  # the period is a whole number of this clock's ticks


Reader = Callable[[Sequence[str], Dialect], TextHeader | None]
