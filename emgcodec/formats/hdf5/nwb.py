"""Neurodata Without Borders (NWB), in which each time series is a group with its `data`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from emgcodec.formats.common import signal_search, variables
from emgcodec.formats.common.base import NO_RATE
from emgcodec.formats.common.variables import SignalArray
from emgcodec.formats.common.workspace import LEAST_SIGNAL, Workspace, clock_rate, numbers, texts

_ELECTRODES = "general/extracellular_ephys/electrodes"
_NAME_COLUMNS = ("label", "channel_name", "muscle")
_SYMBOLS = {"volt": "V", "millivolt": "mV", "microvolt": "uV", "newton": "N", "meter": "m"}
_TYPES = {"SpatialSeries": "position", "SpikeEventSeries": "event", "IntervalSeries": "event"}
_EMG = re.compile(r"EMG|[Ee]lectromyo")


def signals(space: Workspace, links: Mapping[str, str]) -> list[SignalArray]:
    """Return the series that are regularly sampled, or all if none is."""
    found = []
    for path, array in space.arrays.items():
        group = space.parent(path)
        times = links.get(f"{group}/timestamps", f"{group}/timestamps")
        is_timed = f"{group}/starting_time" in space.values or times in space.arrays
        is_nwb = is_timed and (
            "nwb_version" in space.attributes("") or "neurodata_type" in space.attributes(group)
        )
        if space.leaf(path) == "data" and is_nwb and array.shape[0] >= LEAST_SIGNAL:
            rates = numbers(space.attributes(f"{group}/starting_time").get("rate"))
            if not rates and times in space.arrays:
                rates = [clock_rate(space.arrays[times]) or NO_RATE]
            found.append(_series(space, group, rates))
    regular = [each for each in found if each.channels[0].fs != NO_RATE]
    return signal_search.distinct(regular or found)


def _series(space: Workspace, group: str, rates: list[float]) -> SignalArray:
    """Describe a series, whose values are data x conversion x channel_conversion + offset."""
    path, name = f"{group}/data", space.leaf(group)
    array, attributes = replace(space.arrays[path], time_axis=0), space.attributes(path)
    conversion = _decimal(space, path, "conversion", 1.0)
    gains = [conversion * each for each in space.numbers(f"{group}/channel_conversion") or [1.0]]
    unit = "".join(texts(attributes.get("unit")))
    unit = _SYMBOLS.get(unit.lower().removesuffix("s"), unit)
    names = _electrode_names(space, group)
    if len(set(names)) != array.width:
        names = variables.numbered(name, array.width)
    offsets = [_decimal(space, path, "offset", 0.0)]
    return variables.signal(
        array, path, rates, names, [unit], gains, offsets, [_type(space, group)]
    )


def _decimal(space: Workspace, path: str, key: str, default: float) -> float:
    """Return an attribute's number. NWB may store it as a float32, whose 1e-6 is not a double's."""
    value = space.attributes(path).get(key)
    return default if value is None or isinstance(value, list) else float(str(value.load()[0]))


def _electrode_names(space: Workspace, group: str) -> list[str]:
    rows = space.numbers(f"{group}/electrodes")
    for column in _NAME_COLUMNS:
        names = space.texts(f"{_ELECTRODES}/{column}")
        if all(0 <= row < len(names) for row in rows):
            return [names[int(row)] for row in rows]
    return []


def _type(space: Workspace, group: str) -> str:
    """Return what a series is said to be: by its NWB type, or by its name and its module's."""
    kind = "".join(texts(space.attributes(group).get("neurodata_type")))
    if kind in _TYPES:
        return _TYPES[kind]
    if group.startswith("stimulus/"):
        return "stimulus"
    words = "; ".join(group.split("/")[1:])
    description = "".join(texts(space.attributes(group).get("description")))
    return f"{words}; EMG" if kind == "ElectricalSeries" and _EMG.search(description) else words
