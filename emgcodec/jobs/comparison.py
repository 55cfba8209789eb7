"""Measures the error of one file's signals against another's, in physical units."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Hints, Source, UnknownRateError, label, shown
from emgcodec.jobs import opening, selection, units
from emgcodec.jobs.accumulator import AVERAGED, Accumulator, Observer
from emgcodec.jobs.findings import NO_GRID, ONSET_HEADINGS, MotorUnits, Onsets, WorstWindow
from emgcodec.jobs.grids import MotorUnitCheck, possible_grids
from emgcodec.jobs.progress import Progress, unwatched

_PADDED_SUFFIXES = (".edf", ".bdf")
_HEADINGS = {
    "prd": "PRD %",
    "mse_percent": "MSE %",
    "snr_db": "SNR dB",
    "arv_error": "ARV %",
    "rms_error": "RMS %",
    "mnf_error": "MNF %",
    "mdf_error": "MDF %",
    "skewness_error": "skew %",
}

Observe = Callable[[ChannelInfo], Observer]


@dataclass(frozen=True)
class Compared:
    """Each channel's name, unit and `metrics.Comparison` measures, and the measures' means.

    `onsets` and `motor_units`, which has an entry for each grid, are None unless asked for.
    """

    original: Path
    other: Path
    channels: list[dict[str, Any]]
    mean: dict[str, float]
    worst_window: WorstWindow | None
    onsets: Onsets | None
    motor_units: list[MotorUnits] | None
    notes: list[str]

    def findings(self) -> list[str]:
        """Return a sentence each on the worst window, the onsets and the grids."""
        grids = [NO_GRID] if self.motor_units == [] else self.motor_units or []
        return [str(each) for each in (self.worst_window, self.onsets, *grids) if each]


def compare_files(
    original: Path,
    other: Path,
    hints: Hints,
    progress: Progress = unwatched,
    observe: Observe | None = None,
    *,
    onsets: bool = False,
    motor_units: bool = False,
) -> Compared:
    """Measure `other` against `original`. A file with no rate takes the hint's, or the other's.

    `observe` makes an observer of the physical values for each channel, in the result's order.
    """
    paths = (original, other)
    with ExitStack() as stack:
        sources = _open_both(paths, hints, stack)
        notes = [f"{path}: {n}" for path, s in zip(paths, sources, strict=True) for n in s.notes]
        first, second = (
            [
                replace(info, name=label(info.name, i))
                for i, info in enumerate(shown(source.channels))
            ]
            for source in sources
        )
        matches = _matches(first, second)
        with opening.naming(original):
            emg = set(selection.to_analyse(sources[0]) if onsets or motor_units else ())
        pairs = {
            i: _Pair((i, j), (first[i], second[j]), paths, notes, observe, onsets and i in emg)
            for i, j in matches
        }
        with opening.naming(original):
            checks = _motor_unit_checks(sources[0], pairs, emg) if motor_units else []
        excerpts = [check.original for check in checks], [check.new_excerpt() for check in checks]
        for side, samples in _in_step(paths, sources, progress):
            for index, pair in pairs.items():
                values = pair.add(side, samples)
                for excerpt in excerpts[side]:
                    excerpt.add(index, values)
    grids: list[MotorUnits] = []
    for check, excerpt in zip(checks, excerpts[1], strict=True):
        progress("decomposing", len(grids) / len(checks))
        names = [first[index].name for index in check.indices]
        grids.append(MotorUnits.of(names, check.seconds, check.agreement(excerpt)))
    rows = [pair.row(onsets) for pair in pairs.values()]
    return Compared(
        original,
        other,
        rows,
        mean={key: sum(row[key] for row in rows) / len(rows) for key in AVERAGED},
        worst_window=WorstWindow.among(
            WorstWindow(row["worst_window_prd"], row["name"], row["worst_window_start"])
            for row in rows
        ),
        onsets=Onsets.pooled(row["onsets"] for row in rows) if onsets else None,
        motor_units=grids if motor_units else None,
        notes=list(dict.fromkeys(notes)),
    )


def comparison_table(result: Compared) -> list[list[str]]:
    """Return the heading, a row for each channel, and a row of means if there are several."""
    heading = ["channel", *_HEADINGS.values(), "max error", "worst window %", "at s"]
    table = [heading + ONSET_HEADINGS if result.onsets else heading]
    for row in result.channels:
        table.append(
            [
                row["name"],
                *(f"{row[key]:.2f}" for key in _HEADINGS),
                f"{row['max_error']:.4g} {row['unit']}".strip(),
                f"{row['worst_window_prd']:.2f}",
                f"{row['worst_window_start']:.2f}",
                *(row["onsets"].cells() if result.onsets else []),
            ]
        )
    if len(result.channels) > 1:
        means = ["mean", *(f"{result.mean[key]:.2f}" for key in _HEADINGS)]
        table.append(means + [""] * (len(table[0]) - len(means)))
    return table


class _Pair:
    """One channel in both files."""

    def __init__(
        self,
        indices: tuple[int, int],
        infos: tuple[ChannelInfo, ChannelInfo],
        paths: Sequence[Path],
        notes: list[str],
        observe: Observe | None,
        onsets: bool,
    ) -> None:
        a, b = self.infos = infos
        if not math.isclose(a.fs, b.fs, rel_tol=1e-6):
            raise InputError(f"{a.name} is at {a.fs:.10g} Hz in one file, {b.fs:.10g} in the other")
        self._indices = indices
        self._factors = (1.0, _unit_factor(b.unit, a.unit, notes))
        self._length = min(a.length, b.length)
        self._seen = [0, 0]
        self._padding: Any = None
        self.physical = replace(a, length=self._length, gain=1.0, offset=0.0, missing=None)
        self._accumulator = Accumulator(
            a.fs, self._length, observe(self.physical) if observe else None, onsets
        )
        if a.length != b.length:
            longer = paths[b.length > a.length]
            if longer.suffix.lower() not in _PADDED_SUFFIXES:
                raise self._unequal()
            notes.append(f"the padding at the end of {longer} is left out")

    def add(self, side: int, samples: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Take this channel from one file's next piece, and return its physical values."""
        values, info = samples[self._indices[side]], self.infos[side]
        beyond = values[max(0, self._length - self._seen[side]) :]
        self._seen[side] += len(values)
        if len(beyond):
            self._padding = beyond[0] if self._padding is None else self._padding
            if np.any(beyond != self._padding):
                raise self._unequal()
        if (info.gain, info.offset, info.missing, self._factors[side]) != (1, 0, None, 1):
            with np.errstate(all="ignore"):  # a header may hold any gain
                values = info.channel(0, values).physical() * self._factors[side]
        self._accumulator.add(side, values)
        return values

    def row(self, onsets: bool) -> dict[str, Any]:
        row = {
            "name": self.physical.name,
            "unit": self.physical.unit,
            **self._accumulator.measures(),
        }
        return {**row, "onsets": self._accumulator.onsets()} if onsets else row

    def _unequal(self) -> InputError:
        a, b = self.infos
        return InputError(f"{a.name} has {a.length} samples in one file, {b.length} in the other")


def _motor_unit_checks(
    original: Source, pairs: dict[int, _Pair], emg: set[int]
) -> list[MotorUnitCheck]:
    infos = {index: pair.physical for index, pair in pairs.items() if index in emg}
    return [
        MotorUnitCheck(grid, infos[grid[0]].fs, infos[grid[0]].length, original.samples)
        for grid in possible_grids(infos)
    ]


def _open_both(paths: Sequence[Path], hints: Hints, stack: ExitStack) -> list[Source]:
    def opened(path: Path, fs: float | None) -> Source:
        source = stack.enter_context(opening.open_signals(path, replace(hints, fs=fs)))
        if not shown(source.channels):
            raise InputError(f"{path} has no channels to compare")
        return source

    try:
        first = opened(paths[0], hints.fs)
    except UnknownRateError:
        second = opened(paths[1], hints.fs)
        return [opened(paths[0], second.channels[0].fs), second]
    try:
        return [first, opened(paths[1], hints.fs)]
    except UnknownRateError:
        return [first, opened(paths[1], first.channels[0].fs)]


def _in_step(
    paths: Sequence[Path], sources: Sequence[Source], progress: Progress
) -> Iterator[tuple[int, Sequence[NDArray[Any]]]]:
    """Yield each file's pieces with its side, always from the one that is behind."""
    pieces = [source.samples() for source in sources]
    totals = [sum(info.length for info in source.channels) or 1 for source in sources]
    shares = {0: 0.0, 1: 0.0}
    while shares:
        side = min(shares, key=shares.__getitem__)
        progress("comparing", shares[side])
        with opening.naming(paths[side]):
            samples = next(pieces[side], None)
        if samples is None:
            del shares[side]
        else:
            shares[side] += sum(map(len, samples)) / totals[side]
            yield side, samples


def _matches(first: list[ChannelInfo], second: list[ChannelInfo]) -> list[tuple[int, int]]:
    """Match by name where one file's names are all in the other, and else by place."""
    a, b = ({info.name: i for i, info in enumerate(infos)} for infos in (first, second))
    distinct = len(a) == len(first) and len(b) == len(second)
    if distinct and (a.keys() <= b.keys() or b.keys() <= a.keys()):
        fewer = min(a, b, key=len)
        # Names that only number the places say nothing about which channels a subset holds.
        numbered = list(fewer) == [label("", index) for index in range(len(fewer))]
        if len(a) == len(b) or not numbered:
            return [(a[name], b[name]) for name in a if name in b]
    if len(first) != len(second):
        raise InputError(
            f"the files have {len(first)} and {len(second)} channels, and no names to match them by"
        )
    return [(index, index) for index in range(len(first))]


def _unit_factor(own: str, wanted: str, notes: list[str]) -> float:
    if factor := units.factor(own, wanted):
        return factor
    if own and wanted:
        notes.append(f"values in {wanted} and in {own} are compared as they stand")
    return 1.0
