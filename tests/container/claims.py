"""Small files that claim far more than they hold, as name -> (bytes, words of the refusal)."""

import io
import lzma
import struct
import zipfile
import zlib
from functools import cache

import numpy as np

import emgcodec
from tests.container.layout import blocks, build, other, preamble, varint

BLOCK = 2**22
WAV, NPY, PLAIN = b"\x06", b"\x01\x09", b"\x00"


def sized(data):
    return varint(len(data)) + data


def run(count=1, length=None, name=b"EMG", fs=1000):
    """Lossless int64 channels."""
    stated = varint(0 if length is None else length + 1)
    return varint(count) + b"\x8f" + sized(name) + varint(fs + 1) + b"\6\2" + stated


def header(runs, source=b""):
    return b"\x02" + sized(source) + runs if source else b"\0" + runs


def block(payload, samples, coder, position=0, group=0):
    group, samples, coder = map(varint, (group, samples, coder))
    return b"B", group + varint(position) + samples + coder + payload, group + samples + coder


def flat(position=0, group=0):
    """A valid block of a few bytes and 2^22 samples."""
    coder, payload = _flat_payload()
    return block(payload, BLOCK, coder, position, group)


@cache
def _flat_payload():
    return blocks(emgcodec.encode(np.full(1000, 7, "i8"), 1000, "lossless"))[0][3:]


@cache
def deflated_zeros(mebibytes):
    """A raw deflate stream, built by repeating a part that needs no history."""
    deflater = zlib.compressobj(9, wbits=-15)
    return (
        deflater.compress(bytes(2**20)) + deflater.flush(zlib.Z_FULL_FLUSH)
    ) * mebibytes + b"\3\0"


@cache
def _xz_zeros():
    return lzma.compress(
        bytes(2**22), lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0}]
    )


def with_sources(source, *bodies):
    records = [other(b"s", varint(number) + body) for number, body in enumerate(bodies)]
    coder, payload = _flat_payload()
    return build(header(run(), source), [*records, block(payload, 1000, coder)])


def headers():
    """No entry point can open these."""
    return {
        "size": (preamble(b"")[:5] + varint(2**30) + bytes(20), "header claims"),
        "channels": (build(header(run(2**40)), []), "over 65536 channels"),
        "length": (build(header(run(length=2**60)), []), "header claims"),
        "names": (build(header(run(2**16, name=b"x" * 2**15)), []), "letters"),
        "inflated": (build(b"\4" + varint(2**31) + sized(deflated_zeros(2048)), []), "inflate"),
        "bomb": (build(b"\4" + varint(99) + sized(deflated_zeros(2048)), []), "wrong size"),
        "files": (build(header(run(), PLAIN * 2 + varint(2**40)), [flat()]), "files"),
    }


def recordings():
    """These open, perhaps only for a salvage, but their samples cannot all be had."""
    many = b"".join(run(fs=1000 + n, name=b"EMG %d" % n) for n in range(100))
    return {
        "unbacked": (build(header(run(length=2**32)), []), "header claims|too many"),
        "cut": (build(header(run(length=2**34)), [flat()], with_index=False), "cut short|too many"),
        "position": (build(header(run()), [flat(2**34)], with_index=False), "order|too many"),
        "index": (build(header(run(length=2**34)), [block(b"", 2**34, 0)]), "claims|too many"),
        "flat": (build(header(run()), [flat(n * BLOCK) for n in range(2100)]), "too many"),
        "groups": (build(header(many), [flat(0, n) for n in range(100)]), "too many|rate"),
        "stored": (build(header(run()), [block(sized(deflated_zeros(2048)), 9, 0)]), "wrong size"),
    }


def sources():
    """Their samples are sound, but their source cannot be rebuilt."""
    zeros = [b"\1" + _xz_zeros()] * 500
    bank = b"\0\0" + varint(1000) + b"\2\1\0" + sized(b"<i2")
    table = b"\1" + varint(2**40) + b"\1" + varint(2**40) + b"\1" + bank + b"\0\0\1\0"
    endless = b"\1" + _xz_zeros()[:-1] * 500 + b"\0"
    return {
        "chunk": (with_sources(WAV, endless), "wrong size"),
        "table": (with_sources(WAV, b"\0\xff\xff\xff\xff", *zeros), "are claimed"),
        "framed": (with_sources(NPY, b"\0" + struct.pack("<Q", 2**40), *zeros), "are claimed"),
        "record": (with_sources(WAV, b"\0" + struct.pack("<I", len(table)) + table), "are claimed"),
        "companions": (with_sources(WAV, b"\4" + varint(2**40)), "files|be rebuilt"),
    }


def npy(shape, descr="<i2"):
    text = repr({"descr": descr, "fortran_order": False, "shape": shape}).encode()
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text + bytes(64)


def npz(claim=None, **members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(f"{name}.npy", data)
        if claim:
            archive.filelist[0].file_size = claim
    return stream.getvalue()


def edf(signals="1", records="1", samples="10"):
    opening = f"{'0':184}{'512':52}{records:8}{'1':8}{signals:4}"
    return f"{opening}{'EMG':104}{-1:<8}{1:<8}{-99:<8}{99:<88}{samples:40}".encode() + bytes(20)


def mat(element):
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + element


def xdf(streams, width):
    xml = (
        f"<info><channel_count>{width}</channel_count><nominal_srate>1000</nominal_srate>"
        "<channel_format>int16</channel_format></info>"
    ).encode()
    return b"XDF:" + b"".join(
        struct.pack("<BIHI", 4, len(xml) + 6, 2, n) + xml for n in range(streams)
    )


def labs():
    """r.dat has 2,000 bytes, and empty.dat none."""
    wav = struct.pack("<HHIIHH", 1, 65535, 1000, 0, 0, 16)
    tag = struct.pack("<II", 14, 2**31)
    bomb = b"\x78\x9c\0\x08\0\xf7\xff" + struct.pack("<II", 14, 64) + deflated_zeros(2048)
    return {
        "signals.edf": (edf(signals="9e7"), "claims 90,000,000 signals"),
        "channels.wav": (b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0" + wav + b"data" + bytes(9), "no frame"),
        "length.npy": (npy((2**40,)), "too short"),
        "width.npy": (npy((0, 2**40)), "over the limit"),
        "header.npy": (b"\x93NUMPY\2\0\xff\xff\xff\xff{", "header cannot be read"),
        "length.npz": (npz(samples=npy((2**40,))), "too short"),
        "width.npz": (npz(samples=npy((0, 2**40))), "over the limit"),
        "member.npz": (npz(2**42, samples=npy((2**40,))), "claim more bytes"),
        "short.npz": (npz(4000, samples=npy((1000,))), "shorter than it claims"),
        "frame.hea": (b"r 2 1000\nr.dat 16\nempty.dat 16x99999999\n", "no file holds|Hz"),
        "signals.hea": (b"r 99999999999 1000\nr.dat 16\n", "promises"),
        "variable.mat": (mat(tag + bytes(64)), "cut short"),
        "bomb.mat": (mat(struct.pack("<II", 15, len(bomb)) + bomb), "longer than it says"),
        "streams.xdf": (xdf(1000, 100_000), "over the limit"),
    }


def overstated():
    """Recorders leave counts like these, so what is there is read: name -> (bytes, samples)."""
    wav = struct.pack("<HHIIHH", 1, 1, 1000, 2000, 2, 16) + b"data\xff\xff\xff\xff" + bytes(20)
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 2**60, 2**60, 2**59, 0)
    c3d = b"\2\x50" + struct.pack("<5HfHHf", 0, 1, 1, 65535, 0, 1, 3, 1, 1000)
    chunk = struct.pack("<IBQ", 0, 8, 2**60) + bytes(30)
    return {
        "records.edf": (edf(records="99999999"), 10),
        "samples.edf": (edf(samples="99999999"), 0),
        "data.wav": (b"RF64\xff\xff\xff\xffWAVE" + sizes + b"fmt \x10\0\0\0" + wav, 10),
        "frames.hea": (b"r 1 1000 999999999999999\nr.dat 16\n", 1000),
        "frames.c3d": (c3d.ljust(512, b"\0") + b"\1\x50\1\x54".ljust(512, b"\0") + bytes(20), 10),
        "samples.xdf": (xdf(1, 1) + struct.pack("<BIH", 4, len(chunk) + 2, 3) + chunk, 10),
        "field.npz": (
            npz(
                samples=npy((10,)),
                fs=npy((), "<f8")[:-64] + struct.pack("<d", 1000),
                gain=npy((2**40,)),
            ),
            10,
        ),
    }
