"""Writing channels as a new EDF or BDF file."""

import math
import unicodedata
from typing import BinaryIO

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import Export, label, spans
from emgcodec.formats.common.record_coder import RecordCoder
from emgcodec.formats.common.regions import Field, Region, RegionTable
from emgcodec.formats.edf import header, timing
from emgcodec.formats.edf.scaling import Scale, scales

_CODE_TOLERANCE = 1e-6  # for a level such as 3.3, which float32 and the header round differently

# What EDF+ prescribes for an unknown patient and an unknown date.
_ANONYMOUS = {
    "patient": "X X X X",
    "recording": "Startdate X X X X",
    "start date": "01.01.85",
    "start time": "00.00.00",
}


def export(data: Export, stream: BinaryIO, bits: int) -> list[str]:
    """Write EDF, whose samples have 16 bits, or BDF, whose samples have 24."""
    name = "EDF" if bits == 16 else "BDF"
    channels = data.channels
    if not channels or not all(channel.length for channel in channels):
        raise InputError(f"{name} needs at least one channel, and a sample in each")
    seconds = max(channel.length / channel.fs for channel in channels)
    duration = timing.record_duration({channel.fs for channel in channels}, seconds)
    counts = [round(channel.fs * duration) for channel in channels]
    records = max(math.ceil(c.length / n) for c, n in zip(channels, counts, strict=True))
    scalings = scales(data, bits)

    notes: list[str] = []
    signals = []
    for index, (channel, count, scaled) in enumerate(zip(channels, counts, scalings, strict=True)):
        signals.append(
            {
                "label": _ascii(label(channel.name, index), "label", notes),
                "unit": _ascii(channel.unit, "unit", notes),
                "physical minimum": scaled.physical_range[0],
                "physical maximum": scaled.physical_range[1],
                "digital minimum": str(scaled.digital_range[0]),
                "digital maximum": str(scaled.digital_range[1]),
                "samples per record": str(count),
            }
        )
        if padding := records * count - channel.length:
            notes.append(
                f"{name} holds whole records, so the end was padded with {padding} repeats of the "
                f"last sample; the true length is {channel.length}"
            )
        if (stated := float(count / duration)) != channel.fs:
            notes.append(f"{name} cannot state a rate of {channel.fs!r} Hz; it says {stated!r} Hz")

    timing_fields = {
        "record count": str(records),
        "record duration": timing.duration_text(duration),
    }
    kind = {} if bits == 16 else {"version": header.BDF_VERSION, "reserved": "24BIT"}
    stream.write(header.build(_ANONYMOUS | timing_fields | kind, signals))
    errors = _write_records(data, scalings, counts, records, bits // 8, stream)
    _check_codes(data, scalings, errors, name)
    for requantised, cause in (
        (True, f"were requantised to {name}'s {bits} bits"),
        (False, f"keep their integers, but {name}'s header rounds their gain"),
    ):
        moved = [
            (error, channel.unit)
            for error, channel, scaled in zip(errors, channels, scalings, strict=True)
            if error and scaled.requantised == requantised
        ]
        if moved:
            amount = "{:.2g} {}".format(*max(moved)).strip()
            notes.append(f"{len(moved)} channel(s) {cause}; values moved by up to {amount}")
    return list(dict.fromkeys(notes))


def _check_codes(data: Export, scalings: list[Scale], errors: list[float], name: str) -> None:
    """Refuse a file in which a trigger or status code has moved."""
    moved = []
    for index in sorted(data.codes):
        channel, scaled = data.channels[index], scalings[index]
        # Eight characters cannot spell every gain, but integers that are kept stay the same codes.
        if scaled.shift == 0 and matrix.is_scaled(channel):
            continue
        largest = max(abs(float(end)) for end in scaled.physical_range)
        if errors[index] > _CODE_TOLERANCE * min(1, largest):
            moved.append(label(channel.name, index))
    if moved:
        others = ".bdf, .npz or .csv" if name == "EDF" else ".npz or .csv"
        raise InputError(
            f"{name} cannot hold the codes of {', '.join(moved)} exactly; write {others}, "
            "or pick the other channels with --channels"
        )


def _write_records(
    data: Export, scalings: list[Scale], counts: list[int], records: int, size: int, out: BinaryIO
) -> list[float]:
    """Return the largest change to each channel's physical values."""
    fields, offset = [], 0
    for index, count in enumerate(counts):
        fields.append(Field(index, offset, count, f"<i{size}"))
        offset += count * size
    table = RegionTable.of([], [Region(0, 1, offset, fields)])
    coder = RecordCoder(table.shapes[0])
    errors = [0.0] * len(counts)
    for start, stop in spans(records, sum(counts)):
        # A channel that has ended gives its last sample again, to pad with.
        ranges = [
            (min(start * count, info.length - 1), min(stop * count, info.length))
            for info, count in zip(data.channels, counts, strict=True)
        ]
        columns = {}
        for index, samples in enumerate(data.read(ranges)):
            digital, error = scalings[index].apply(data.channels[index].channel(index, samples))
            errors[index] = max(errors[index], error)
            padding = (stop - start) * counts[index] - len(digital)
            columns[index] = np.pad(digital, (0, padding), "edge") if padding else digital
        out.write(coder.encode(columns, (stop - start) * table.extents[0].records).reshape(-1).data)
    return errors


def _ascii(text: str, field: str, notes: list[str]) -> str:
    letters = unicodedata.normalize("NFKD", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    plain = "".join(c if " " <= c <= "~" else "?" for c in letters if not unicodedata.combining(c))
    plain = plain[: header.SIGNAL_FIELDS[field]]
    if plain.strip() in header.ANNOTATION_LABELS:
        plain = plain.replace(" ", "_")
    if plain != text:
        notes.append(f"the {field} {text!r} is written as {plain!r}, to suit the header")
    return plain
