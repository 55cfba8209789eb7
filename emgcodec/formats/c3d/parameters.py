"""The header block of a C3D file and its groups of parameters."""

import math
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.common.lab_files import as_text

BLOCK = 512
_SIGNATURE = 0x50
_INTEL, _DEC, _MIPS = 84, 85, 86
_CHARACTERS, _BYTES, _WORDS, _FLOATS = -1, 1, 2, 4


def dec_floats(data: bytes) -> NDArray[np.float32]:
    """A DEC float is four times the IEEE one with its two halves exchanged."""
    halves = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1]
    with np.errstate(all="ignore"):
        return np.asarray(np.ascontiguousarray(halves).view("<f4").ravel() / 4, np.float32)


class Parameters:
    """Values by "GROUP:NAME". `words` and `floats` are the header block, read either way."""

    def __init__(self, stream: BinaryIO) -> None:
        header = stream.read(BLOCK)
        if len(header) < BLOCK or header[1] != _SIGNATURE or header[0] < 2:
            raise InputError("not a C3D file: it lacks the C3D header")
        stream.seek((header[0] - 1) * BLOCK)
        # Writers miscount the section's blocks, so read as many as there can be.
        section = stream.read(255 * BLOCK)
        if len(section) < 4 or section[3] not in (_INTEL, _DEC, _MIPS):
            raise InputError("not a C3D file: its processor type is none of Intel, DEC and MIPS")
        self.is_dec = section[3] == _DEC
        self.order = ">" if section[3] == _MIPS else "<"
        self.words: list[int] = np.frombuffer(header, self.order + "u2").tolist()
        self.floats: list[float] = self._floats(header[:24]).tolist()
        self._values = self._parse(section)

    def numbers(self, key: str) -> list[Any]:
        return [value for value in self._continued(key) if not isinstance(value, str)]

    def texts(self, key: str) -> list[str]:
        return [value for value in self._continued(key) if isinstance(value, str)]

    def _continued(self, key: str) -> list[Any]:
        """A list holds 255 entries, and goes on under the names KEY2, KEY3, ..."""
        values, number = list(self._values.get(key, ())), 2
        while f"{key}{number}" in self._values:
            values += self._values[f"{key}{number}"]
            number += 1
        return values

    def _floats(self, data: bytes) -> NDArray[Any]:
        return dec_floats(data) if self.is_dec else np.frombuffer(data, self.order + "f4")

    def _parse(self, section: bytes) -> dict[str, list[Any]]:
        signed = memoryview(section).cast("b")
        groups, found = {}, {}
        at = 4
        while at + 2 <= len(section) and signed[at]:
            group, link = signed[at + 1], at + 2 + abs(signed[at])
            if link + 4 > len(section):
                break
            name = as_text(section[at + 2 : link]).upper()
            if group < 0:
                groups[-group] = name
            else:
                found[group, name] = self._value(section, link + 2)
            step = int(np.frombuffer(section, self.order + "u2", 1, link)[0])
            if not step:
                break
            at = link + step
        return {f"{groups.get(group)}:{name}": value for (group, name), value in found.items()}

    def _value(self, section: bytes, at: int) -> list[Any]:
        kind = int.from_bytes(section[at : at + 1], "little", signed=True)
        start = at + 2 + section[at + 1]
        shape = section[at + 2 : start]
        size = abs(kind) * math.prod(shape)
        if not size or start + size > len(section):
            return []
        data = section[start : start + size]
        if kind == _CHARACTERS:
            width = shape[0] if shape else 1
            return [as_text(data[i : i + width]) for i in range(0, size, width)]
        if kind == _FLOATS:
            return list(self._floats(data).tolist())
        if kind == _WORDS:
            return list(np.frombuffer(data, self.order + "i2").tolist())
        return list(data) if kind == _BYTES else []
