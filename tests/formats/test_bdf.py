import edfio
import numpy as np
import pyedflib
import pytest

import emgcodec
from emgcodec.formats import edf
from emgcodec.formats.common import base
from emgcodec.formats.common.base import Export
from emgcodec.recording import Channel
from tests.formats.samples import emg, round_trip

STATUS = np.repeat([-(2**23), 0x1C0000, 0x1C00FF, 2**23 - 1], 512)


@pytest.fixture
def path(tmp_path):
    full = (-(2**23), 2**23 - 1)
    columns = {"EMG biceps": np.rint(emg(2048, scale=3e4)[:, 0]) + 4e6, "Status": STATUS}
    signals = [
        edfio.BdfSignal(values.astype(float), 512, label=name, physical_range=full)
        for name, values in columns.items()
    ]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(1.5, None, "go")]).write(tmp_path / "a.bdf")
    return tmp_path / "a.bdf"


def export(path, channels):
    known = edf.BDF_FORMAT if path.suffix == ".bdf" else edf.FORMAT
    with path.open("wb") as stream:
        return known.export(Export.of(channels, path.suffix), stream)


def test_reads_as_edfio_does_and_comes_back(path):
    for channel, signal in zip(
        emgcodec.read(path).channels, edfio.read_bdf(path).signals, strict=True
    ):
        assert (channel.name, channel.fs) == (signal.label, 512)
        np.testing.assert_array_equal(channel.samples, signal.digital)
    assert round_trip(path).output.read_bytes() == path.read_bytes()


def test_lossy_keeps_status_and_annotations(path):
    before, after = edfio.read_bdf(path), edfio.read_bdf(round_trip(path, "max-error:50").output)
    assert after.annotations == before.annotations
    np.testing.assert_array_equal(after.signals[1].digital, STATUS)
    assert 0 < np.abs(after.signals[0].digital - before.signals[0].digital).max() <= 50


def test_24_bits_are_kept_in_bdf_and_never_narrowed_silently(path, tmp_path, monkeypatch):
    monkeypatch.setattr(base, "_PIECE_SAMPLES", 300)
    channels = emgcodec.read(path).channels
    assert export(tmp_path / "b.bdf", channels) == []
    with pyedflib.EdfReader(str(tmp_path / "b.bdf")) as reader:
        for index, channel in enumerate(channels):
            np.testing.assert_array_equal(reader.readSignal(index, digital=True), channel.samples)
    assert "requantised to EDF's 16 bits" in export(tmp_path / "b.edf", channels[:1])[0]
    # The offset costs no resolution: the 16 bits span only the values that occur.
    error = edfio.read_edf(tmp_path / "b.edf").signals[0].data - channels[0].physical()
    assert np.abs(error).max() < np.ptp(channels[0].physical()) / 65000


def test_a_channel_that_ends_early_is_padded_with_a_note(tmp_path, monkeypatch):
    monkeypatch.setattr(base, "_PIECE_SAMPLES", 100)
    channels = [Channel("a", 100.0, np.arange(1000)), Channel("b", 50.0, np.arange(7, 77))]
    assert "true length is 70" in export(tmp_path / "a.bdf", channels)[0]
    long, short = edfio.read_bdf(tmp_path / "a.bdf").signals
    np.testing.assert_array_equal(long.data, np.arange(1000))
    np.testing.assert_array_equal(short.data, np.minimum(np.arange(7, 507), 76))
