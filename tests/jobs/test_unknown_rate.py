"""Files that state no rate are stored without one, and take it when they are read."""

import lzma

import numpy as np
import pytest
import scipy.io

import emgcodec
from emgcodec.codecs.modes import Mode
from emgcodec.formats.common.base import Hints, UnknownRateError
from emgcodec.jobs.decoding import Excerpt, decode_file
from emgcodec.jobs.encoding import Options, encode_file
from emgcodec.jobs.inspection import inspect_file
from emgcodec.jobs.resuming import is_done

SAMPLES = np.random.default_rng(6).normal(0, 9, (3000, 3)).cumsum(0).astype(np.int16)
WRITERS = {
    "a.csv": lambda path: np.savetxt(path, SAMPLES, "%d", ","),
    "a.npy": lambda path: np.save(path, SAMPLES),
    "a.npz": lambda path: np.savez(path, samples=SAMPLES),
    "a.mat": lambda path: scipy.io.savemat(path, {"emg": SAMPLES}),
}


@pytest.fixture(params=WRITERS)
def stored(request, tmp_path):
    source, target = tmp_path / request.param, tmp_path / "a.emgc"
    WRITERS[request.param](source)
    result = encode_file(source, target, Options(Mode("lossless")))
    assert result.stored == "file"
    assert any("without a rate" in note for note in result.notes)
    return source, target


def test_the_samples_are_coded_and_the_file_comes_back(stored, tmp_path):
    source, target = stored
    assert target.stat().st_size < 0.9 * len(lzma.compress(source.read_bytes()))
    back = decode_file(target, tmp_path / f"back{source.suffix}", Excerpt())
    assert back.output.read_bytes() == source.read_bytes()
    assert is_done([source], target, Options(Mode("lossless")))


def test_no_rate_is_invented(stored, tmp_path):
    _, target = stored
    facts = inspect_file(target, Hints())
    assert (facts.seconds, [c.fs for c in facts.channels]) == (None, [None] * 3)
    for use in (
        emgcodec.read,
        emgcodec.Reader,
        lambda path: decode_file(path, tmp_path / "b.edf", Excerpt()),
    ):
        with pytest.raises(UnknownRateError, match="--fs"):
            use(target)


def test_the_rate_can_be_given_later(stored, tmp_path):
    _, target = stored
    assert inspect_file(target, Hints(500)).seconds == 6
    assert [c.fs for c in emgcodec.read(target, 500).channels] == [500] * 3
    with emgcodec.Reader(target, fs=500) as reader:
        np.testing.assert_array_equal(reader.read(1, 2.5), SAMPLES[500:1250])
    decode_file(target, tmp_path / "b.wav", Excerpt(1, 2), hints=Hints(500))
    channel = emgcodec.read(tmp_path / "b.wav").channels[0]
    assert (channel.fs, channel.samples.tolist()) == (500, SAMPLES[500:1000, 0].tolist())


def test_a_lossy_mode_still_needs_the_rate(stored, tmp_path):
    with pytest.raises(UnknownRateError):
        encode_file(stored[0], tmp_path / "b.emgc", Options(Mode("prd", 5)))
