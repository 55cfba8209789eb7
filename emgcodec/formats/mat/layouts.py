"""Which of a MATLAB file's variables are its signals: Noraxon, OTB, Ninapro or a plain matrix."""

import re
from dataclasses import replace

import numpy as np

from emgcodec.formats.common import variables
from emgcodec.formats.common.base import ChannelInfo, Hints, settle_rate
from emgcodec.formats.common.variables import Array, SignalArray

# By their MATLAB expression, such as "trial(2).emg" or "Data{1}". Text is a list of its rows.
Variables = dict[str, Array | list[str]]

_NORAXON_DATA = re.compile(r"(.*\.signal_\d+)\.data")
_OTB_UNIT = re.compile(r".*\[(.*)\]\s*", re.DOTALL)
_EMG_UNITS = ("uV", "\N{MICRO SIGN}V", "\N{GREEK SMALL LETTER MU}V", "mV")
_NINAPRO_OTHERS = ("acc", "gyro", "mag", "glove", "inclin", "force")
_NINAPRO_LABELS = ("stimulus", "restimulus", "repetition", "rerepetition")


def element_path(path: str, index: int, count: int) -> str:
    return path if count == 1 else f"{path}({index + 1})"


def signals(found: Variables, hints: Hints) -> list[SignalArray]:
    """Return the variables that hold the signals."""
    arrays = {path: value for path, value in found.items() if isinstance(value, Array)}
    if hints.variable is None:
        if chosen := _noraxon(found, arrays, hints) or _otb(found, arrays, hints):
            return [SignalArray(each.array, [*map(_typed, each.channels)]) for each in chosen]
        if "emg" in arrays and any(name in arrays for name in _NINAPRO_LABELS):
            return _ninapro(found, arrays, hints)
    path = variables.choose(arrays, hints.variable)
    parent = path[: path.rfind(".") + 1]
    plain = variables.signal(
        arrays[path],
        path,
        settle_rate(_rate(found, parent), hints.fs),
        _texts(found, parent + "channels") or _texts(found, parent + "labels"),
        _texts(found, parent + "unit") or _texts(found, parent + "units"),
        # Other files use these two names for other things.
        *(_numbers(found, key) for key in ("gain", "offset") if path == "samples"),
    )
    return [plain]


def _typed(channel: ChannelInfo) -> ChannelInfo:
    """Noraxon and OTB mark their EMG by its unit."""
    return replace(channel, stated_type="EMG") if channel.unit in _EMG_UNITS else channel


def _noraxon(found: Variables, arrays: dict[str, Array], hints: Hints) -> list[SignalArray]:
    parents = [match[1] for path in arrays if (match := _NORAXON_DATA.fullmatch(path))]
    return [
        variables.signal(
            arrays[f"{parent}.data"],
            "".join(_texts(found, f"{parent}.name")),
            settle_rate(_rate(found, f"{parent}."), hints.fs),
            units=_texts(found, f"{parent}.units"),
        )
        for parent in sorted(parents, key=lambda p: (p.rpartition("_")[0], len(p), p))
    ]


def _otb(found: Variables, arrays: dict[str, Array], hints: Hints) -> list[SignalArray]:
    array, names = arrays.get("Data{1}") or arrays.get("Data"), _texts(found, "Description")
    if array is None or "Data{2}" in arrays or len(names) != array.width:
        return []
    units = [match[1].strip() if (match := _OTB_UNIT.fullmatch(name)) else "" for name in names]
    return [variables.signal(array, "Data", settle_rate(_rate(found, ""), hints.fs), names, units)]


def _ninapro(found: Variables, arrays: dict[str, Array], hints: Hints) -> list[SignalArray]:
    fs = settle_rate(_rate(found, ""), hints.fs)
    names = ("emg", *_NINAPRO_OTHERS, *_NINAPRO_LABELS)
    return [variables.signal(arrays[name], name, fs) for name in names if name in arrays]


def _rate(found: Variables, parent: str) -> float | None:
    """The one rate among the fields of `parent`, which ends in a dot, or of a struct above it."""
    while True:
        names = [path[len(parent) :] for path in found if path.startswith(parent)]
        names = [name for name in names if "." not in name and variables.is_rate(name)]
        values = [_numbers(found, parent + name) for name in names]
        rates = {value[0] for value in values if len(value) == 1}
        if rates or not parent:
            return rates.pop() if len(rates) == 1 else None
        parent = parent[: parent.rfind(".", 0, -1) + 1]


def _numbers(found: Variables, path: str) -> list[float]:
    value = found.get(path)
    if not isinstance(value, Array):
        return []
    return list(np.asarray(value.load(), np.float64).ravel().tolist())


def _texts(found: Variables, path: str) -> list[str]:
    """The rows of a character array, or the strings of a cell array."""
    if isinstance(rows := found.get(path), list):
        return rows
    cell = re.compile(re.escape(path) + r"\{(\d+)\}")
    cells = {
        int(match[1]): "".join(value)
        for name, value in found.items()
        if isinstance(value, list) and (match := cell.fullmatch(name))
    }
    return [cells.get(number + 1, "") for number in range(max(cells, default=0))]
