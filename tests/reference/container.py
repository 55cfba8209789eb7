"""format.md, and the choice of a coder in format-coders.md."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tests.reference import acelp, packets, predictive, spectral, transform
from tests.reference.fields import Fields, Patches, Unsupported, inflate, require, sample_type, used

MODES = ["acelp", "lossless", "max-error", "prd", "rms-error", "bits", "spectral", "faithful"]
SYNC, GROUP = b"\xe6\x9c", 512


@dataclass
class Channel:
    name: str = ""
    fs: float = 1000.0
    type_code: int = 2
    mode: tuple = ("acelp", None)
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    length: int = 0  # as stored: one more than the length, or 0
    samples: np.ndarray = None

    @property
    def dtype(self):
        """As the samples are returned."""
        dtype = sample_type(self.type_code & 0x7F)
        if self.type_code & 0x80 and dtype.itemsize == 1:
            raise Unsupported("a big-endian byte")
        return dtype.newbyteorder(">") if self.type_code & 0x80 else dtype


def _stored(payload, dtype, n, channels):
    fields = Fields(payload)
    samples = fields.array(dtype, channels * n)
    fields.end()
    return samples.reshape(channels, n)


def _patched(payload, dtype, n, channels):
    fields = Fields(payload)
    patches, coder = Patches(fields, dtype, n * channels), fields.varint()
    require(coder != 7, "a patched block inside another")
    if coder >= len(CODERS):
        raise Unsupported(f"coder {coder}")
    used("patched block", "with" if patches.runs else "without", "runs")
    inner = CODERS[coder](fields.rest(), dtype, n, channels)
    return patches.apply(np.concatenate(list(inner))).reshape(channels, n)


CODERS = [
    _stored,
    acelp.decode,
    predictive.decode,
    transform.decode,
    spectral.decode,
    packets.decode,
    partial(transform.decode, shaped=True),
    _patched,
]


class File:
    """A whole file, decoded: its `channels`, its `source` field and its `source_records`."""

    def __init__(self, data):
        fields = Fields(data)
        require(fields.take(4) == b"EMGC", "magic")
        version, header = fields.byte(), fields.sized()
        seed = _checksum(fields, 0, 0)
        if version != 1:
            raise Unsupported(f"version {version}")
        self._read_header(Fields(header))
        self.source_records, self.missing = [], {}
        with np.errstate(all="ignore"):
            self._read_blocks(_records(fields, seed))

    def array(self):
        """What was given to the encoder, if that was an array."""
        if not self.channels:
            return np.zeros((max(self._last.length - 1, 0), 0), self._last.dtype)
        columns = np.empty((len(self.channels[0].samples), len(self.channels)), self._last.dtype)
        for place, channel in enumerate(self.channels):
            columns[:, place] = channel.samples
        return columns[:, 0] if self.is_flat else columns

    def _read_header(self, fields):
        flags = fields.varint()
        if flags > 7:
            raise Unsupported("header flag")
        for flag in (1, 2, 4):
            if flags & flag:
                used("header flag", flag)
        if flags & 4:
            size, stream = fields.varint(), fields.sized()
            require(size <= 2**24, "header size")
            content = inflate(stream, size) if stream else fields.take(size)
            fields.end()
            fields = Fields(content)
        self.is_flat, self.source = flags & 1, fields.sized() if flags & 2 else None
        self.channels, self._last, counts = [], Channel(), []
        while fields.left:
            counts.append(fields.varint())
            require(sum(counts) <= 65536, "channels")
            self._last = _run(fields, self._last)
            self.channels += [replace(self._last) for _ in range(counts[-1])]
        require(sum(len(c.name) + len(c.unit) for c in self.channels) <= 2**24, "names and units")
        require(0 not in counts or counts == [0], "a run of no channels")
        require(not self.is_flat or len(self.channels) == 1, "channels of a 1-D array")

    def _groups(self):
        collections = {}
        for c in self.channels:
            mode = c.mode[0] if c.mode[0] in ("max-error", "rms-error") else c.mode
            collections.setdefault((c.fs, c.type_code, mode, c.length), []).append(c)
        if any(len(each) > GROUP for each in collections.values()):
            used("a collection cut into groups")
        return [
            each[start : start + GROUP]
            for each in collections.values()
            for start in range(0, len(each), GROUP)
        ]

    def _read_blocks(self, records):
        groups = self._groups()
        parts = [[] for _ in groups]
        for kind, body in records:
            if kind == b"B":
                number, position, n, coder = (body.varint() for _ in range(4))
                require(number < len(groups), "group")
                group, done = groups[number], parts[number]
                require(position == sum(len(part[0]) for part in done), "position")
                require(1 <= n * len(group) <= 2**22, "block size")
                if coder >= len(CODERS):
                    raise Unsupported(f"coder {coder}")
                used("coder", coder)
                used("block", "first" if not position else "later", "in group", min(number, 1))
                dtype = sample_type(group[0].type_code & 0x7F)
                done.append(CODERS[coder](body.rest(), dtype, n, len(group)))
            elif kind == b"s":
                require(body.varint() == len(self.source_records), "source record number")
                self.source_records.append(body.rest())
            elif kind == b"m":
                used("missing codes")
                while body.left:
                    index = body.varint()
                    require(max(self.missing, default=-1) < index < len(self.channels), "channel")
                    dtype = sample_type(self.channels[index].type_code & 0x7F)
                    self.missing[index] = body.sample(dtype)[0]
            elif kind[0] & 0x20:
                used("optional record")
            else:
                raise Unsupported(f"record {kind}")
        for group, done in zip(groups, parts, strict=True):
            for place, c in enumerate(group):
                pieces = [part[place] for part in done]
                c.samples = (np.concatenate(pieces) if pieces else np.zeros(0)).astype(c.dtype)
                require(c.length in (0, len(c.samples) + 1), "length")
                used("length", "known" if c.length else "unknown")


def _run(fields, before):
    readers = {
        "name": fields.text,
        "fs": fields.number,
        "type_code": fields.byte,
        "mode": lambda: _mode(fields),
        "unit": fields.text,
        "gain": fields.number,
        "offset": fields.number,
        "length": fields.varint,
    }
    mask = fields.byte()
    given = {name: read() for bit, (name, read) in enumerate(readers.items()) if mask >> bit & 1}
    for name in given:
        used("header field", name)
    channel = replace(before, **given)
    require(0 < channel.fs < math.inf and channel.length <= 2**48 + 1, "rate or length")
    used("type", channel.dtype.str)
    used("mode", channel.mode[0])
    return channel


def _mode(fields):
    m, has_value = divmod(fields.varint(), 2)
    if m >= len(MODES):
        raise Unsupported(f"mode {m}")
    return MODES[m], fields.number() if has_value else None


def _checksum(fields, start, seed):
    found = zlib.crc32(fields.data[start : fields.at], seed)
    require(fields.take(4) == found.to_bytes(4, "little"), "checksum")
    return found


def _records(fields, seed):
    """All but the index, once they are seen to agree with it."""
    records = []
    while not records or records[-1][0] != b"I":
        start = fields.at
        require(fields.take(2) == SYNC, "sync mark")
        records.append((fields.take(1), fields.sized()))
        _checksum(fields, start, seed)
    fields.end()
    _, index = records.pop()
    backwards = Fields(index[::-1])
    require(backwards.varint() == backwards.left, "size of the index")
    entries = Fields(index[: backwards.left])
    for kind, body in records:
        require((entries.take(1), entries.varint()) == (kind, len(body)), "index entry")
        if kind == b"B":
            block = Fields(body)
            group, _, n, coder = (block.varint() for _ in range(4))
            require([entries.varint() for _ in range(3)] == [group, n, coder], "index entry")
    entries.end()
    return [(kind, Fields(body)) for kind, body in records]
