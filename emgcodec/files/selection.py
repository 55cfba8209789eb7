"""Which channels a job is about."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.base import ChannelInfo, Source, label

_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_EXACT_WORD = re.compile(
    r"(?<![a-z])(trig(ger)?|marker|event|status|sync|ttl|counter|time(stamp)?|annotation)s?(?![a-z])"
    r"|^(sample|frame|packet|n?seq(uence)?|index|idx|label|class|(re)?stim(ulus)?)s?"
    r"[ _]?(index|number|no|id|count|#)?$",
    re.IGNORECASE,
)
_LEAST_EVIDENCE = 16  # samples
_STEADY_SHARE = 0.9
_MOST_PULSE_LEVELS = 8


def pick(text: str, channels: Sequence[ChannelInfo]) -> list[int]:
    """Resolve ``--channels``: names, indices from 0 and ranges such as 0-7, between commas."""
    names = [label(channel.name, index) for index, channel in enumerate(channels)]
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


def waveforms(source: Source) -> list[int]:
    """The channels that a lossy mode takes: all but evident counters, clocks and triggers."""
    beginnings = next(source.samples(), None)
    return [
        index
        for index, channel in enumerate(source.channels)
        if not _EXACT_WORD.search(channel.name)
        and not (beginnings and _counts_or_switches(beginnings[index]))
    ]


def listing(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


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
