"""Targets for labs' files: each reads or is refused, and comes back byte for byte or is refused.

A target takes an input and an empty folder. It may raise an `EmgCodecError`, and nothing else.
"""

import struct
import zipfile
import zlib
from contextlib import suppress

import emgcodec
from emgcodec.codecs.modes import parse_mode
from emgcodec.errors import EmgCodecError
from emgcodec.formats.common.base import UnknownRateError
from emgcodec.jobs.decoding import Excerpt, decode_file
from emgcodec.jobs.encoding import Options, encode_file
from emgcodec.jobs.label_table import read_label_table
from tests.formats.vendor_files import write_tar
from tests.fuzz.stored import MARK

MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\x01IM"


def _check(path, data, encode_always):
    """Encoding costs twenty times what reading does, so the input's hash picks some for it."""
    lot, fs = zlib.crc32(data), None
    try:
        try:
            recording = emgcodec.read(path)
        except UnknownRateError:
            recording = emgcodec.read(path, fs := 1000.0)
        assert all(0 < channel.fs < float("inf") for channel in recording.channels)
        odds = 6
    except EmgCodecError:
        odds = 48
    if encode_always or lot % odds == 0:
        with suppress(EmgCodecError):
            _round_trip(path, "lossless", fs)
        if path.suffix in (".mat", ".npz"):
            with suppress(EmgCodecError):
                _round_trip(path, "lossless", fs, repack=True)
    if encode_always or lot % (2 * odds) == 1:
        _round_trip(path, "prd:5", fs)
        _round_trip(path, "faithful", fs)


def _round_trip(path, mode, fs, repack=False):
    out = path.with_name("repacked" if repack else mode[:3])
    out.mkdir()
    options = Options(parse_mode(mode), fs, effort="fast", threads=1, repack=repack)
    encoded = encode_file(path, out / f"{path.name}.emgc", options)
    if encoded.stored == "signals":
        return
    try:
        decode_file(encoded.output, out / path.name, Excerpt(), threads=1)
    except EmgCodecError as error:
        raise AssertionError("what was encoded does not decode") from error
    for file in [encoded.input, *encoded.companions] if mode == "lossless" and not repack else ():
        assert (out / file.name).read_bytes() == file.read_bytes()


def _target(suffix, write=lambda path, data: path.write_bytes(data)):
    def target(data, folder, encode_always=False):
        write(folder / f"r{suffix}", data)
        _check(folder / f"r{suffix}", data, encode_always)

    return target


def _write_record(path, data):
    header, _, samples = data.partition(MARK)
    path.write_bytes(header)
    path.with_suffix(".dat").write_bytes(samples)


def _write_members(path, data):
    """Names and contents in turn, which are given their checksums."""
    parts = data.split(MARK)
    names = (name.decode("latin-1").partition("\0")[0] or "_" for name in parts[::2])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in dict(zip(names, parts[1::2], strict=False)).items():
            archive.writestr(zipfile.ZipInfo(name), content, len(data) % 2 * zipfile.ZIP_DEFLATED)


def _write_deflated(path, data):
    elements = map(zlib.compress, data.split(MARK))
    path.write_bytes(MAT_HEADER + b"".join(struct.pack("<II", 15, len(e)) + e for e in elements))


def _write_otb(path, data):
    write_tar(path, dict(zip(["a.xml", "a.sig"], data.split(MARK), strict=False)))


def labels(data, folder, encode_always=False):
    (folder / "labels.csv").write_bytes(data)
    assert all(entry.file and entry.label for entry in read_label_table(folder / "labels.csv"))


_PLAIN = ("edf", "bdf", "wav", "npy", "npz", "c3d", "mat", "xdf", "acq", "csv")
_VENDORS = ("poly5", "otb+", "smr", "parquet", "rhd", "continuous")
TARGETS = {
    **{name: _target(f".{name}") for name in _PLAIN},
    "wfdb": _target(".hea", _write_record),
    "npz-members": _target(".npz", _write_members),
    "mat-deflated": _target(".mat", _write_deflated),
    "xlsx-members": _target(".xlsx", _write_members),
    **{name: _target(f".{name}") for name in _VENDORS},
    "vhdr": _target(".vhdr", _write_record),
    "otb-members": _target(".otb+", _write_otb),
    "labels": labels,
}
