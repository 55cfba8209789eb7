"""How often an encode reads its source, and what it measures on the way."""

import io
from pathlib import Path

import edfio
import numpy as np
import pytest

import emgcodec
from emgcodec.codecs.modes import parse_mode
from emgcodec.formats.common import schedule
from emgcodec.jobs.encoding import Options, encode_file
from tests.formats.samples import emg, prd

DIGITAL_MAXIMUM = 256 + 128  # the field's offset in an EDF with one signal


def write_edf(path, annotations=None):
    x = emg(1000 * 100, 1, scale=30).round().clip(-300, 300)[:, 0]
    x[-5] = 2000
    ranges = {"physical_range": (-2000, 2000), "digital_range": (-2000, 2000)}
    signal = edfio.EdfSignal(x, 1000, label="EMG", **ranges)
    edfio.Edf([signal], annotations=annotations).write(path)
    return x


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "STEP_BYTES", 30_000)
    return tmp_path / "x.edf"


def encode(source, mode, threads=None):
    options = Options(parse_mode(mode), threads=threads)
    return encode_file(source, source.with_suffix(".emgc"), options)


@pytest.mark.parametrize("annotations", [None, [edfio.EdfAnnotation(1, None, "lift")]])
@pytest.mark.parametrize(("mode", "passes"), [("prd:5", 1), ("acelp", 1), ("lossless", 2)])
def test_the_source_is_read_no_more_than_needed(source, monkeypatch, annotations, mode, passes):
    write_edf(source, annotations)
    counts, open_path = [], Path.open

    class Counted(io.FileIO):
        def read(self, size=-1):
            data = super().read(size)
            counts.append(len(data))
            return data

    def open_counted(path, *arguments, **options):
        return Counted(path) if path == source else open_path(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_counted)
    assert encode(source, mode).stored == "file"
    # A lossy mode first reads one piece, to see that the values are those of EMG.
    first_piece = max(counts) if mode != "lossless" else 0
    assert (sum(counts) - first_piece) / source.stat().st_size == pytest.approx(passes, abs=0.01)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("stated_maximum", [b"2000", b"300 "])
def test_the_reported_error_is_the_readers_even_past_the_limits(source, stated_maximum, threads):
    x = write_edf(source)
    with source.open("r+b") as stream:
        stream.seek(DIGITAL_MAXIMUM)
        stream.write(stated_maximum)
    result = encode(source, "prd:5", threads)
    decoded = emgcodec.read(result.output).channels[0].samples
    assert decoded[-5] > 1900
    assert result.prd == pytest.approx(np.squeeze(prd(x, decoded)), rel=1e-9)
