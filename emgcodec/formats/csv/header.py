"""What the top of a file says about its table."""

from dataclasses import dataclass, field
from enum import Enum, auto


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
    ends_at_blank: bool = False
    crystal_hz: float = 0.0  # the period is a whole number of this clock's ticks
