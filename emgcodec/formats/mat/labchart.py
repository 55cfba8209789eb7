"""LabChart's MATLAB export, in which one vector holds every block of every channel end to end.

Each of the other matrices has a row for each channel and a column for each block.
"""

from dataclasses import replace
from typing import NamedTuple

from emgcodec.errors import InputError
from emgcodec.formats.common import array_views, variables
from emgcodec.formats.common.base import label
from emgcodec.formats.common.variables import SignalArray
from emgcodec.formats.common.workspace import Workspace


class _Settings(NamedTuple):
    """How a channel was recorded in one block. A rate of 0 is unknown."""

    rate: float
    unit: str
    gain: float
    offset: float


def signals(space: Workspace) -> list[SignalArray]:
    """Return a signal for each channel, or for each of its blocks if they cannot be joined."""
    if not {"data", "datastart", "dataend"} <= space.arrays.keys():
        return []
    data, titles = space.arrays["data"], space.texts("titles")
    stretches = _stretches(space)
    settings = _settings(space, len(stretches))
    count = space.arrays["datastart"].shape[-1]  # of channels, since arrays are transposed
    if len(titles) == len(stretches):
        count = len(titles)  # One block's column may have been saved again as a row.
    used = {place // count for place, stretch in enumerate(stretches) if stretch}
    channels = [[p for p in range(c, len(stretches), count) if stretches[p]] for c in range(count)]
    is_joined = all(
        len(places) == len(used) and len({settings[place] for place in places}) == 1
        for places in filter(None, channels)
    )
    notes = (f"LabChart's {len(used)} blocks are read end to end, without the pauses between them",)
    found = []
    for channel, places in enumerate(channels):
        title = label("".join(titles[channel : channel + 1]), channel)
        for group in filter(None, [places] if is_joined else [[place] for place in places]):
            name = title if is_joined else f"{title} (block {group[0] // count + 1})"
            array = array_views.spliced(data, [stretches[place] for place in group])
            rate, unit, gain, offset = settings[group[0]]
            signal = variables.signal(array, "data", [rate], [name], [unit], [gain], [offset])
            found.append(replace(signal, notes=notes if group[1:] else ()))
    if not found:
        raise InputError("every channel of the LabChart export is empty")
    return found


def _stretches(space: Workspace) -> list[range]:
    """Return where each block of each channel lies. An empty one starts at -1."""
    data, starts, ends = space.arrays["data"], space.numbers("datastart"), space.numbers("dataend")
    pairs = list(zip(starts, ends, strict=False))
    is_inside = all(start < 1 or start - 1 <= end <= data.length for start, end in pairs)
    if is_inside and data.width == 1 and len(starts) == len(ends):
        found = [
            range(int(start) - 1, int(end)) if start >= 1 else range(0) for start, end in pairs
        ]
        if sum(map(len, found)) <= data.length:
            return found
    raise InputError("the LabChart export's datastart and dataend do not fit its data")


def _settings(space: Workspace, count: int) -> list[_Settings]:
    def each(name: str, default: float) -> list[float]:
        values = space.numbers(name)
        return values if len(values) == count else (values[:1] or [default]) * count

    texts = {float(number): text for number, text in enumerate(space.texts("unittext"), 1)}
    units = [texts.get(number, "") for number in each("unittextmap", 0)]
    # A 16-bit export is in its unit once the offset is added and the sum is scaled.
    columns = each("samplerate", 0), units, each("scaleunits", 1), each("scaleoffset", 0)
    return [
        _Settings(rate, unit, gain, gain * offset)
        for rate, unit, gain, offset in zip(*columns, strict=True)
    ]
