"""Targets for what emgcodec stores and sends. Each adds the checksums, to get behind them.

A target takes an input and an empty folder. It may raise an `EmgCodecError`, and nothing else.
"""

import io
import struct
import zlib
from collections import deque
from contextlib import suppress

import emgcodec
from emgcodec.binary import Cursor
from emgcodec.container import ContainerReader
from emgcodec.errors import EmgCodecError, InputError
from emgcodec.formats import plain
from emgcodec.formats.common.base import Hints
from emgcodec.integrations import chunks
from emgcodec.jobs import rebuilding
from emgcodec.jobs.archive import open_archive
from emgcodec.jobs.decoding import Excerpt, decode_file
from emgcodec.jobs.inspection import inspect_file
from emgcodec.live import StreamHeader
from emgcodec.live.frames import Packet
from emgcodec.transport import protocol
from emgcodec.transport.journal import Journal
from emgcodec.transport.remux import PacketValidator, remux
from tests.container import layout

# Parts are cut at a mark rather than by sizes, so that inserting a byte spoils only one.
MARK = b"\xfa--\xfa"
EXPORTS = (".npy", ".npz", ".edf", ".bdf", ".wav", ".csv", ".mat")
# A valid file may hold far more, at a cost in proportion. test_limits.py has those.
_MOST_SAMPLES = 1 << 16
_MOST_CHANNELS = 64


def checked(data):
    return data + struct.pack("<I", zlib.crc32(data))


def sized(data):
    return layout.varint(len(data)) + data


def container_of(data):
    """The parts are a header, then each record's kind and body. An index is added if none is."""
    header, *parts = data.split(MARK)
    records = []
    for kind, body in ((part[:1], part[1:]) for part in parts if part):
        fields = b""
        if kind == b"B":
            cursor = Cursor(body)
            group, _, samples, coder = (layout.varint(cursor.varint()) for _ in range(4))
            fields = group + samples + coder
        records.append((kind, body, fields))
    return layout.build(header, records, with_index=all(kind != b"I" for kind, _, _ in records))


def _is_small(reader):
    groups = reader.header.groups
    samples = sum(n * len(group.channels) for n, group in zip(reader.lengths, groups, strict=True))
    return samples <= _MOST_SAMPLES and len(reader.header.channels) <= _MOST_CHANNELS


def container(data, folder):
    """The header, the index and every coder's payload."""
    file = container_of(data)
    with ContainerReader(file, threads=1, allow_incomplete=True) as reader:
        if _is_small(reader):
            reader.check()
            with suppress(InputError):
                emgcodec.decode(file, threads=1)
                return
            for group in range(len(reader.lengths)):
                deque(reader.iter_blocks(group), maxlen=0)


def salvage(data, folder):
    """The first two bytes say where to damage the file."""
    file = bytearray(container_of(data[2:]))
    file[int.from_bytes(data[:2], "little") % len(file)] ^= 0x55
    path = folder / "x.emgc"
    path.write_bytes(file)
    with ContainerReader(file, threads=1, salvage=True) as reader:
        if not _is_small(reader):
            return
    with suppress(EmgCodecError), emgcodec.Reader(path, threads=1, salvage=True) as reader:
        reader.read()
    decode_file(path, None, Excerpt(), threads=1, salvage=True)


def archive(data, folder):
    """Source records, each format's rebuilding, and one other use, which the first byte picks."""
    path, use = folder / "x.emgc", sum(data[:1]) % (len(EXPORTS) + 3)
    path.write_bytes(container_of(data[1:]))
    with open_archive(path, threads=1) as opened:
        if not _is_small(opened.reader):
            return
        with suppress(EmgCodecError):
            rebuilding.check_restores(opened)
    if use < len(EXPORTS):
        decode_file(path, folder / f"out{EXPORTS[use]}", Excerpt(), threads=1)
    elif use == len(EXPORTS):
        inspect_file(path, Hints())
    elif use == len(EXPORTS) + 1 or opened.format is plain.FORMAT:
        emgcodec.read(path)
    else:
        with emgcodec.Reader(path, threads=1) as reader:
            reader.read(channels=[0])


def _sealed(stream, parts):
    """Each part is a packet's number, its flags and its content."""
    return [stream.seal(Packet(part[0], part[1] % 16, part[2:])) for part in parts if part[1:]]


def packets(data, folder):
    fields, *parts = data.split(MARK)
    stream = StreamHeader.unpack(checked(fields))
    if stream.channels <= _MOST_CHANNELS:
        decoder = emgcodec.StreamDecoder(checked(fields))
        returned = sum(len(decoder.push(packet)) for packet in _sealed(stream, parts))
        assert returned == decoder.position
        decoder.conceal()


def chunk(data, folder):
    """A Zarr chunk: its head, then a container."""
    head, _, rest = data.partition(MARK)
    file = container_of(rest)
    with ContainerReader(file, threads=1) as reader:
        if _is_small(reader):
            chunks.decode(sized(checked(head)) + sized(file))


def _described(data):
    """The parts are a stream's header, JSON in which HEADER stands for it, and packets."""
    fields, text, *parts = [*data.split(MARK), b""]
    return text.replace(b"HEADER", checked(fields).hex().encode()), parts


def _receive(description, packets):
    """What a receiver accepts must become a file that gives the same samples."""
    validator, accepted, frames = PacketValidator(description), [], []
    with suppress(EmgCodecError):
        for packet in packets:
            frames.append(validator.decode(packet))
            accepted.append(packet)
    if accepted:
        file = io.BytesIO()
        try:
            remux(file, description, validator.dtype, accepted)
            decoded = emgcodec.decode(file.getvalue(), threads=1)
        except EmgCodecError as error:
            raise AssertionError("accepted packets cannot be stored") from error
        assert decoded.tobytes() == b"".join(frame.T.tobytes() for frame in frames)


def messages(data, folder):
    text, parts = _described(data)
    description = protocol.Hello.parse(text.decode(errors="replace")).description
    _receive(description, [Packet(n, p[1] % 16, p[2:]) for n, p in enumerate(parts) if p[1:]])


def journal(data, folder):
    text, parts = _described(data)
    path = folder / "x.journal"
    path.write_bytes(checked(struct.pack("<4sBI", b"EMGJ", 1, len(text)) + text))
    opened = Journal.open(path)
    opened.append(_sealed(opened.description.stream, parts))
    _receive(opened.description, list(Journal.open(path).scan()))


TARGETS = {
    target.__name__: target
    for target in (container, salvage, archive, packets, chunk, messages, journal)
}
