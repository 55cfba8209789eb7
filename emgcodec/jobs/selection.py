"""Chooses the channels that a job works on."""

import re
from collections.abc import Sequence

from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Source, label, shown
from emgcodec.jobs import labels
from emgcodec.jobs.labels import Kind
from emgcodec.jobs.waveforms import WaveformCheck

_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_MOST_HELD_SAMPLES = 1 << 22  # between pieces, over all the channels that are being judged


def chosen(source: Source, text: str | None) -> list[int]:
    """Return the channels that ``--channels`` names, or without it those taken as EMG."""
    return emg_channels(source) if text is None else pick(text, source.channels)


def to_analyse(source: Source, text: str | None = None) -> list[int]:
    """Return what `chosen` does, but doubt excludes less, since an analysis damages nothing."""
    if text is not None:
        return pick(text, source.channels)
    count = len(source.notes)
    if taken := emg_channels(source, with_flat=True):
        return taken
    del source.notes[count:]
    labelled, unlabelled = _candidates(
        list(map(labels.without_unknown_unit, shown(source.channels)))
    )
    if labelled or unlabelled:
        source.notes.append("no channel is clearly EMG, so the labels alone decide")
    return sorted(labelled + unlabelled)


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


def emg_channels(source: Source, with_flat: bool = False) -> list[int]:
    """Return the channels that are EMG by what the file states about them and by their values.

    A channel that is labelled as EMG and fails on its values gets a note in `source.notes`.
    `with_flat` keeps such a channel if it is only flat, so that a report shows a dead electrode.
    """
    channels = shown(source.channels)
    labelled, unlabelled = _candidates(channels)
    checks = _check_values(source, labelled + unlabelled)
    taken = {i for i in labelled if checks[i].looks_like_emg(is_expected=True)}
    taken |= {i for i in unlabelled if checks[i].looks_like_emg(is_expected=False)}
    # A weak electrode gets the benefit of its neighbours, if half of them are EMG.
    if 2 * len(taken) >= len(checks):
        alike = {_likeness(channels[i]) for i in taken}
        neighbours = [i for i in unlabelled if _likeness(channels[i]) in alike]
        taken |= {i for i in neighbours if checks[i].looks_like_emg(is_expected=True)}
    if with_flat:
        taken |= {i for i in labelled if checks[i].is_flat}
    if vetoed := [label(channels[i].name, i) for i in labelled if i not in taken]:
        note = f"labelled as EMG, but the values do not look like it: {listing(vetoed)}"
        source.notes.append(f"{note} (--channels takes them anyway)")
    return sorted(taken)


def listing(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _candidates(channels: Sequence[ChannelInfo]) -> tuple[list[int], list[int]]:
    """Return the channels that are labelled as EMG, and the others that could be."""
    kinds = labels.kinds_of(channels)
    labelled = [i for i, kind in enumerate(kinds) if kind in (Kind.EMG, Kind.MUSCLE)]
    unlabelled = [i for i, kind in enumerate(kinds) if kind is Kind.UNKNOWN]
    if Kind.EMG in kinds:
        # A file that marks its EMG would have marked the others too, unless it leaves out muscles.
        is_partial = Kind.MUSCLE in kinds
        unlabelled = [i for i in unlabelled if is_partial and not labels.is_generic(channels[i])]
    if labelled:
        # Our list of muscles is incomplete, so unknown channels of their unit and rate may be some.
        alike = {_likeness(channels[i]) for i in labelled}
        unlabelled = [i for i in unlabelled if _likeness(channels[i]) in alike]
    return labelled, unlabelled


def _likeness(channel: ChannelInfo) -> tuple[str, float]:
    return channel.unit, channel.fs


def _check_values(source: Source, indices: Sequence[int]) -> dict[int, WaveformCheck]:
    """Read the file until each of these channels has shown that it is EMG, or else to its end."""
    longest = _MOST_HELD_SAMPLES // max(1, len(indices))
    checks = {index: WaveformCheck(source.channels[index], longest) for index in indices}
    unsure, pieces = dict(checks), source.samples()
    while unsure and (samples := next(pieces, None)) is not None:
        for index, check in list(unsure.items()):
            if len(samples[index]):
                check.add(samples[index])
                if check.is_sure:
                    del unsure[index]
    for check in unsure.values():
        check.finish()
    return checks
