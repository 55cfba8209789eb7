"""The error of one file's signals against another's, in physical units."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import formats, metrics
from emgcodec.errors import InputError
from emgcodec.formats import edf, matrix, registry
from emgcodec.formats.base import UnknownRateError, label
from emgcodec.recording import Channel

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "\u00b5V": 1e-6, "\u03bcV": 1e-6, "nV": 1e-9}


@dataclass(frozen=True)
class Compared:
    """Each channel's name, unit and `metrics.Comparison` measures, and the measures' means."""

    original: Path
    other: Path
    channels: list[dict[str, Any]]
    mean: dict[str, float]
    notes: list[str]


def compare_files(original: Path, other: Path, fs: float | None = None) -> Compared:
    """Measure `other` against `original`. A file with no rate takes `fs`, or the other's rate."""
    notes: list[str] = []
    first, second = _read_both(original, other, fs, notes)
    rows, measures = [], []
    for a, b in _pairs(first, second):
        if not math.isclose(a.fs, b.fs, rel_tol=1e-6):
            raise InputError(f"{a.name} is at {a.fs:.10g} Hz in one file, {b.fs:.10g} in the other")
        x, y = matrix.physical_values(a), _in_unit(b, a.unit, notes)
        if len(x) != len(y):
            longer, path = (x, original) if len(x) > len(y) else (y, other)
            length = min(len(x), len(y))
            if not _is_padded(longer, length, path):
                raise InputError(
                    f"{a.name} has {len(x)} samples in one file, {len(y)} in the other"
                )
            notes.append(f"the padding at the end of {path} is left out")
            x, y = x[:length], y[:length]
        measures.append({key: float(v[0]) for key, v in metrics.compare(x, y, a.fs).items()})
        rows.append({"name": a.name, "unit": a.unit, **measures[-1]})
    # Channels may differ in unit, so their largest errors have no mean.
    keys = [key for key in measures[0] if key != "max_error"]
    mean = {key: sum(row[key] for row in measures) / len(measures) for key in keys}
    return Compared(original, other, rows, mean, list(dict.fromkeys(notes)))


def _read_both(
    original: Path, other: Path, fs: float | None, notes: list[str]
) -> tuple[list[Channel], list[Channel]]:
    def read(path: Path, rate: float | None) -> list[Channel]:
        recording, found = formats.read_with_notes(path, rate)
        notes.extend(f"{path}: {note}" for note in found)
        if not recording.channels:
            raise InputError(f"{path} has no channels to compare")
        return recording.channels

    try:
        first = read(original, fs)
    except UnknownRateError:
        second = read(other, fs)
        return read(original, second[0].fs), second
    try:
        return first, read(other, fs)
    except UnknownRateError:
        return first, read(other, first[0].fs)


def _pairs(first: list[Channel], second: list[Channel]) -> list[tuple[Channel, Channel]]:
    """Match by name where one file's names are all in the other, and else by place."""
    a, b = ({channel.name: channel for channel in channels} for channels in (first, second))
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
    return list(zip(first, second, strict=True))


def _in_unit(channel: Channel, unit: str, notes: list[str]) -> NDArray[Any]:
    if channel.unit != unit and channel.unit in _VOLTS and unit in _VOLTS:
        return channel.physical() * (_VOLTS[channel.unit] / _VOLTS[unit])
    if channel.unit != unit and channel.unit and unit:
        notes.append(f"values in {unit} and in {channel.unit} are compared as they stand")
    return matrix.physical_values(channel)


def _is_padded(samples: NDArray[Any], length: int, path: Path) -> bool:
    return registry.by_suffix(path) is edf.FORMAT and bool(np.all(samples[length:] == samples[-1]))
