"""Putting a WFDB record together again."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

from numpy.typing import NDArray

from emgcodec.binary import Cursor
from emgcodec.container.remainder import Remainder
from emgcodec.errors import CorruptDataError
from emgcodec.formats.common import located
from emgcodec.formats.common.base import Parts, spans
from emgcodec.formats.wfdb import header
from emgcodec.formats.wfdb.repairs import Repair


class _StoredParts:
    """The samples that the signal files hold, with their invalid codes back in place."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self.layout, self.remainder = parts, parts.layout, parts.remainder
        cursor = Cursor(parts.remainder.take_framed())
        self.missing = [cursor.varint() for _ in parts.channels]
        pairs = zip(parts.channels, self.missing, strict=True)
        self.channels = [replace(info, length=info.length - missing) for info, missing in pairs]
        self.repairs: list[Repair] = []
        while cursor.remaining:
            self.repairs.append(Repair.read(cursor))
        if not all(repair.fits(self.channels) for repair in self.repairs):
            raise CorruptDataError("damaged data: the WFDB record does not match the channels")

    def take(self, counts: Sequence[int]) -> list[NDArray[Any]]:
        chunks = self._parts.take(counts)
        for repair in self.repairs:
            chunks[repair.channel] = repair.restore(chunks[repair.channel])
        return chunks

    def companion(self, number: int) -> BinaryIO:
        return self._parts.companion(number)


class _HeaderText(io.BytesIO):
    def __init__(self, remainder: Remainder) -> None:
        super().__init__()
        self._remainder = remainder

    def write(self, data: Any) -> int:
        self._remainder.check_claim(self.tell() + len(data), "the WFDB header")
        return super().write(data)


def join(parts: Parts, stream: BinaryIO) -> None:
    # The header goes out last, since its checksums depend on the samples.
    stored, text = _StoredParts(parts), _HeaderText(parts.remainder)
    located.join(stored, text)
    for start, stop in spans(max(stored.missing, default=0), len(stored.missing)):
        parts.take([max(0, min(stop, missing) - start) for missing in stored.missing])
    lines = {repair.line: (repair.initial_value, repair.total) for repair in stored.repairs}
    if max(lines, default=0) >= len(text.getvalue().splitlines()):
        raise CorruptDataError("damaged data: the WFDB header does not match the channels")
    stream.write(header.restate(text.getvalue(), lines))
