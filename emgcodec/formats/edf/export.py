"""Writing channels as a new EDF file."""

import math
import unicodedata
from typing import BinaryIO

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.base import Export
from emgcodec.formats.edf import header, timing
from emgcodec.formats.edf.records import SAMPLE
from emgcodec.formats.edf.scaling import Scaled, scale

# What EDF+ prescribes for an unknown patient and an unknown date.
_ANONYMOUS = {
    "patient": "X X X X",
    "recording": "Startdate X X X X",
    "start date": "01.01.85",
    "start time": "00.00.00",
}


def export(data: Export, stream: BinaryIO) -> list[str]:
    channels = data.whole()
    if not channels or not all(len(channel.samples) for channel in channels):
        raise InputError("EDF needs at least one channel, and a sample in each")
    seconds = max(len(channel.samples) / channel.fs for channel in channels)
    duration = timing.record_duration({channel.fs for channel in channels}, seconds)
    counts = [round(channel.fs * duration) for channel in channels]
    records = max(math.ceil(len(c.samples) / n) for c, n in zip(channels, counts, strict=True))

    notes: list[str] = []
    signals, columns, scalings = [], [], []
    for channel, count in zip(channels, counts, strict=True):
        scaled = scale(channel)
        scalings.append((scaled, channel.unit))
        signals.append(
            {
                "label": _ascii(channel.name, "label", notes),
                "unit": _ascii(channel.unit, "unit", notes),
                "physical minimum": scaled.physical_range[0],
                "physical maximum": scaled.physical_range[1],
                "digital minimum": str(scaled.digital_range[0]),
                "digital maximum": str(scaled.digital_range[1]),
                "samples per record": str(count),
            }
        )
        padding = records * count - len(channel.samples)
        columns.append(np.pad(scaled.digital, (0, padding), "edge").reshape(records, count))
        if padding:
            notes.append(
                f"EDF holds whole records, so the end was padded with {padding} repeats of the "
                f"last sample; the true length is {len(channel.samples)}"
            )
        if (stated := float(count / duration)) != channel.fs:
            notes.append(f"EDF cannot state a rate of {channel.fs!r} Hz; it says {stated!r} Hz")

    timing_fields = {
        "record count": str(records),
        "record duration": timing.duration_text(duration),
    }
    stream.write(header.build(_ANONYMOUS | timing_fields, signals))
    stream.write(np.hstack(columns).astype(SAMPLE).tobytes())
    return list(dict.fromkeys(notes)) + _scaling_notes(scalings)


def _scaling_notes(scalings: list[tuple[Scaled, str]]) -> list[str]:
    notes = []
    for requantised, cause in (
        (True, "were requantised to EDF's 16 bits"),
        (False, "keep their integers, but EDF's header rounds their gain"),
    ):
        errors = [
            (s.error, unit) for s, unit in scalings if s.error and s.requantised == requantised
        ]
        if errors:
            error, unit = max(errors)
            amount = f"{error:.2g} {unit}".strip()
            notes.append(f"{len(errors)} channel(s) {cause}; values moved by up to {amount}")
    return notes


def _ascii(text: str, field: str, notes: list[str]) -> str:
    letters = unicodedata.normalize("NFKD", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    plain = "".join(c if " " <= c <= "~" else "?" for c in letters if not unicodedata.combining(c))
    plain = plain[: header.SIGNAL_FIELDS[field]]
    if plain.strip() == header.ANNOTATION_LABEL:
        plain = plain.replace(" ", "_")
    if plain != text:
        notes.append(f"the {field} {text!r} is written as {plain!r}, to suit EDF's header")
    return plain
