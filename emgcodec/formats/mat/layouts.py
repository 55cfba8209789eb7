"""Which of a MATLAB file's variables are its signals, in the layouts that programs export."""

import re
from dataclasses import replace

from emgcodec.formats.common import signal_search, variables
from emgcodec.formats.common.base import ChannelInfo, Hints
from emgcodec.formats.common.variables import SignalArray
from emgcodec.formats.common.workspace import Value, Workspace, rate_of
from emgcodec.formats.mat import labchart

Variables = dict[str, Value]  # by their MATLAB expression, such as "trial(2).emg" or "Data{1}"

_NORAXON_DATA = re.compile(r"(.*\.signal_\d+)\.data")
_OTB_UNIT = re.compile(r".*\[(.*)\]\s*", re.DOTALL)
_EMG_UNITS = ("uV", "\N{MICRO SIGN}V", "\N{GREEK SMALL LETTER MU}V", "mV")
_NINAPRO_OTHERS = ("acc", "gyro", "mag", "glove", "inclin", "force")
_NINAPRO_LABELS = ("stimulus", "restimulus", "repetition", "rerepetition")


def element_path(path: str, index: int, count: int) -> str:
    return path if count == 1 else f"{path}({index + 1})"


def signals(found: Variables, hints: Hints) -> list[SignalArray]:
    """Return the variables that hold the signals."""
    space = Workspace(found, ".")
    layouts = (_noraxon, _otb, _ninapro, labchart.signals, _spike2)
    known = next(filter(None, (layout(space) for layout in layouts)), [])
    return signal_search.find(space, hints, known)


def _noraxon(space: Workspace) -> list[SignalArray]:
    parents = [match[1] for path in space.arrays if (match := _NORAXON_DATA.fullmatch(path))]
    found = []
    for parent in sorted(parents, key=lambda p: (p.rpartition("_")[0], len(p), p)):
        path, name = f"{parent}.data", "".join(space.texts(f"{parent}.name"))
        names = variables.numbered(name, space.arrays[path].width)
        found.append(_typed(_signal(space, path, names, space.texts(f"{parent}.units"))))
    return found


def _otb(space: Workspace) -> list[SignalArray]:
    path, names = "Data{1}" if "Data{1}" in space.arrays else "Data", space.texts("Description")
    array = space.arrays.get(path)
    if array is None or "Data{2}" in space.arrays or len(names) != array.width:
        return []
    units = [match[1].strip() if (match := _OTB_UNIT.fullmatch(name)) else "" for name in names]
    return [_typed(_signal(space, path, names, units))]


def _ninapro(space: Workspace) -> list[SignalArray]:
    if "emg" not in space.arrays or not any(name in space.arrays for name in _NINAPRO_LABELS):
        return []
    names = ("emg", *_NINAPRO_OTHERS, *_NINAPRO_LABELS)
    return [_signal(space, name, [], []) for name in names if name in space.arrays]


def _spike2(space: Workspace) -> list[SignalArray]:
    """Return the waveform channels, of which each is a struct. Markers have `codes` as well."""
    found = []
    for path, array in space.arrays.items():
        field = path.removesuffix("values")
        if not field.endswith(".") or field + "title" not in space.values or array.width > 1:
            continue
        intervals = space.numbers(field + "interval")
        if len(intervals) != 1 or field + "codes" in space.values:
            continue
        name = "".join(space.texts(field + "title")) or field[:-1]
        # The scale and the offset are there for floats too, which already have them applied.
        is_raw = array.dtype.kind != "f" and not array.narrowed
        gains, offsets = (space.numbers(field + key) * is_raw for key in ("scale", "offset"))
        rates, units = [rate_of(intervals[0])], space.texts(field + "units")
        found.append(variables.signal(array, path, rates, [name], units, gains, offsets))
    return signal_search.distinct(found)


def _signal(space: Workspace, path: str, names: list[str], units: list[str]) -> SignalArray:
    rates = space.rates(path)
    stated = rates.values if rates and not rates.inferred else []
    return variables.signal(space.arrays[path], path, stated, names, units)


def _typed(signal: SignalArray) -> SignalArray:
    """Noraxon and OTB mark their EMG by its unit."""

    def typed(channel: ChannelInfo) -> ChannelInfo:
        return replace(channel, stated_type="EMG") if channel.unit in _EMG_UNITS else channel

    return replace(signal, channels=[*map(typed, signal.channels)])
