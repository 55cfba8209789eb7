"""Bare interleaved samples, whose type, channel count and rate the user gives."""

import re
from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Format, Hints, SourceDescription, settle_rate
from emgcodec.formats.common.encodings import encoding
from emgcodec.formats.common.located import LocatedSource, interleaved, join

_TYPES = {
    **{f"int{bits}": f"i{bits // 8}" for bits in (8, 16, 24, 32, 64)},
    **{f"uint{bits}": f"u{bits // 8}" for bits in (8, 16, 32, 64)},
    **{f"float{bits}": f"f{bits // 8}" for bits in (16, 32, 64)},
}


def split(path: Path, hints: Hints) -> LocatedSource:
    if hints.raw_type is None or hints.raw_channels is None:
        if (header := path.with_suffix(".hea")).is_file():
            raise InputError(f"this is part of a WFDB record; name {header.name} instead")
        raise InputError("raw samples have no header; give --raw-type, --raw-channels and --fs")
    if hints.raw_channels < 1:
        raise InputError(f"--raw-channels must be at least 1, not {hints.raw_channels}")
    spelling = type_spelling(hints.raw_type)
    frame_bytes = hints.raw_channels * encoding(spelling).size
    frames, left_over = divmod(path.stat().st_size, frame_bytes)
    if not frames:
        raise InputError(f"the file is too short for {hints.raw_channels} channel(s) of that type")
    info = ChannelInfo("", settle_rate(None, hints.fs), encoding(spelling).dtype, frames)
    region = interleaved(0, frames, hints.raw_channels, spelling)
    source = LocatedSource(path, [info] * hints.raw_channels, [region])
    if left_over:
        source.notes.append(
            f"{left_over} byte(s) at the end make no whole frame; "
            "check --raw-type and --raw-channels"
        )
    return source


def type_spelling(raw_type: str) -> str:
    match = re.fullmatch(r"([<>|]?)(\w+?)(le|be)?", raw_type.lower())
    code = _TYPES.get(match[2], match[2]) if match else ""
    if not match or code not in _TYPES.values():
        raise InputError(
            f"--raw-type is {raw_type!r}, not one of {', '.join(_TYPES)}; "
            "add be, as in int16be, for big-endian samples"
        )
    return (">" if match[1] == ">" or match[3] == "be" else "<") + code


FORMAT = Format(
    8, "raw", (".raw", ".bin", ".dat"), split, join, None, lambda _: SourceDescription()
)
