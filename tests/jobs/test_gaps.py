"""Codes for "no sample" are missing data on every path."""

import numpy as np
import pytest

import emgcodec
from emgcodec import bench
from emgcodec.codecs.modes import parse_mode
from emgcodec.errors import InputError
from emgcodec.formats.common.base import Hints
from emgcodec.jobs.comparison import compare_files
from emgcodec.jobs.conversion import Excerpt
from emgcodec.jobs.decoding import decode_file
from emgcodec.jobs.encoding import Options, encode_file
from emgcodec.jobs.signals import open_channels
from tests.reference import container, sources
from tests.signals import FS, emg, window_prd

h5py, wfdb = pytest.importorskip("h5py"), pytest.importorskip("wfdb")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:wfdb")

X = np.column_stack([emg(4), emg(4, seed=1)]).clip(-2047, 2047).astype(np.int16)
GAPS = np.zeros(X.shape, bool)
GAPS[:9, 0] = GAPS[1000:1200, 0] = GAPS[2000::101, 0] = True
TRUTH = np.where(GAPS, np.nan, X)


def wfdb_record(folder, storage="16", code=-32768):
    scale = {"fmt": [storage] * 2, "adc_gain": [1.0] * 2, "baseline": [0] * 2}
    digital = np.where(GAPS, code, X).astype(int)
    wfdb.wrsamp("r", FS, ["uV"] * 2, ["EMG1", "EMG2"], d_signal=digital, write_dir=folder, **scale)
    return folder / "r.hea"


def hdf5_file(folder, code=-32768, dtype="i2"):
    """A sample that happens to equal the code is moved off it."""
    with h5py.File(folder / "r.h5", "w") as file:
        file["emg"] = np.where(GAPS, code, X + (code == X)).astype(dtype)
        file["emg"].attrs.update({"fs": FS, "_FillValue": np.array(code, dtype)})
    return folder / "r.h5"


SOURCES = {
    "wfdb": wfdb_record,
    "wfdb at the rail": lambda folder: wfdb_record(folder, "212", -2048),
    "wfdb flac": lambda folder: wfdb_record(folder, "516"),
    "hdf5": hdf5_file,
    "hdf5 floats": lambda folder: hdf5_file(folder, -9999, "f4"),
    "hdf5 amid the signal": lambda folder: hdf5_file(folder, 0),
}


def physical(path):
    return np.column_stack([channel.physical() for channel in emgcodec.read(path).channels])


def encoded(path, mode, **options):
    return encode_file(path, path.with_name("r.emgc"), Options(parse_mode(mode), **options))


def prd(x, y):
    return 100 * np.sqrt(np.nanmean((x - y) ** 2, axis=0) / np.nanvar(x, axis=0))


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("mode", "most"),
    [
        ("lossless", 0),
        ("faithful", 10),
        ("prd:5", 5),
        ("bits:3", 12),
        ("max-error:20", 5),
        ("acelp", 35),
    ],
)
def test_gaps_stay_where_they_are_and_buy_no_error(tmp_path, source, mode, most):
    path = SOURCES[source](tmp_path)
    result, x = encoded(path, mode), physical(path)
    y = physical(result.output)
    assert np.array_equal(np.isnan(x), GAPS) and np.array_equal(np.isnan(y), GAPS)
    assert prd(x, y).max() <= most
    assert [each.prd or 0 for each in result.channels] == pytest.approx(prd(x, y))
    assert [
        each["prd"] for each in compare_files(path, result.output, Hints()).channels
    ] == pytest.approx(prd(x, y))
    assert mode != "faithful" or window_prd(x, y, FS).max() <= 10
    assert mode != "max-error:20" or np.nanmax(abs(x - y)) <= 20


@pytest.mark.parametrize("source", ["wfdb", "wfdb at the rail", "hdf5 amid the signal"])
@pytest.mark.parametrize("mode", ["prd:20", "spectral"])
def test_the_restored_file_and_the_plain_decoder_have_the_same_gaps(tmp_path, source, mode):
    path = SOURCES[source](tmp_path)
    output, back = encoded(path, mode).output, tmp_path / "back" / path.name
    back.parent.mkdir()
    decode_file(output, back, Excerpt(), force=True)
    assert np.array_equal(np.isnan(physical(back)), GAPS)
    assert np.nanstd(physical(back)) == pytest.approx(np.nanstd(TRUTH), rel=0.1)
    plain = sources.Source(container.File(output.read_bytes())).channels
    for ours, theirs in zip(emgcodec.read(output).channels, plain, strict=True):
        assert np.array_equal(ours.samples, theirs.samples)


def test_signals_alone_and_a_salvage_keep_the_codes(tmp_path):
    output = encoded(wfdb_record(tmp_path), "prd:5", signals_only=True).output
    assert np.array_equal(np.isnan(physical(output)), GAPS)
    output.write_bytes(output.read_bytes()[:-3])
    decode_file(output, tmp_path / "x.npy", Excerpt(), salvage=True)
    assert np.array_equal(np.isnan(np.load(tmp_path / "x.npy")), GAPS)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".csv"])
def test_a_conversion_has_nan_in_the_gaps(tmp_path, suffix):
    output = encoded(wfdb_record(tmp_path), "lossless").output
    result = decode_file(output, (tmp_path / "x").with_suffix(suffix), Excerpt())
    assert any("missing samples of EMG1" in note for note in result.notes)
    channels = emgcodec.read(result.output, FS).channels
    np.testing.assert_array_equal(np.column_stack([c.physical() for c in channels]), TRUTH)


def test_edf_refuses_a_gap_but_takes_a_part_without_one(tmp_path):
    output = encoded(wfdb_record(tmp_path), "lossless").output
    with pytest.raises(InputError, match="EMG1"):
        decode_file(output, tmp_path / "x.edf", Excerpt())
    decode_file(output, tmp_path / "x.edf", Excerpt(channels="EMG2"))
    np.testing.assert_array_equal(physical(tmp_path / "x.edf")[:, 0], X[:, 1])


def test_analyses_and_benchmarks_see_nan(tmp_path):
    path = hdf5_file(tmp_path)
    with open_channels(path, Hints()) as signals:
        seen = np.concatenate([piece[0] for piece in signals.physical_pieces()])
    np.testing.assert_array_equal(seen, TRUTH[:, 0])
    (result,) = bench.run(path, modes=["rms-error:20"], peers=[]).results
    assert result.prd == pytest.approx(np.mean(100 * 20 / np.nanstd(TRUTH, axis=0)), rel=0.05)
