"""Runs the jobs on standard input with little memory to spare, and prints how each one ends."""

import json
import resource
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import emgcodec
from emgcodec.cli import main
from emgcodec.integrations import chunks
from emgcodec.live import StreamHeader

SPARE_BYTES = 600 << 20


def _reader(path, salvage=False):
    with emgcodec.Reader(path, threads=1, salvage=salvage) as reader:
        return len(reader.read())


def _gap(path):
    """Two true packets, as far apart as a packet's number can say."""
    encoder = emgcodec.StreamEncoder(1000, int(path.name), "lossless")
    first, second = encoder.push(np.zeros((320, int(path.name))))
    stream, decoder = StreamHeader.unpack(encoder.header), emgcodec.StreamDecoder(encoder.header)
    decoder.push(first)
    try:
        return len(decoder.push(stream.seal(stream.open(second, 0)._replace(sequence=32000))))
    finally:
        assert len(decoder.push(second)) == 160


CALLS = {
    "decode()": lambda path: len(emgcodec.decode(path.read_bytes(), threads=1)),
    "Reader": _reader,
    "Reader(salvage)": lambda path: _reader(path, salvage=True),
    "read()": lambda path: len(emgcodec.read(path).channels[0].samples),
    "read(fs)": lambda path: len(emgcodec.read(path, fs=1000).channels[0].samples),
    "chunk": lambda path: len(chunks.decode(path.read_bytes())),
    "gap": _gap,
}


def outcome(entry, name):
    try:
        if entry in CALLS:
            return "done", CALLS[entry](Path(name))
        result = CliRunner().invoke(main, entry.format(name).split(), catch_exceptions=False)
        return "refused" if result.exit_code else "done", result.output
    except emgcodec.EmgCodecError as error:
        return "refused", str(error)
    except Exception as error:
        return "failed", repr(error)


if __name__ == "__main__":
    import emgcodec.jobs.analysing.job  # so that the cap is beyond the libraries

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES,) * 2)
    for job in json.load(sys.stdin):
        print(json.dumps([*job, *outcome(*job)]), flush=True)
