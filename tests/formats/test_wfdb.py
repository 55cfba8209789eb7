import warnings

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats.common import schedule
from emgcodec.formats.common.base import Hints
from emgcodec.formats.wfdb import FORMAT
from emgcodec.jobs.decoding import Excerpt, decode_file
from tests.formats.rejoin import rejoin
from tests.formats.samples import emg, encode

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it uses deprecated parts of pandas
    import wfdb

pytestmark = pytest.mark.filterwarnings("ignore:::wfdb")


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(schedule, "STEP_BYTES", 500)


def reference(path):
    return wfdb.rdrecord(path.with_suffix(""), physical=False, smooth_frames=False)


def write(folder, digital, storage):
    count = digital.shape[1]
    names = [f"EMG {n}" for n in range(count)]
    scale = {"adc_gain": [200.0] * count, "baseline": [3] * count, "fmt": [storage] * count}
    wfdb.wrsamp("r", 600.615, ["mV"] * count, names, d_signal=digital, write_dir=folder, **scale)
    return folder / "r.hea"


def noise_record(folder, storages, frames=""):
    """Random bytes also set the bits that a format leaves unused."""
    (folder / "r.dat").write_bytes(np.random.default_rng(0).bytes(4003))
    lines = [f"r.dat {storage} 10(2)/uV 12 0 5 0 0 s{n}" for n, storage in enumerate(storages)]
    (folder / "r.hea").write_text("\n".join([f"r {len(lines)} 100 {frames}".strip(), *lines, ""]))
    return folder / "r.hea"


@pytest.mark.parametrize("storage", [16, 24, 32, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("options", [["", "", ""], ["x2+7", "+7"], ["x3", ":5", ""], [""]], ids=str)
def test_reads_as_wfdb_does_and_comes_back(tmp_path, storage, options):
    path = noise_record(tmp_path, [f"{storage}{option}" for option in options], 151)
    files = [path.read_bytes(), (tmp_path / "r.dat").read_bytes()]
    assert rejoin(FORMAT.split(path, Hints()), FORMAT.join) == files
    if storage == 311:  # the package takes one of a group's two unused bits for data
        data = np.frombuffer(files[1], np.uint8).copy()
        data[(7 if "+7" in options else 0) + 3 :: 4] &= 0x3F
        data.tofile(tmp_path / "r.dat")
    for channel, expected in zip(
        emgcodec.read(path).channels, reference(path).e_d_signal, strict=True
    ):
        np.testing.assert_array_equal(channel.samples, expected)


def test_big_endian_samples_and_differences(tmp_path):
    (channel,) = emgcodec.read(noise_record(tmp_path, ["61"])).channels
    data = (tmp_path / "r.dat").read_bytes()
    np.testing.assert_array_equal(channel.samples, np.frombuffer(data[:-1], ">i2"))
    (channel,) = emgcodec.read(noise_record(tmp_path, ["8"])).channels
    np.testing.assert_array_equal(channel.samples, 5 + np.cumsum(np.frombuffer(data, "i1")))


def test_each_channel_has_its_own_rate_and_a_skew_ends_in_invalid_samples(tmp_path):
    path = noise_record(tmp_path, ["16x4", "16:3"])
    fast, slow = emgcodec.read(path).channels
    assert (fast.fs, len(fast.samples), slow.fs, len(slow.samples)) == (400, 1600, 100, 400)
    assert slow.samples[-3:].tolist() == [-32768] * 3
    assert rejoin(FORMAT.split(path, Hints()), FORMAT.join)[1] == (tmp_path / "r.dat").read_bytes()


@pytest.mark.parametrize(("storage", "invalid"), [("16", -32768), ("212", -2048), ("80", -128)])
def test_lossy_keeps_invalid_samples_and_restates_the_checksums(tmp_path, storage, invalid):
    digital = emg(999, 3, scale=20).astype(int)
    digital[200:700, 0] = digital[-1, 0] = digital[:, 2] = invalid
    path = write(tmp_path, digital, storage)
    source = FORMAT.split(path, Hints())
    files = rejoin(source, FORMAT.join, [0, 2], lambda samples: samples + 1)
    for file, data in zip([path, *source.companions], files, strict=True):
        file.write_bytes(data)
    record = reference(path)
    digital[digital[:, 0] != invalid, 0] += 1
    np.testing.assert_array_equal(np.transpose(record.e_d_signal), digital)
    assert record.init_value == digital[0].tolist()
    assert not ((digital.sum(axis=0) - record.checksum) % 65536).any()


def test_a_lossy_record_opens_in_wfdb(tmp_path):
    digital = np.clip(emg(3000, 2, scale=1500), -2047, 2047).astype(int)
    digital[100:120, 0] = -2048
    encoded = encode(write(tmp_path, digital, "212"), "max-error:9counts", channels="EMG 0").output
    (tmp_path / "out").mkdir()
    decode_file(encoded, tmp_path / "out" / "r.hea", Excerpt(), force=True)
    lossy, exact = reference(tmp_path / "out" / "r.hea").e_d_signal
    np.testing.assert_array_equal(exact, digital[:, 1])
    np.testing.assert_array_equal(lossy == -2048, digital[:, 0] == -2048)
    assert 0 < np.abs(lossy - digital[:, 0]).max() <= 9


def test_a_skewed_checksum_still_covers_the_whole_file(tmp_path):
    path = write(tmp_path, emg(999).astype(int), "16")
    path.write_text(path.read_text().replace("r.dat 16", "r.dat 16:4"))
    text, data = rejoin(FORMAT.split(path, Hints()), FORMAT.join, [0], lambda s: s // 2)
    initial, checksum = map(int, text.splitlines()[1].split()[5:7])
    stored = np.frombuffer(data, "<i2")
    assert (initial, checksum % 65536) == (stored[0], stored.sum() % 65536)


def test_annotations_are_companions_and_other_recordings_are_not(tmp_path):
    path = write(tmp_path, emg(99).astype(int), "16")
    wfdb.wrann("r", "atr", np.array([5]), ["N"], write_dir=tmp_path)
    for name in ("r.edf", "r.hea.emgc", "r2.atr"):
        (tmp_path / name).touch()
    source = FORMAT.split(path, Hints())
    assert [file.name for file in source.companions] == ["r.dat", "r.atr"]
    assert rejoin(source, FORMAT.join)[2] == (tmp_path / "r.atr").read_bytes()


@pytest.mark.parametrize("storage", ["508", "516", "524"])
def test_flac_is_read_but_not_located(tmp_path, storage):
    digital = emg(999, 2, scale=20).astype(int)
    source = FORMAT.split(write(tmp_path, digital, storage), Hints())
    assert not source.located
    assert source.channels[0].fs == 600.615
    np.testing.assert_array_equal([c.samples for c in source.recording().channels], digital.T)


def test_a_short_signal_file_is_noted(tmp_path):
    source = FORMAT.split(noise_record(tmp_path, ["16"], 10**15), Hints())
    assert source.channels[0].length == 2001
    assert "only 2001" in source.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("r 1 100\n../r.dat 16", "beside the header"),
        ("r 1 100\nother.dat 16", "other.dat is missing"),
        ("r 2 100\nr.dat 16", "promises 2"),
        ("r 1 100\nr.dat 17", "format 17"),
        ("r 1 100\nr.dat 16 high", "line 2"),
        ("r/2 1 100\na 5\nb 5", "segments"),
    ],
)
def test_bad_headers_name_the_cause(tmp_path, text, cause):
    path = noise_record(tmp_path, ["16"])
    path.write_text(text)
    with pytest.raises(InputError, match=cause):
        emgcodec.read(path)
