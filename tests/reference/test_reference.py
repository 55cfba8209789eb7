import ast
import io
import re
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from tests.frozen import check
from tests.frozen.outcomes import digest, messages, sha256
from tests.reference import container, fields, packets, sources, wrappers
from tests.reference.tools import TOOLS
from tests.signals import FS, grid

MODES = [
    "acelp",
    "lossless",
    "max-error:2",
    "prd:5",
    "rms-error:9",
    "bits:3",
    "spectral",
    "faithful",
]

# Plain bytes have no samples of their own. The rest only repeat the layout of their lossy twins.
LEFT_OUT = re.compile(r"recordings/bytes|sources/exact-.*\.(xdf|acq|c3d|mat|h5|wav|raw|bdf)\.")


def described(channels):
    shown = (c for c in channels if c.name != "\0")
    return [
        [c.name or f"ch{number}", c.fs, c.unit, c.gain, c.offset, digest(native(c.samples))]
        for number, c in enumerate(shown, 1)
    ]


def native(samples):
    return samples.astype(samples.dtype.newbyteorder("="))


def recording(path):
    file = container.File(path.read_bytes())
    return {"channels": described((sources.Source(file) if file.source else file).channels)}


def restored(path):
    source = sources.Source(container.File(path.read_bytes()))
    files = source.restore(Path(path.stem).stem)
    if isinstance(members := next(iter(files.values())), dict):
        arrays = {
            n: np.load(io.BytesIO(m)) if isinstance(m, bytes) else m for n, m in members.items()
        }
        return {"keys": {name.removesuffix(".npy"): digest(x) for name, x in arrays.items()}}
    return {"files": {name: sha256(data) for name, data in files.items()}}


def outcome(path):
    """The parts of a manifest's entry that the specification settles."""
    data = path.read_bytes()
    match path.parent.name:
        case "arrays" | "refused":
            return {"samples": digest(container.File(data).array())}
        case "recordings":
            return recording(path)
        case "sources":
            return restored(path)
        case "streams":
            header, *arrived = messages(data)
            return {"samples": digest(packets.decode_stream(header, arrived))}
        case "chunks":
            chunk = wrappers.chunk(data)
            return {"samples": digest(chunk), "fortran": np.isfortran(chunk)}
        case "journals":
            name, channels = wrappers.journal(data)
            return {"name": f"{name}.partial.emgc", "channels": described(channels)}


def test_the_frozen_files_decode_alike_and_use_every_tool():
    """One test, so that the slow decoder reads each file once."""
    tools, differing = set(), {}
    for name, entry in check.manifest().items():
        if LEFT_OUT.match(name):
            continue
        fields.USED.clear()
        try:
            found = outcome(check.FOLDER / name)
            tools |= fields.USED
        except fields.Corrupt:
            found = {"error": "CorruptDataError"}
        except fields.Unsupported:
            found = {"error": "UnsupportedError"}
        if not found.items() <= check.expected(name, entry).items():
            differing[name] = found
    assert differing == {}
    assert sorted(TOOLS - tools) == []


@pytest.mark.parametrize(("effort", "dtype"), [("fast", "i2"), ("normal", "f4"), ("best", "f8")])
@pytest.mark.parametrize("mode", MODES)
def test_a_fresh_file_decodes_alike(mode, effort, dtype):
    data = emgcodec.encode(grid()[900:1300, 3:6].astype(dtype), FS, mode, effort)
    assert digest(container.File(data).array()) == digest(emgcodec.decode(data))


@pytest.mark.parametrize("mode", ["acelp:15", "lossless", "max-error:0.1"])
def test_a_fresh_stream_decodes_alike_through_a_loss(mode):
    encoder = emgcodec.StreamEncoder(FS, 3, mode, refresh=0.7)
    sent = [*encoder.push(grid()[900:2000, :3] * 0.25 + 40), *encoder.flush()]
    arrived, decoder = sent[:2] + sent[3:], emgcodec.StreamDecoder(encoder.header)
    expected = np.concatenate([decoder.push(packet) for packet in arrived])
    assert digest(packets.decode_stream(encoder.header, arrived)) == digest(expected)


def test_the_plain_decoder_imports_nothing_of_the_package():
    for path in set(Path(__file__).parent.glob("*.py")) - {Path(__file__)}:
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
        assert not [line for line in imports if "emgcodec" in line], path
