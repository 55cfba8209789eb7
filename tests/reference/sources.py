"""format-sources.md and the layouts that it links, but for text."""

import hashlib
import lzma
import math
import re
import struct

import numpy as np

from tests.reference import text
from tests.reference.fields import Fields, Unsupported, require, used

EXTENSIONS = [
    "",
    ".npy",
    ".npz",
    ".edf",
    ".csv",
    ".bdf",
    ".wav",
    ".hea",
    ".raw",
    ".c3d",
    ".acq",
    ".mat",
    ".h5",
    ".xdf",
    ".vhdr",
    ".poly5",
    ".otb+",
    ".smr",
    ".xlsx",
    ".parquet",
    ".rhd",
]
PACKED = {  # byte, first bit, last bit
    "212.0": [(0, 0, 7), (1, 0, 3)],
    "212.1": [(2, 0, 7), (1, 4, 7)],
    "310.0": [(0, 1, 7), (1, 0, 2)],
    "310.1": [(2, 1, 7), (3, 0, 2)],
    "310.2": [(1, 3, 7), (3, 3, 7)],
    "311.0": [(0, 0, 7), (1, 0, 1)],
    "311.1": [(1, 2, 7), (2, 0, 3)],
    "311.2": [(2, 4, 7), (3, 0, 5)],
}


class Source:
    """The source records of a `container.File`. Its channels are brought within their limits."""

    def __init__(self, file):
        self._missing = file.missing
        self.channels, self.number, self.layout = file.channels, file.source[0], file.source[1:]
        self.extension, self.companions, self.hashes, remainder = "", [], b"", b""
        for kind, body in ((record[0], record[1:]) for record in file.source_records):
            if kind > 7:
                raise Unsupported("kind of source record")
            used("source record", kind)
            if kind % 2:
                filters = [{"id": lzma.FILTER_LZMA2, "dict_size": 2**22}]
                body = lzma.decompress(body, lzma.FORMAT_RAW, filters=filters)
            if kind < 2:
                remainder += body
            elif kind < 4:
                self._apply_limits(body)
            elif kind < 6:
                self._read_names(Fields(body))
            else:  # The inflated file is a valid result, so it is not compressed again.
                require(len(body) in (1, 17), "repacking")
                if not 1 <= body[0] <= 4:
                    raise Unsupported("packing")
        self.remainder = Fields(remainder)

    def _apply_limits(self, body):
        for index, lowest, highest, decimals in struct.iter_unpack("<Iddb", body):
            channel = self.channels[index]
            if channel.dtype.kind != "f":
                lowest, highest = math.ceil(lowest), math.floor(highest)
            stored, channel.samples = channel.samples, channel.samples.clip(lowest, highest)
            used("limits", "with decimals" if decimals >= 0 else "alone")
            if decimals >= 0:
                channel.samples = np.rint(channel.samples * 10.0**decimals) / 10.0**decimals
            if index in self._missing:
                channel.samples[stored == self._missing[index]] = self._missing[index]

    def _read_names(self, fields):
        count = fields.varint()
        self.extension, *self.companions = (fields.sized().decode() for _ in range(count + 1))
        require(not any(re.search(r"[/\\:\0]|^[. ]*$", name) for name in self.companions), "name")
        self.hashes = fields.rest()

    def restore(self, stem):
        """Each file's name and bytes. A new .npz gives a dict of members in place of bytes."""
        used("source format", self.number)
        joins = {0: self._plain, 1: self._npy, 2: self._npz, 4: self._text, 7: self._wfdb}
        files = joins.get(self.number, self._located)()
        if self.hashes:
            hashes = b"".join(hashlib.sha256(data).digest()[:16] for data in files)
            require(hashes == self.hashes, "hashes")
        extension = self.extension or EXTENSIONS[self.number or self.layout[0]]
        return dict(zip([stem + extension.rstrip("."), *self.companions], files, strict=True))

    def _framed(self, width=8):
        return self.remainder.take(int.from_bytes(self.remainder.take(width), "little"))

    def _plain(self):
        fields = Fields(self.layout[1:])
        return [self.remainder.take(fields.varint()) for _ in range(fields.varint())]

    def _text(self):
        return [text.restore(self.remainder, [channel.samples for channel in self.channels])]

    def _array(self):
        """The usual header, and the bytes of the samples."""
        flags, x = self.layout[0], np.column_stack([c.samples for c in self.channels])
        x = x.astype(x.dtype.newbyteorder(">" if flags & 4 else "<"))
        shape = x.shape[:1] if flags & 1 else x.shape
        words = (
            f"{{'descr': '{x.dtype.str}', 'fortran_order': {flags & 2 > 0}, 'shape': {shape}, }}"
        )
        words += " " * (-(len(words) + 11) % 64) + "\n"
        header = b"\x93NUMPY\1\0" + struct.pack("<H", len(words)) + words.encode()
        return header, x.tobytes("F" if flags & 2 else "C")

    def _npy(self):
        header, samples = self._array()
        used(".npy header", "kept" if self.layout[0] & 8 else "made")
        return [
            (self._framed() if self.layout[0] & 8 else header) + samples + self.remainder.rest()
        ]

    def _npz(self):
        if self.remainder.data.startswith(b"\xff" * 8):
            self.remainder.take(8)
            return self._located()

        def each(field):
            values = [getattr(channel, field) for channel in self.channels]
            return np.array(values[0] if len(set(values)) == 1 else values)

        made = {
            "fs": np.array(self.channels[0].fs),
            "adc_bits": np.array(self.layout[2], "<i8"),
            **{field: each(field) for field in ("gain", "offset", "unit")},
            "channels": np.array([channel.name for channel in self.channels]),
        }
        members = {"samples.npy": b"".join(self._array())}
        for bit, (key, value) in enumerate(made.items()):
            if self.layout[1] >> bit & 1:
                members[f"{key}.npy"] = value
        for _ in range(Fields(self.layout[3:]).varint()):
            name = self._framed().decode()
            members[name] = self._framed()
        return [members]

    def _wfdb(self):
        preface, restated = Fields(self._framed()), {}
        for channel in self.channels:
            if missing := preface.varint():
                used("WFDB samples that no file holds")
                channel.samples = channel.samples[:-missing]
        while preface.left:
            code = preface.signed()
            number, line, skewed, total, count = (preface.varint() for _ in range(5))
            x = self.channels[number].samples = np.maximum(self.channels[number].samples, code + 1)
            edges = [*np.cumsum([preface.varint() for _ in range(count)]), len(x)]
            for start, stop in zip(edges[::2], edges[1::2], strict=False):
                used("WFDB invalid run")
                x[start:stop] = code
            checksum = (total + sum(x.tolist()) + 2**15) % 2**16 - 2**15
            restated[line] = {6: checksum} if skewed else {5: x[0], 6: checksum}
        header, *others = self._located()
        lines = header.splitlines(keepends=True)
        for line, values in restated.items():
            for place, word in reversed(list(enumerate(re.finditer(rb"\S+", lines[line])))):
                if place in values:
                    old = lines[line]
                    lines[line] = old[: word.start()] + b"%d" % values[place] + old[word.end() :]
        return [b"".join(lines), *others]

    def _located(self):
        table = Fields(self._framed(4))
        number = table.varint
        sizes = [number() for _ in range(number())]
        shapes = [
            (
                number(),
                [([number() for _ in range(6)], table.sized().decode()) for _ in range(number())],
            )
            for _ in range(number())
        ]
        files, masks = ([bytearray(size) for size in sizes] for _ in range(2))
        unused, end = [iter(channel.samples) for channel in self.channels], 0
        while table.left:
            file, (size, banks), records = number(), shapes[number()], number()
            start = end + table.signed()
            end = start + records * size
            for record in range(start, end, size):
                for (channel, offset, samples, stride, width, step), encoding in banks:
                    used("encoding", encoding)
                    for w, s in np.ndindex(width, samples):
                        at = record + offset + w * step + s * stride
                        for byte, bits, mask in _spelled(next(unused[channel + w]), encoding):
                            files[file][at + byte] |= bits
                            masks[file][at + byte] |= mask
        for data, mask in zip(files, masks, strict=True):
            for at in range(len(data)):
                if mask[at] != 255:
                    data[at] |= self.remainder.byte()
        return [bytes(data) for data in files]


def _spelled(sample, encoding):
    """Each byte that a sample touches, its bits there, and which bits those are."""
    if encoding in PACKED:
        value, parts = int(sample), []
        for byte, first, last in PACKED[encoding]:
            value, bits = divmod(value, 2 ** (last - first + 1))
            parts.append((byte, bits << first, 2 ** (last + 1) - 2**first))
        return parts
    size = int(encoding[-1])
    if encoding[0] == "o":
        data = (int(sample) + 256**size // 2).to_bytes(size, "little")
    elif size == 3:
        data = int(sample).to_bytes(3, "little" if encoding[0] == "<" else "big", signed=True)
    else:
        data = np.array(sample, encoding).tobytes()
    return [(byte, bits, 255) for byte, bits in enumerate(data)]
