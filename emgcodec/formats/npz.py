"""NumPy's .npz, with the keys samples, fs, adc_bits, gain, offset, unit and channels.

Layout: the `ArrayFlags`; a bit for each of `_FIELDS` that the channels reproduce exactly; the
ADC bits; the count of other members. Remainder: the name and the bytes of each of those, framed,
from which a new archive is made; or, for the very bytes, `_LOCATED` and the remainder of `located`.
"""

import io
import struct
import sys
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, varint
from emgcodec.container.remainder import framed
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats import packing
from emgcodec.formats.common import lab_files, located, matrix, variables
from emgcodec.formats.common.base import (
    ChannelInfo,
    Export,
    Format,
    Hints,
    Parts,
    Piece,
    Source,
    SourceDescription,
    label,
    settle_rate,
    spans,
)
from emgcodec.formats.common.npy_array import ArrayHeader, write_samples

_SAMPLES = "samples.npy"
_FIELDS = ("fs", "adc_bits", "gain", "offset", "unit", "channels")
_NUMBERS, _TEXT = "iuf", "US"
_LOCATED = b"\xff" * 8  # no name is this long
_LONGEST_NAME = 0xFFFF
_LARGEST_FIELD = 1 << 26  # bytes
_MOST_DEFLATION = 1032  # that deflate can reach
_ZIP_ENTRY = struct.Struct("<26xHH")  # ends with the sizes of the name and the extra field


class NpzSource(Source):
    def __init__(self, path: Path, hints: Hints) -> None:
        super().__init__()
        self._path = path
        with _opened(path) as archive:
            names = archive.namelist()
            if _SAMPLES not in names:
                keys = ", ".join(name.removesuffix(".npy") for name in names) or "none"
                raise InputError(f"the archive has no array named 'samples'; its keys are: {keys}")
            members = {name: archive.getinfo(name) for name in names if name != _SAMPLES}
            fields = {key: _load(archive, members.get(f"{key}.npy")) for key in _FIELDS}
            self._entry = archive.getinfo(_SAMPLES)
            with archive.open(_SAMPLES) as member:
                self._header = header = ArrayHeader.read(member)
                self._header_bytes = member.tell()
        header.check_is_signal()
        if self._entry.file_size - self._header_bytes < header.data_bytes:
            raise InputError(f"'samples' is too short for an array of shape {header.shape}")
        self.channels = _channels(fields, header, hints.fs)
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
        # Deflated samples are never located: another zlib may deflate them to other bytes.
        self.same_bytes = self._entry.compress_type == zipfile.ZIP_STORED

    def _regions(self) -> list[located.Region]:
        header = self._header
        with self._path.open("rb") as stream:
            stream.seek(self._entry.header_offset)
            name_and_extra = _ZIP_ENTRY.unpack(stream.read(_ZIP_ENTRY.size))
            start = stream.tell() + sum(name_and_extra) + self._header_bytes
        shape = (header.length, header.width)[:: -1 if header.fortran_order else 1]
        blocks = [variables.Block(start, 0, 0, shape[0], shape[1])]
        return list(variables.regions(blocks, shape, int(header.fortran_order), header.dtype))

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        if self.same_bytes and not lossy:  # other samples would need another checksum
            yield Piece((), _LOCATED)
            yield from located.LocatedSource(self._path, self.channels, self._regions()).pieces(())
            return
        with _opened(self._path) as archive:
            for name, entry in self._others.items():
                yield Piece((), framed(name.encode()) + entry.file_size.to_bytes(8, "little"))
                with archive.open(entry) as member:
                    for start, stop in spans(entry.file_size, 1):
                        yield Piece((), _read(member, stop - start))
        yield from map(Piece, self.samples())

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        header = self._header
        with _opened(self._path) as archive, archive.open(_SAMPLES) as member:

            def values(rows: int) -> NDArray[Any]:
                data = _read(member, rows * header.width * header.dtype.itemsize)
                return np.frombuffer(data, header.dtype).astype(self.channels[0].dtype, copy=False)

            member.read(self._header_bytes)
            if header.fortran_order:
                columns = values(header.length).reshape(header.width, header.length)
            for start, stop in spans(header.length, header.width):
                if header.fortran_order:
                    yield list(columns[:, start:stop])
                else:
                    yield list(values(stop - start).reshape(-1, header.width).T)


def split(path: Path, hints: Hints) -> Source:
    return packing.offer(NpzSource(path, hints), packing.ZIP, path, lambda p: NpzSource(p, hints))


def join(parts: Parts, stream: BinaryIO) -> None:
    layout = Cursor(parts.layout)
    flags, reproduced, adc_bits = layout.take(3)
    if parts.remainder.skip(_LOCATED):
        located.join(parts, stream)
        return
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
            if len(name.encode()) > _LONGEST_NAME or name.partition("\0")[0] in archive.NameToInfo:
                raise CorruptDataError("damaged data: a member's name is repeated or too long")
            size = int.from_bytes(parts.remainder.take(8), "little")
            with _new_member(archive, name) as member:
                member.writelines(parts.remainder.chunks(size))


def export(data: Export, stream: BinaryIO) -> list[str]:
    channels = data.channels
    matrix.shared_rate(channels, ".npz")
    named = [replace(each, name=label(each.name, i)) for i, each in enumerate(channels)]
    fields = _fields_of(named, data.adc_bits)
    if not fields["offset"].any():
        del fields["offset"]
    dtype = np.result_type(*(channel.dtype for channel in channels))
    header = ArrayHeader(dtype, (channels[0].length, len(channels)), fortran_order=False)
    with zipfile.ZipFile(stream, "w") as archive:
        with _new_member(archive, _SAMPLES) as member:
            member.write(header.to_bytes())
            for span in spans(header.length, header.width):
                member.write(matrix.stack(data.read([span] * header.width), channels).tobytes())
        for key, value in fields.items():
            with _new_member(archive, f"{key}.npy") as member:
                np.save(member, value)
    return ["physical values are samples * gain + offset"] if "offset" in fields else []


def describe(layout: bytes) -> SourceDescription:
    cursor = Cursor(layout)
    adc_bits = cursor.take(3)[2]
    return SourceDescription(adc_bits, "other keys" if cursor.varint() else "")


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    with lab_files.parsing(".npz"), zipfile.ZipFile(path) as archive:
        most = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: _MOST_DEFLATION}
        entries = archive.infolist()
        claimed = sum(
            entry.file_size // most.get(entry.compress_type, _MOST_DEFLATION) for entry in entries
        )
        if max(claimed, sum(entry.compress_size for entry in entries)) > path.stat().st_size:
            raise InputError("the archive's members claim more bytes than it can hold")
        yield archive


def _read(member: IO[bytes], size: int) -> bytes:
    if len(data := member.read(size)) < size:
        raise InputError("a member of the archive is shorter than it claims")
    return data


def _new_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    entry = zipfile.ZipInfo(name)  # with a fixed date, so that decoding twice gives equal files
    entry.compress_type = zipfile.ZIP_DEFLATED
    return archive.open(entry, "w", force_zip64=True)


def _load(archive: zipfile.ZipFile, entry: zipfile.ZipInfo | None) -> NDArray[Any] | None:
    """The member's array; None if it is absent, or unreadable and so only passed along."""
    if entry is None:
        return None
    with archive.open(entry) as member:
        data = member.read(_LARGEST_FIELD + 1)
    if len(data) > _LARGEST_FIELD:
        raise InputError(f"{entry.filename} is too large to describe the channels")
    try:
        header = ArrayHeader.read(stream := io.BytesIO(data))
        order: Literal["F", "C"] = "F" if header.fortran_order else "C"
        values = np.frombuffer(stream.read(header.data_bytes), header.dtype)
        values = values.reshape(header.shape, order=order)
    except (ValueError, OverflowError):  # pickled objects among them
        return None
    if values.dtype.kind == "U":
        letters = np.frombuffer(values.tobytes(), values.dtype.str[0] + "u4")
        if letters.max(initial=0) > sys.maxunicode:
            raise InputError(f"{entry.filename} holds text that is not Unicode")
    return values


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


def _fields_of(channels: Sequence[ChannelInfo], adc_bits: int) -> dict[str, NDArray[Any]]:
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


FORMAT = Format(2, "NumPy .npz", (".npz",), split, join, export, describe)
