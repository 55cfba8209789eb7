"""Chooses the channels that a job works on."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Source, label, shown
from emgcodec.jobs.labels import Kind, is_scalp_site, kind_of

_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_LEAST_EVIDENCE = 16  # samples
_STEADY_SHARE = 0.9
_MOST_PULSE_LEVELS = 8


def chosen(source: Source, text: str | None) -> list[int]:
    """Return the channels that ``--channels`` names, or without it those taken as EMG."""
    return emg_channels(source) if text is None else pick(text, source.channels)


def pick(text: str, channels: Sequence[ChannelInfo]) -> list[int]:
    """Resolve ``--channels``: names, indices from 0 and ranges such as 0-7, between commas."""
    names = [label(channel.name, index) for index, channel in enumerate(shown(channels))]
    picked: list[int] = []
    for item in [text] if text in names else map(str.strip, text.split(",")):
        match = _RANGE.fullmatch(item)
        if item in names:
            picked += [index for index, name in enumerate(names) if name == item]
        elif match and int(match[1]) <= int(match[2] or match[1]) < len(names):
            picked += range(int(match[1]), int(match[2] or match[1]) + 1)
        else:
            raise InputError(
                f"--channels: {item!r} is not among the {len(names)} channels, which are numbered "
                f"from 0 and named {listing(names)}"
            )
    return list(dict.fromkeys(picked))


def emg_channels(source: Source) -> list[int]:
    """Return the channels that seem to be EMG, going by the file, the labels and the samples."""
    channels = shown(source.channels)
    kinds = dict(enumerate(map(kind_of, channels)))
    labelled = [index for index, kind in kinds.items() if kind in (Kind.EMG, Kind.MUSCLE)]
    if Kind.EMG in kinds.values():
        return labelled
    unknown = [index for index, kind in kinds.items() if kind is Kind.UNKNOWN]
    if labelled:
        # Our list of muscles is incomplete, so also take unknown channels of their unit and rate.
        alike = {(channels[index].unit, channels[index].fs) for index in labelled}
        unknown = [i for i in unknown if (channels[i].unit, channels[i].fs) in alike]
        unknown = [i for i in unknown if not is_scalp_site(channels[i].name)]
    return sorted(labelled + _waveforms(source, unknown))


def listing(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _waveforms(source: Source, indices: Sequence[int]) -> list[int]:
    """Leave out evident counters, clocks and triggers, going by each channel's first piece."""
    unjudged, waveforms = set(indices), []
    pieces = source.samples()
    while unjudged and (samples := next(pieces, None)) is not None:
        judged = {index for index in unjudged if len(samples[index])}
        waveforms += [index for index in judged if not _counts_or_switches(samples[index])]
        unjudged -= judged
    return waveforms


def _counts_or_switches(samples: NDArray[Any]) -> bool:
    values = samples[np.isfinite(samples)].astype(np.float64)
    if len(values) < _LEAST_EVIDENCE:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        usual = np.median(steps)
    if (steps >= 0).all():
        return True
    if np.mean(steps == usual) < _STEADY_SHARE:
        return False
    if usual != 0:
        return True  # a counter that wraps
    # EMG between stretches of digital silence is steady too, but it leaves each value at once,
    # through ever new ones.
    fleeting = values[1:-1][(steps[:-1] != 0) & (steps[1:] != 0)]
    return len(np.unique(fleeting)) <= _MOST_PULSE_LEVELS
