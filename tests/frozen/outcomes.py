"""What the package makes of a frozen file, in the manifest's terms. Its folder gives its kind."""

import hashlib
import io
import shutil
import struct
import tempfile
from pathlib import Path

import numpy as np

import emgcodec
from emgcodec.integrations import chunks
from emgcodec.jobs.archive import open_archive
from emgcodec.jobs.decoding import Excerpt, decode_file
from emgcodec.jobs.rebuilding import rebuild
from emgcodec.transport.store import Store

X87_BYTES = 10  # the rest of an x87 long double is padding


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def digest(samples):
    """The type, the shape, and the hash of the samples' little-endian bytes in C order."""
    flat = np.ascontiguousarray(samples, samples.dtype.newbyteorder("<")).reshape(-1)
    items = flat.view(np.uint8).reshape(-1, samples.itemsize)
    if samples.dtype.kind == "f":
        items = items[:, :X87_BYTES]
    return f"{samples.dtype.str} {list(samples.shape)} {sha256(items.tobytes())}"


def messages(data):
    """A frozen stream is its header and then the packets that arrived, each after a uint32 size."""
    at = 0
    while at < len(data):
        (size,) = struct.unpack_from("<I", data, at)
        at += 4 + size
        yield data[at - size : at]


def outcome(path):
    try:
        return _KINDS[path.parent.name](path)
    except emgcodec.EmgCodecError as error:
        return {"error": type(error).__name__}


def _array(path):
    return {"samples": digest(emgcodec.decode(path.read_bytes(), threads=1))}


def _recording(path):
    return {
        "channels": [
            [c.name, c.fs, c.unit, c.gain, c.offset, digest(c.samples)]
            for c in emgcodec.read(path).channels
        ]
    }


def _source(path):
    if path.match("*repacked-*"):  # Only the inflated bytes are settled; the others are zlib's.
        with open_archive(path, threads=1) as archive:
            rebuild(archive, [plain := io.BytesIO()])
        return {"files": {path.stem: sha256(plain.getvalue())}}
    with tempfile.TemporaryDirectory() as folder:
        decode_file(path, Path(folder), Excerpt(), threads=1)
        made = sorted(Path(folder).iterdir())
        if path.match("lossy-*.npz.emgc"):  # a new archive, whose bytes depend on Python's zipfile
            with np.load(made[0]) as archive:
                return {"keys": {key: digest(archive[key]) for key in archive}}
        return {"files": {each.name: sha256(each.read_bytes()) for each in made}}


def _stream(path):
    header, *packets = messages(path.read_bytes())
    decoder = emgcodec.StreamDecoder(header)
    samples = np.concatenate([decoder.push(packet) for packet in packets])
    return {
        "samples": digest(samples),
        "doubts": [[doubt.start, doubt.stop, doubt.kind] for doubt in decoder.doubts],
        "damaged": decoder.damaged,
        "stale": decoder.stale,
    }


def _chunk(path):
    chunk = chunks.decode(path.read_bytes())
    return {"samples": digest(chunk), "fortran": bool(np.isfortran(chunk))}


def _journal(path):
    """What a receiver that starts on this journal makes readable."""
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        try:
            shutil.copyfile(path, Path(folder, ".journals", path.name))
            store.write_partial(path.stem)
        finally:
            store.close()
        (made,) = Path(folder).glob("*.emgc")
        return {"name": made.name, **_recording(made)}


_KINDS = {
    "arrays": _array,
    "refused": _array,
    "recordings": _recording,
    "sources": _source,
    "streams": _stream,
    "chunks": _chunk,
    "journals": _journal,
}
