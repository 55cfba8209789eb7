import io
import struct

import numpy as np
import pytest
import soundfile

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats import wav
from emgcodec.formats.common.base import Export, Hints
from emgcodec.recording import Channel
from tests.formats.rejoin import rejoin
from tests.formats.samples import emg, round_trip

SIGNAL = emg(1001, 3, scale=0.1)


def written(tmp_path, subtype="PCM_16", container="WAV", endian=None):
    soundfile.write(tmp_path / "a.wav", SIGNAL, 2000, subtype, endian, container)
    return tmp_path / "a.wav"


def physical(path):
    return np.column_stack([channel.physical() for channel in emgcodec.read(path).channels])


def exported(columns, fs=1000.0, gain=1.0):
    stream = io.BytesIO()
    channels = [Channel("", fs, column, gain=gain) for column in columns]
    notes = wav.FORMAT.export(Export.of(channels, ".wav"), stream)
    stream.seek(0)
    return stream, notes


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize("kind", [("WAV",), ("WAVEX",), ("RF64",), ("WAV", "BIG")], ids=str)
def test_reads_as_soundfile_does_and_comes_back(tmp_path, subtype, kind):
    path = written(tmp_path, subtype, *kind)
    np.testing.assert_array_equal(physical(path), soundfile.read(path)[0])
    assert round_trip(path).output.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("stated", [0, 600, 10**6, 0xFFFFFFFF])
def test_a_wrong_data_size_is_noted_and_all_frames_are_read(tmp_path, stated):
    path = written(tmp_path)
    expected, data = physical(path), path.read_bytes()
    path.write_bytes(data[:40] + struct.pack("<I", stated) + data[44:] + b"\1")
    np.testing.assert_array_equal(physical(path), expected)
    source = wav.FORMAT.split(path, Hints())
    assert f"says {stated} bytes" in source.notes[0]
    assert rejoin(source, wav.FORMAT.join) == [path.read_bytes()]


def test_a_chunk_after_the_data_is_not_samples(tmp_path):
    path = written(tmp_path, "PCM_24")
    path.write_bytes(path.read_bytes() + b"LIST" + struct.pack("<I", 5000) + bytes(5000))
    assert physical(path).shape == SIGNAL.shape


def test_a_lossy_file_opens_in_soundfile(tmp_path):
    path = written(tmp_path, "PCM_24")
    before, after = (soundfile.read(p)[0] for p in (path, round_trip(path, "prd:5").output))
    assert 0 < np.linalg.norm(after - before) / np.linalg.norm(before) < 0.051


def test_more_channels_than_soundfile_takes(tmp_path):
    rows = np.random.default_rng(0).integers(-999, 999, (1500, 20), dtype=np.int16)
    (tmp_path / "a.wav").write_bytes(exported(rows)[0].read())
    np.testing.assert_array_equal(physical(tmp_path / "a.wav").T * 32768, rows)


@pytest.mark.parametrize(
    ("values", "subtype", "full_scale"),
    [
        (np.int16([-32768, 32767, 0]), "PCM_16", 2**15),
        (np.uint16([0, 65535, 1]), "PCM_24", 2**23),
        (np.int32([-(2**23) - 1, 0, 1]), "PCM_32", 2**31),
        (np.int64([2**40, 0, 1]), "DOUBLE", 1),
        (np.float32([1e6, np.nan, 0.1]), "FLOAT", 1),
    ],
)
def test_an_export_is_as_wide_as_its_values(values, subtype, full_scale):
    with soundfile.SoundFile(exported([values])[0]) as file:
        assert (file.subtype, file.samplerate) == (subtype, 1000)
        np.testing.assert_array_equal(file.read() * full_scale, values)


def test_a_large_export_is_rf64(monkeypatch):
    monkeypatch.setitem(wav.FORMAT.export.__globals__, "_LARGEST_RIFF", 100)
    with soundfile.SoundFile(exported([np.arange(500, dtype=np.int16)])[0]) as file:
        assert file.format == "RF64"
        np.testing.assert_array_equal(file.read(dtype="int16"), np.arange(500))


def test_an_export_never_changes_data_silently():
    assert "no gain" in exported([np.int16([1])], gain=0.3)[1][0]
    with pytest.raises(InputError, match=r"whole rates, not 600\.615"):
        exported([np.int16([1])], fs=600.615)
    with pytest.raises(InputError, match="exactly"):
        exported([np.int64([2**60 + 1])])
    with pytest.raises(InputError, match="65535 bytes"):
        exported([np.zeros(1)] * 9000)


def test_compressed_and_cut_files_name_the_cause(tmp_path):
    path = written(tmp_path, "ULAW")
    with pytest.raises(InputError, match="neither PCM nor float"):
        emgcodec.read(path)
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(InputError, match="no data chunk"):
        emgcodec.read(path)
