"""Describes where a file's samples lie, and packs that description as a table."""

from collections.abc import Sequence
from typing import NamedTuple

from emgcodec.binary import Cursor, signed_varint, sized, varint
from emgcodec.container.source_records import file_count
from emgcodec.errors import CorruptDataError
from emgcodec.formats.common.encodings import encoding

_LARGEST_STEP = 1 << 48  # bytes


class Field(NamedTuple):
    """One channel's part of a record: `count` samples from byte `offset`, `stride` bytes apart."""

    channel: int
    offset: int
    count: int = 1  # type: ignore[assignment]
    encoding: str = "<i2"
    stride: int | None = None  # None: adjacent


class Region(NamedTuple):
    """A run of equal records from byte `start` of the main file (0) or a companion (1, 2, ...)."""

    start: int
    records: int
    record_size: int
    fields: Sequence[Field]
    file: int = 0


class Bank(NamedTuple):
    """The equal fields of `width` consecutive channels, each `step` bytes after the one before."""

    channel: int
    offset: int
    samples: int
    stride: int
    width: int
    step: int
    encoding: str


class RecordShape(NamedTuple):
    """The size of a record in bytes, and where its samples lie."""

    size: int
    banks: tuple[Bank, ...]

    @property
    def samples(self) -> int:
        return sum(bank.width * bank.samples for bank in self.banks)


class Extent(NamedTuple):
    """A region, or some of its records, with its shape given by number."""

    file: int
    start: int
    records: int
    shape: int


class RegionTable(NamedTuple):
    """Locates all samples of a source. `sizes` has the size of each of its files."""

    sizes: Sequence[int]
    shapes: Sequence[RecordShape]
    extents: Sequence[Extent]

    @classmethod
    def of(cls, sizes: Sequence[int], regions: Sequence[Region]) -> "RegionTable":
        numbers: dict[RecordShape, int] = {}
        seen: dict[tuple[int, tuple[Field, ...]], tuple[int, int]] = {}
        extents = []
        for start, records, size, fields, file in regions:
            if records and any(field.count for field in fields):
                key = size, tuple(fields)
                if key not in seen:
                    shape, repeats = _shape(*key)
                    seen[key] = numbers.setdefault(shape, len(numbers)), repeats
                number, repeats = seen[key]
                extents.append(Extent(file, start, records * repeats, number))
        return cls(sizes, list(numbers), extents)

    def length(self, extent: Extent) -> int:
        return extent.records * self.shapes[extent.shape].size

    def fault(self, lengths: Sequence[int]) -> str | None:
        """Return why this table cannot describe channels of these lengths, or None if it can."""
        ends, records = [0] * len(self.sizes), [0] * len(self.shapes)
        for extent in sorted(self.extents):
            if extent.file >= len(ends) or extent.shape >= len(records) or extent.records < 1:
                return "samples are said to lie in a file that does not exist"
            if extent.start < ends[extent.file]:
                return "two runs of samples overlap"
            ends[extent.file] = extent.start + self.length(extent)
            records[extent.shape] += extent.records
        if any(end > size for end, size in zip(ends, self.sizes, strict=True)):
            return "the file ends before its samples do"
        found = [0] * len(lengths)
        for shape, count in zip(self.shapes, records, strict=True):
            if not (shape.banks and count):
                return "a record holds no samples"
            if shape.samples > shape.size:
                return "the samples of a record overlap"
            for bank in shape.banks:
                last = bank.offset + (bank.width - 1) * bank.step + (bank.samples - 1) * bank.stride
                if min(bank.offset, bank.stride, bank.width - 1, bank.samples - 1) < 0 or (
                    last + encoding(bank.encoding).size > shape.size
                ):
                    return "samples reach beyond their record"
                if max(bank.step, bank.stride) > _LARGEST_STEP:
                    return "samples lie too far apart"
                if bank.channel + bank.width > len(found):
                    return "samples belong to no channel"
                for channel in range(bank.channel, bank.channel + bank.width):
                    found[channel] += count * bank.samples
        return None if found == list(lengths) else "the samples do not add up to the channels"

    def to_bytes(self) -> bytes:
        out = [varint(len(self.sizes)), *map(varint, self.sizes), varint(len(self.shapes))]
        for size, banks in self.shapes:
            out += varint(size), varint(len(banks))
            for bank in banks:
                out += *map(varint, bank[:-1]), sized(bank.encoding.encode())
        end = 0
        for extent in self.extents:
            out += varint(extent.file), varint(extent.shape), varint(extent.records)
            out.append(signed_varint(extent.start - end))
            end = extent.start + self.length(extent)
        return b"".join(out)

    @classmethod
    def from_bytes(cls, data: bytes) -> "RegionTable":
        cursor = Cursor(data)
        number = cursor.varint

        def bank() -> Bank:
            numbers = number(), number(), number(), number(), number(), number()
            return Bank(*numbers, str(cursor.sized(), "latin-1"))

        sizes = [number() for _ in range(file_count(number()))]
        shapes = [
            RecordShape(number(), tuple(bank() for _ in range(number()))) for _ in range(number())
        ]
        extents, end = [], 0
        while cursor.remaining:
            file, shape, records = number(), number(), number()
            if shape >= len(shapes) or not records:
                raise CorruptDataError("damaged data: a run of samples has no shape or no records")
            extents.append(Extent(file, end + cursor.signed_varint(), records, shape))
            end = extents[-1].start + records * shapes[shape].size
        return cls(sizes, shapes, extents)


def interleaved(start: int, frames: int, channels: int, spelling: str, file: int = 0) -> Region:
    """Return a region of frames, each of which holds one sample of every channel."""
    size = encoding(spelling).size
    fields = [Field(channel, channel * size, 1, spelling) for channel in range(channels)]
    return Region(start, frames, channels * size, fields, file)


def _shape(size: int, fields: Sequence[Field]) -> tuple[RecordShape, int]:
    """Return the records' shape, and how many records of that shape each one makes."""
    banks: list[Bank] = []
    for channel, offset, count, spelling, stride in (field for field in fields if field.count):
        stride = stride or encoding(spelling).size
        if banks:
            last = banks[-1]
            step = offset - last.offset if last.width == 1 else last.step
            if step > 0 and (channel, offset, count, stride, spelling) == (
                last.channel + last.width,
                last.offset + last.width * step,
                last.samples,
                last.stride,
                last.encoding,
            ):
                banks[-1] = last._replace(width=last.width + 1, step=step)
                continue
        banks.append(Bank(channel, offset, count, stride, 1, 0, spelling))
    # A record that is only a run of frames may be huge, so treat each frame as a record.
    first = banks[0]
    reach = first.offset + (first.width - 1) * first.step + encoding(first.encoding).size
    if len(banks) == 1 and size == first.samples * first.stride and reach <= first.stride:
        return RecordShape(first.stride, (first._replace(samples=1),)), first.samples
    return RecordShape(size, tuple(banks)), 1
