"""NumPy's .npz, with the keys samples, fs, adc_bits, gain, offset, unit and channels.

Layout: the `Shape` flags; a bit for each of `_FIELDS` that the channels reproduce exactly; the ADC
bits; the count of other members. Remainder: the name and the bytes of each of those, framed.
"""

import io
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, varint
from emgcodec.errors import InputError
from emgcodec.formats import matrix
from emgcodec.formats.base import (
    ChannelInfo,
    Description,
    Export,
    Format,
    Hints,
    Parts,
    Piece,
    Source,
    settle_rate,
    spans,
)
from emgcodec.formats.npy_array import ArrayHeader, write_samples
from emgcodec.formats.remainder import framed
from emgcodec.recording import Channel

_SAMPLES = "samples.npy"
_FIELDS = ("fs", "adc_bits", "gain", "offset", "unit", "channels")
_NUMBERS, _TEXT = "iuf", "US"


class NpzSource(Source):
    def __init__(self, path: Path, hints: Hints) -> None:
        fs = hints.fs
        super().__init__()
        members = _read_members(path)
        if _SAMPLES not in members:
            keys = ", ".join(name.removesuffix(".npy") for name in members) or "none"
            raise InputError(f"the archive has no array named 'samples'; its keys are: {keys}")
        header, self._rows = _read_samples(members.pop(_SAMPLES))
        fields = {key: _load(members.get(f"{key}.npy", b"")) for key in _FIELDS}
        self.channels = _channels(fields, header, fs)
        self.one_dimensional = len(header.shape) == 1
        adc_bits = _adc_bits(fields["adc_bits"])

        reproduced = 0
        for bit, (key, expected) in enumerate(_fields_of(self.channels, adc_bits).items()):
            found = fields[key]
            if found is not None and _identical(found, expected):
                reproduced |= 1 << bit
                del members[f"{key}.npy"]
        self._others = members
        self.layout = bytes([header.flags, reproduced, adc_bits]) + varint(len(members))

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        for name, data in self._others.items():
            yield Piece((), framed(name.encode()) + framed(data))
        for start, stop in spans(*self._rows.shape):
            yield Piece(list(self._rows[start:stop].T))


def join(parts: Parts, stream: BinaryIO) -> None:
    layout = Cursor(parts.layout)
    flags, reproduced, adc_bits = layout.take(3)
    with zipfile.ZipFile(stream, "w") as archive:
        header = ArrayHeader.of(parts, flags)
        with _new_member(archive, _SAMPLES) as member:
            member.write(header.to_bytes())
            write_samples(header, parts, member)
        for bit, (key, value) in enumerate(_fields_of(parts.channels, adc_bits).items()):
            if reproduced >> bit & 1:
                with _new_member(archive, f"{key}.npy") as member:
                    np.save(member, value)
        for _ in range(layout.varint()):
            name = parts.remainder.take_framed().decode(errors="replace")
            with _new_member(archive, name) as member:
                member.write(parts.remainder.take_framed())


def export(data: Export, stream: BinaryIO) -> list[str]:
    matrix.shared_rate(data.whole(), ".npz")
    fields: dict[str, Any] = _fields_of(data.whole(), data.adc_bits)
    if not fields["offset"].any():
        del fields["offset"]
    np.savez_compressed(stream, samples=matrix.stack([c.samples for c in data.whole()]), **fields)
    return ["physical values are samples * gain + offset"] if "offset" in fields else []


def describe(layout: bytes) -> Description:
    cursor = Cursor(layout)
    adc_bits = cursor.take(3)[2]
    return Description(adc_bits, "other keys" if cursor.varint() else "")


def _read_members(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"not a readable .npz archive: {error}") from error


def _new_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    entry = zipfile.ZipInfo(name)  # with a fixed date, so that decoding twice gives equal files
    entry.compress_type = zipfile.ZIP_DEFLATED
    return archive.open(entry, "w", force_zip64=True)


def _read_samples(member: bytes) -> tuple[ArrayHeader, NDArray[Any]]:
    stream = io.BytesIO(member)
    header = ArrayHeader.read(stream)
    header.check_is_signal()
    if len(member) - stream.tell() < header.data_bytes:
        raise InputError(f"'samples' is too short for an array of shape {header.shape}")
    values = np.frombuffer(member, header.dtype, header.length * header.width, stream.tell())
    rows = values.reshape(header.length, header.width, order="F" if header.fortran_order else "C")
    return header, rows.astype(header.dtype.newbyteorder("="), copy=False)


def _load(member: bytes) -> NDArray[Any] | None:
    """The member's array; None if it is absent, or pickled and so only passed along."""
    try:
        ArrayHeader.read(io.BytesIO(member))
        return np.asarray(np.load(io.BytesIO(member), allow_pickle=False))
    except ValueError:
        return None


def _channels(
    fields: dict[str, NDArray[Any] | None], header: ArrayHeader, fs: float | None
) -> list[ChannelInfo]:
    def per_channel(key: str, kinds: str, default: object) -> list[Any]:
        values = fields[key]
        if values is None:
            return [default] * header.width
        if values.dtype.kind not in kinds or values.size not in (1, header.width):
            what = "number" if kinds == _NUMBERS else "string"
            raise InputError(
                f"'{key}' must be one {what}, or one for each column of 'samples', whose shape "
                f"is {header.shape}"
            )
        if values.dtype.kind == "S":
            values = np.char.decode(values, "utf-8", "replace")
        if kinds == _NUMBERS:
            values = values.astype(np.float64)
        return list(np.broadcast_to(values.reshape(-1), header.width).tolist())

    dtype = header.dtype.newbyteorder("=")
    return [
        ChannelInfo(name, settle_rate(rate, fs), dtype, header.length, unit, gain, offset)
        for name, rate, unit, gain, offset in zip(
            per_channel("channels", _TEXT, ""),
            per_channel("fs", _NUMBERS, None),
            per_channel("unit", _TEXT, ""),
            per_channel("gain", _NUMBERS, 1.0),
            per_channel("offset", _NUMBERS, 0.0),
            strict=True,
        )
    ]


def _adc_bits(field: NDArray[Any] | None) -> int:
    if field is None or field.size != 1 or field.item() not in range(65):
        return 0
    return int(field.item().real)


def _fields_of(channels: Sequence[ChannelInfo | Channel], adc_bits: int) -> dict[str, NDArray[Any]]:
    """The arrays of `_FIELDS`, in that order."""

    def one_or_each(values: list[Any], dtype: str) -> NDArray[Any]:
        return np.array(values[0] if len(set(values)) == 1 else values, dtype)

    return {
        "fs": np.array(channels[0].fs, "<f8"),
        "adc_bits": np.array(adc_bits, "<i8"),
        "gain": one_or_each([channel.gain for channel in channels], "<f8"),
        "offset": one_or_each([channel.offset for channel in channels], "<f8"),
        "unit": one_or_each([channel.unit for channel in channels], "<U"),
        "channels": np.array([channel.name for channel in channels], "<U"),
    }


def _identical(a: NDArray[Any], b: NDArray[Any]) -> bool:
    return (a.dtype, a.shape, a.tobytes()) == (b.dtype, b.shape, b.tobytes())


FORMAT = Format(2, "NumPy .npz", (".npz",), NpzSource, join, export, describe)
