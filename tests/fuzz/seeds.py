"""Small valid inputs for each target, as (target, input)."""

import io
import json
import struct
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import soundfile
from scipy.io import savemat

import emgcodec
from emgcodec.container.remainder import expand_chunk
from emgcodec.errors import EmgCodecError
from emgcodec.integrations import chunks
from emgcodec.live import StreamHeader
from tests import signals
from tests.container import layout
from tests.container.files import file_of, spec
from tests.formats import samples, test_mat_layouts
from tests.formats.test_acq import write_acq
from tests.formats.test_c3d import DEC, INTEL, MIPS, write_c3d
from tests.formats.test_csv_headers import HEADERS
from tests.formats.test_csv_vendors import FILES
from tests.formats.test_xdf import write_xdf
from tests.formats.test_xlsx import write_xlsx
from tests.fuzz import vendors
from tests.fuzz.stored import MARK

X = samples.emg(400, 3).round()
SHORT = X[:40]
MODES = (
    "acelp",
    "acelp:5",
    "lossless",
    "max-error:3",
    "prd:20",
    "bits:2",
    "spectral",
    "faithful:30",
)


def _written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def _arrays():
    for array in (SHORT.astype("<i2"), np.asfortranarray(SHORT, ">f4"), SHORT[:, 0]):
        yield "npy", _written(np.save, array)
    fields = {"samples": SHORT.astype("i2"), "fs": 500, "gain": [1, 2, 3], "channels": list("abc")}
    for content in (fields, {"a": SHORT[:, 0], "b": SHORT[:9, 1], "fs": [500, 100]}):
        yield "npz", _written(np.savez_compressed, **content)
        yield "npz", (data := _written(np.savez, **content))
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [n.encode() + MARK + archive.read(n) for n in archive.namelist()]
        yield "npz-members", MARK.join(members)


def _matlab():
    signal = {"name": "EMG", "units": "uV", "frequency": 2000.5, "data": SHORT[:, :1]}
    cell, names = np.empty((1, 1), object), np.array(["a[uV]", "b[uV]", "c[N]"], object)
    cell[0, 0] = SHORT.astype("f4")
    labchart = test_mat_layouts.labchart([list(SHORT[:25].T), list(SHORT[25:].T)], [500] * 3)
    yield "mat", _written(savemat, labchart, format="4")
    for fields in (
        {"x": SHORT.astype("i2"), "Fs": 600.5},
        {"samples": SHORT.astype("i2"), "fs": 500, "gain": [1, 2, 3], "channels": list("abc")},
        {"record": {"movements": {"sources": {"signals": {"signal_1": signal}}}}},
        {"Data": cell, "Description": names, "SamplingFrequency": 2048},
        {"a": SHORT[:, 0], "b": SHORT[:, 1], "t": np.arange(40) / 500, "hdr": {"units": "mV"}},
        {"Ch1": {"title": "TA", "interval": 1e-3, "scale": 2.0, "values": SHORT[:, 0]}},
        labchart,
        {"emg": SHORT.astype("f4"), "restimulus": np.arange(40, dtype="i1")[:, None]},
    ):
        yield "mat", (data := _written(savemat, fields))
        elements, at = [], 128
        while at < len(data):
            elements.append(data[at : (at := at + 8 + struct.unpack_from("<I", data, at + 4)[0])])
        yield "mat-deflated", MARK.join(elements)


def _tables():
    yield from (("csv", content.encode()) for content, _ in FILES.values())
    yield from (("csv", content.encode()) for content, _ in HEADERS.values())
    rows = [f"{n / 500:.3f},{a:.2f},{b:.3e}" for n, (a, b, _) in enumerate(SHORT / 7)]
    text = "\n".join(["time (s),EMG (mV),b", *rows, ""])
    yield "csv", text.encode()
    yield "csv", text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig")
    yield "csv", text.replace(",", "\t").encode("utf-16")
    yield (
        "csv",
        "".join(f'2024-01-02 10:00:00.{n:03},"{n * 7 % 9}",NaN\n' for n in range(20)).encode(),
    )
    yield "csv", _written(np.savetxt, SHORT, "%6d")
    table = 'file,label,subject\na.edf,als,1\n"b c.edf",Healthy,2\n# note\nd\\é.edf,ALS,3\n'
    yield from (("labels", table.encode(encoding)) for encoding in ("utf-8", "utf-16", "cp1252"))


def labs(folder):
    signals = {"EMG": (20, SHORT[:, 0]), "Force": (5, SHORT[:10, 1])}
    for name in ("edf", "bdf"):
        data = samples.write_edf(folder / "x.edf", signals, [(0.5, "go")]).read_bytes()
        if name == "bdf":
            data = b"\xffBIOSEMI" + data[8:].replace(b"EDF", b"BDF") + bytes(len(data) // 4)
        yield name, data
        yield name, data.replace(b"DF+C", b"DF+D")
    for kind, subtype, endian in (
        ("WAV", "PCM_16", "FILE"),
        ("WAV", "PCM_U8", "FILE"),
        ("WAV", "FLOAT", "BIG"),
        ("WAVEX", "PCM_24", "FILE"),
        ("RF64", "PCM_32", "FILE"),
    ):
        yield "wav", _written(soundfile.write, SHORT / 2048, 1000, subtype, endian, kind)
    for storage in ("16", "212", "310x2+7", "311:2", "8", "24", "80"):
        lines = [f"r.dat {storage} 10(2)/uV 12 0 5 0 0 EMG {n}\n" for n in range(2)]
        header = "".join(["r 2 100.5 30\n", *lines, "# note\n"])
        yield "wfdb", header.encode() + MARK + SHORT.astype("<i2").tobytes()
    for processor, floats in ((INTEL, False), (DEC, True), (MIPS, True)):
        yield "c3d", write_c3d(folder / "x.c3d", SHORT[:, :2], 10, processor, floats).read_bytes()
    yield from vendors.seeds(folder)
    yield "xdf", write_xdf(folder / "x.xdf").read_bytes()[:2200]
    with zipfile.ZipFile(write_xlsx(folder / "x.xlsx")) as book:
        names = [name for name in book.namelist() if "theme" not in name]
        yield "xlsx-members", MARK.join(name.encode() + MARK + book.read(name) for name in names)
    yield "acq", write_acq(folder / "x.acq").read_bytes()[:3000]
    yield from (*_arrays(), *_matlab(), *_tables())


def _opened(file):
    """A file as `container_of` takes it, with its header and source records inflated."""
    preamble, *records = layout.split(file)
    header = preamble[layout.read_varint(preamble, 5)[1] : -4]
    if header[0] & 4:
        size, at = layout.read_varint(header, layout.read_varint(header, 1)[1])
        header = bytes([header[0] - 4]) + (
            zlib.decompress(header[at:], -15) if size else header[at:]
        )
    parts = [header]
    for record in records[:-1]:
        kind, body = record[2:3], record[layout.read_varint(record, 3)[1] : -4]
        if kind == b"s" and body[1] & 1:
            body = bytes([body[0], body[1] - 1]) + expand_chunk(body[2:])
        parts.append(kind + body)
    return MARK.join(parts)


def _containers():
    for mode in MODES:
        for dtype in ("i2", "f4", ">i8"):
            yield emgcodec.encode(X.astype(dtype), 1000, mode)
        yield emgcodec.encode(X[:, 0].astype("i2"), 5, mode)
        yield emgcodec.encode(np.where(X > 600, np.nan, X / 7), 1000, mode)
    for channel in signals.structured_channels().values():
        yield emgcodec.encode(channel[:600], 1000, "lossless")
    for mode in ("lossless", "prd:10", "bits:1", "faithful"):
        yield emgcodec.encode(signals.grid()[:400, :8], 1000, mode)
    yield emgcodec.encode(np.zeros((9, 2), "u1"), 1000, "lossless")


def _archives(folder):
    for name, data in labs(folder):
        if name in ("labels", "otb-members", "npz-members", "mat-deflated"):
            continue
        path = folder / ("r.hea" if name == "wfdb" else f"x.{name}")
        content, _, companion = data.partition(MARK)
        path.write_bytes(content)
        (folder / "r.dat").write_bytes(companion)
        for mode in ("max-error:1", "prd:1", "lossless"):
            for fs in (None, 1000):
                with suppress(EmgCodecError):
                    yield samples.encode(path, mode, fs=fs).output.read_bytes()
                    break


def _streams():
    for mode in MODES[:4]:
        for x in (X.astype("i2"), X.astype("i8") << 30, (X * 0.37).astype("f4"), X / 8):
            encoder = emgcodec.StreamEncoder(1000, 2, mode, refresh=0.32)
            stream = StreamHeader.unpack(encoder.header)
            opened = [stream.open(p, 0) for p in encoder.push(x[:, :2]) + encoder.flush()]
            yield encoder.header[:-4], [bytes([p.sequence, p.flags]) + p.content for p in opened]


def stored(folder):
    for file in _containers():
        yield "container", (data := _opened(file))
        if len(layout.blocks(file)) > 1:
            yield "container", data + MARK + b"I" + layout.split(file)[-1][4:-4]
            yield "salvage", struct.pack("<H", len(file) // 2) + data
            yield "archive", bytes([len(file) % 256]) + data
    for number, file in enumerate(_archives(folder)):
        yield "archive", bytes([number % 256]) + _opened(file)
        if number % 8 == 0:
            yield "salvage", struct.pack("<H", len(file) - 30) + _opened(file)
    for use in range(10):
        plain = file_of(
            [spec("a", 0.5, unit="V", gain=0.5, offset=0.5)], [SHORT[:9, 0].astype("i2")]
        )
        yield "archive", bytes([use]) + _opened(plain)
    label = {"name": "a", "unit": "uV", "gain": 0.5, "offset": 0}
    fields = {"header": "HEADER", "channels": [label, label]}
    hello = json.dumps({"type": "hello", "secret": "ab" * 32, "acknowledged": 0, **fields})
    head = json.dumps({"name": "x-1", "sample_type": 2, **fields})
    for number, (header, parts) in enumerate(_streams()):
        yield "packets", MARK.join([header, *parts])
        yield "messages", MARK.join([header, hello.encode(), *parts])
        if number % 4 == 0:
            yield "journal", MARK.join([header, head.encode(), *parts])
    for array in (np.pad(SHORT, (0, 2)), SHORT.astype("i2").reshape(10, 4, 3).T):
        data = chunks.encode(array, 1000, "lossless", "fast", 0)
        head, rest = data[1 : 1 + data[0]], data[1 + data[0] :]
        yield "chunk", head[:-4] + MARK + _opened(rest[layout.read_varint(rest, 0)[1] :])
