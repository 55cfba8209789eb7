"""What to analyse and how, and the text forms of intervals, phases and bands."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.contractions import Detector
from emgcodec.analysis.cutting import as_intervals
from emgcodec.analysis.filtering import Band
from emgcodec.analysis.frames import ORDER
from emgcodec.analysis.windows import MAX_TIME, MIN_FREQUENCY
from emgcodec.errors import InputError

Kind = Literal["epochs", "intervals", "contractions", "lp", "spectrogram", "phases"]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"\s*({_NUMBER})(?:\s*[-:,;]\s*|\s+)({_NUMBER})\s*")
_LARGEST_LIST = 1 << 24  # bytes


@dataclass(frozen=True)
class StudySettings:
    """Says what to analyse. Times are seconds from the start of the file, whatever `start` is."""

    kind: Kind = "epochs"
    channels: str | None = None
    start: float = 0.0
    stop: float = math.inf
    band: Band | None = None
    epoch: float = 1.0
    intervals: Floats = field(default_factory=lambda: as_intervals([]))
    detector: Detector = field(default_factory=Detector)
    phases: dict[str, Floats] = field(default_factory=dict)
    window: int | None = None
    hop: int | None = None
    order: int = ORDER
    min_frequency: float = MIN_FREQUENCY
    max_time: float = MAX_TIME
    spectra: bool = False  # a row for every frequency of every window
    pictures: bool = False  # keep what a plot needs

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.stop:
            raise InputError(
                f"--start ({self.start:g} s) must be 0 or more, and before --stop ({self.stop:g} s)"
            )


def parse_band(text: str) -> Band | None:
    if text.lower() == "none":
        return None
    if not (match := _PAIR.fullmatch(text)):
        raise InputError(f"--band takes two frequencies, such as 5-500, or none; not {text!r}")
    return float(match[1]), float(match[2])


def parse_intervals(text: str) -> Floats:
    """Parse ``1-2.5,4-6``, or ``@FILE`` for a file with a start and a stop on each line."""
    items = _lines(Path(text[1:])) if text.startswith("@") else text.split(",")
    pairs = []
    for item in items:
        if not (match := _PAIR.fullmatch(item)):
            raise InputError(
                f"{item[:40]!r} is not an interval; give seconds such as 1-2.5,4-6, "
                "or @FILE with a start and a stop on each line"
            )
        pairs.append((float(match[1]), float(match[2])))
    if not pairs:
        raise InputError(f"{text[1:]} lists no interval")
    return as_intervals(pairs)


def parse_phases(texts: tuple[str, ...]) -> dict[str, Floats]:
    """Parse two phases, each written as ``NAME=INTERVALS``."""
    parts = [text.partition("=") for text in texts]
    names = {name for name, equals, _ in parts if name and equals}
    if len(texts) != 2 or len(names) != 2:
        raise InputError(
            "give --phase twice, with two names: --phase flexion=1-2,5-6 --phase extension=3-4,7-8"
        )
    return {name: parse_intervals(intervals) for name, _, intervals in parts}


def listed_files(intervals: str | None, phases: tuple[str, ...]) -> list[Path]:
    """Return the files that the options name with ``@``, which are inputs too."""
    texts = [intervals or "", *(phase.partition("=")[2] for phase in phases)]
    return [Path(text[1:]) for text in texts if text.startswith("@")]


def _lines(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        text = stream.read(_LARGEST_LIST)
        if stream.read(1):
            raise InputError(f"{path} is too large to be a list of intervals")
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    has_heading = lines and not re.search(r"\d", lines[0])
    return lines[1:] if has_heading else lines
