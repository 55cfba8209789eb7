"""Files of every format that emgcodec reads, stored exactly and with loss."""

import struct
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat, wavfile

from emgcodec.codecs.modes import parse_mode
from emgcodec.jobs.encoding import Options, encode_file
from tools.freeze.common import FS, Fixture, emg, from_tests

Write = Callable[[Path], object]
LENGTH = 1200
WFDB_FORMATS = (16, 24, 32, 61, 80, 160, 212, 310, 311)


def fixtures() -> Iterator[Fixture]:
    x = emg(LENGTH, 2).astype("i2")
    raw = {"fs": FS, "raw_type": "int16be", "raw_channels": 2}
    keys: dict[str, Any] = {"samples": x, "fs": 1024.0, "gain": 0.5, "unit": "uV", "trial": [3, 4]}
    c3d = partial(from_tests("formats.test_c3d").write_c3d, analogs=x)
    vendors = from_tests("formats.vendor_files")
    files: list[tuple[str, Write, dict[str, Any]]] = [
        ("c.npy", lambda path: np.save(path, x), {"fs": FS}),
        ("fortran.npy", lambda path: np.save(path, np.asfortranarray(x, ">f4")), {"fs": FS}),
        ("version2.npy", _npy_version_2, {"fs": FS}),
        ("keys.npz", lambda path: np.savez(path, **keys), {}),
        ("annotated.edf", _edf, {}),
        ("status.bdf", _bdf, {}),
        ("pcm16.wav", lambda path: wavfile.write(path, FS, x), {}),
        ("pcm8.wav", lambda path: wavfile.write(path, FS, (x // 16 + 128).astype("u1")), {}),
        ("float.wav", lambda path: wavfile.write(path, FS, (x / 2048).astype("f4")), {}),
        ("odd.raw", lambda path: path.write_bytes(x.astype(">i2").tobytes() + b"!"), raw),
        ("record.hea", _wfdb, {}),
        ("fixed.csv", partial(_text, "{:.6f},{:.3f},{:.0f},ok\r\n", "utf-8"), {}),
        ("powers.txt", partial(_text, "{:.6f}\t{:+.5E}\t{:9.2f}\t\n", "utf-16"), {}),
        ("shortest.csv", partial(_text, '{!r};{!r};"{:g}";\n', "utf-8"), {}),
        ("intel.c3d", c3d, {}),
        ("mips.c3d", partial(c3d, processor=86, floats=True), {}),
        ("rates.acq", from_tests("formats.test_acq").write_acq, {}),
        ("v5.mat", lambda path: savemat(path, {"emg": x * 0.5, "fs": FS}), {}),
        ("chunked.h5", _hdf5, {}),
        ("streams.xdf", from_tests("formats.test_xdf").write_xdf, {}),
        ("markers.vhdr", partial(vendors.write_brainvision, x=vendors.X[:LENGTH]), {}),
        ("blocks.poly5", partial(vendors.write_poly5, x=vendors.X[:LENGTH]), {}),
        ("grid.otb+", partial(vendors.write_otb, x=vendors.X[:LENGTH]), {}),
        ("chains.smr", vendors.write_smr, {}),
        ("blocks.rhd", partial(vendors.write_intan, x=vendors.X[:LENGTH]), {}),
    ]
    for name, write, hints in files:
        yield _stored("sources/exact", name, write, "lossless", hints)
        yield _stored("sources/lossy", name, write, "prd:10", hints)
    yield _stored("sources/exact", "ragged.tsv", _ragged_text, "lossless", {"fs": FS})
    bare = ("no-rate.csv", lambda path: np.savetxt(path, x, "%d", ","))
    yield _stored("sources/exact", *bare, "lossless", {})
    spike2 = from_tests("formats.test_csv_vendors").FILES["Spike2"][0]
    sections = ("sections.txt", lambda path: path.write_bytes(spike2.encode()))
    yield _stored("sources/lossy", *sections, "prd:10", {"channels": "0,1"})
    book = ("book.xlsx", from_tests("formats.test_xlsx").write_xlsx)
    yield _stored("recordings/signals", *book, "lossless", {"signals_only": True})
    yield _stored("sources/lossy", "skewed.hea", _skewed_wfdb, "acelp", {})
    yield _stored("sources/lossy", "invalid.hea", _wfdb, "faithful", {})
    yield _stored("recordings/lossy", "filled.h5", _filled_hdf5, "prd:20", {})
    gaps = partial(_text, "{:.6f},{:.0f},{:.2f},\n", "utf-8")
    yield _stored("sources/lossy", "gaps.csv", gaps, "acelp", {"channels": "1"})
    deflated = ("deflated.npz", lambda path: np.savez_compressed(path, **keys))
    yield _stored("sources/bytes", *deflated, "lossless", {})
    yield _stored("sources/lossy", *deflated, "acelp", {})
    yield _stored("sources/repacked", *deflated, "lossless", {"repack": True})
    gzipped = ("gzipped.otb+", partial(vendors.write_otb, x=vendors.X[:LENGTH], mode="w:gz"))
    yield _stored("sources/repacked", *gzipped, "lossless", {"repack": True})
    filtered = ("filtered.h5", partial(_hdf5, compression="gzip", shuffle=True, fletcher32=True))
    yield _stored("sources/repacked", *filtered, "lossless", {"repack": True})
    v7 = ("v7.mat", lambda path: savemat(path, {"emg": x, "fs": FS}, do_compression=True))
    yield _stored("sources/lossy-repacked", *v7, "prd:10", {"channels": "0"})
    yield _stored(
        "sources/bytes", "notes", lambda path: path.write_text("no EMG " * 99), "lossless", {}
    )
    yield _stored("recordings/whole", "annotated.edf", _edf, "acelp", {})
    yield _stored("recordings/markers", "intel.c3d", c3d, "lossless", {})
    yield _stored(
        "recordings/signals", "record.hea", _wfdb, "max-error:2counts", {"signals_only": True}
    )
    yield _stored(
        "recordings/bytes",
        "looped.raw",
        lambda path: path.write_bytes(x[:99].tobytes() * 9),
        "lossless",
        raw,
    )


def _stored(prefix: str, name: str, write: Write, mode: str, hints: dict[str, Any]) -> Fixture:
    def make() -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            path, target = Path(folder, name), Path(folder, "stored.emgc")
            write(path)
            options = Options(parse_mode(mode), effort="fast", **hints)
            if (encode_file(path, target, options).stored == "bytes") != ("bytes" in prefix):
                raise SystemExit(f"{name} was not stored in the way that {prefix} says")
            return target.read_bytes()

    return Fixture(f"{prefix}-{name}.emgc", make)


def _npy_version_2(path: Path) -> None:
    with path.open("wb") as file:
        np.lib.format.write_array(file, emg(LENGTH)[:, 0], (2, 0))
        file.write(b"tail")


def _edf(path: Path) -> None:
    x = emg(LENGTH, 2)
    signals = {"EMG biceps": (600, x[:, 0]), "Force": (100, x[:200, 1])}
    from_tests("formats.samples").write_edf(path, signals, [(0.5, "go")])


def _bdf(path: Path) -> None:
    def fields(width: int, *values: object) -> bytes:
        return b"".join(str(value).encode().ljust(width) for value in values)

    head = b"\xffBIOSEMI" + fields(80, "", "") + fields(8, "01.01.26", "09.30.00", 768)
    head += fields(44, "24BIT") + fields(8, 2, 1) + fields(4, 2) + fields(16, "EMG", "Status")
    head += fields(80, "", "") + fields(8, "uV", "", -262144, -1, 262143, 1)
    head += fields(8, -(2**23), -(2**23), 2**23 - 1, 2**23 - 1) + fields(80, "", "")
    head += fields(8, LENGTH // 2, LENGTH // 2) + fields(32, "", "")
    channels = np.stack([emg(LENGTH)[:, 0] * 37, np.arange(LENGTH) // 500]).astype("<i4")
    records = channels.reshape(2, 2, -1).swapaxes(0, 1).reshape(-1, 1)
    path.write_bytes(head + records.view("u1")[:, :3].tobytes())


def _filled_hdf5(path: Path) -> None:
    """Its code for a missing sample lies amid the signal, so valid samples need patches."""
    x = (emg(LENGTH) // 32).astype("i2") * 2 + 1
    x[300:400] = 0
    with import_module("h5py").File(path, "w") as file:
        file["emg"] = x
        file["emg"].attrs.update({"fs": FS, "_FillValue": np.int16(0)})


def _wfdb(path: Path) -> None:
    """A signal file in each format, with invalid samples in the first, and annotations."""
    x = (emg(600, len(WFDB_FORMATS)) // 16).astype(np.int64)
    x[100:110, 0] = -(2**15)
    lines = [f"record {len(WFDB_FORMATS)} {FS} {len(x)}"]
    for code, column in zip(WFDB_FORMATS, x.T, strict=True):
        path.with_name(f"record{code}.dat").write_bytes(_wfdb_samples(code, column))
        checksum = (column.sum() + 2**15) % 2**16 - 2**15
        lines.append(f"record{code}.dat {code} 200/mV 8 0 {column[0]} {checksum} 0 EMG {code}")
    path.write_text("\n".join(lines) + "\n")
    path.with_suffix(".atr").write_bytes(struct.pack("<HH", 1 << 10 | 18, 0))


def _wfdb_samples(code: int, x: Any) -> bytes:
    words, size = x, {24: 3, 32: 4, 80: 1}.get(code, 2)
    if code == 61:
        words = x >> 8 & 255 | (x & 255) << 8
    elif code in (80, 160):
        words = x + 2 ** (8 * size - 1)
    elif code == 212:
        a, b = (x % 4096).reshape(-1, 2).T
        words, size = a | b >> 8 << 12 | (b & 255) << 16, 3
    elif code in (310, 311):
        a, b, c = (x % 1024).reshape(-1, 3).T
        split = a << 1 | (c & 31) << 11 | b << 17 | c >> 5 << 27
        words, size = split if code == 310 else a | b << 10 | c << 20, 4
    return bytes(words.astype("<i8").reshape(-1, 1).view("u1")[:, :size].tobytes())


def _text(row: str, encoding: str, path: Path) -> None:
    x = emg(LENGTH, 2) * [0.305, 1]
    x[300:303, 1] = np.nan
    delimiter = next(mark for mark in ",\t;" if mark in row)
    text = "# trial 1\n" + delimiter.join(["time", "biceps [µV]", "triceps", "note"]) + "\n"
    rows = "".join(row.format(n / FS, *values) for n, values in enumerate(x.tolist()))
    path.write_bytes((text + (rows.replace(".", ",") if ";" in row else rows)).encode(encoding))


def _ragged_text(path: Path) -> None:
    """Full doubles, padded columns, cells that no style spells, and a control character."""
    rows = [f"{v / 7e3:.18e}\t{v / 3:>24}\t{v * 1e-7:+g}\tok" for v in emg(900)[:, 0].tolist()]
    rows[5:8] = ["0.0e0\t-inf\t007\t\2", "# a comment", "-0\t\t1e+300\tok"]
    path.write_bytes("\n".join(["a\tb\tc\tnote", *rows]).encode())


def _skewed_wfdb(path: Path) -> None:
    """Three channels in one file, at two rates, with bytes before and after their samples."""
    frames = emg(301, 4).astype(np.int64)
    path.with_suffix(".dat").write_bytes(b"head" + _wfdb_samples(212, frames.ravel())[:-1])
    lines = [f"skewed.dat 212{more}+4 200/mV 12 0 0 0 0 EMG" for more in ("", ":3", "x2")]
    path.write_bytes("\r\n".join([f"skewed 3 {FS} 300", *lines]).encode())


def _hdf5(path: Path, **filters: object) -> None:
    with import_module("h5py").File(path, "w") as file:
        file.create_dataset("emg", data=emg(LENGTH, 2), dtype=">i2", chunks=(700, 1), **filters)
        file["emg"].attrs["fs"] = 600.615
