"""The ways in which labs and their programs lay out MATLAB files."""

import json
import lzma
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import loadmat, savemat

import emgcodec
from emgcodec.cli import main
from emgcodec.errors import InputError
from tests import corpus
from tests.formats import checks
from tests.formats.samples import emg, encode, round_trip
from tests.formats.test_mat import save_v73

X = emg(3000, 3)
A, B, C = X.T
TIME = np.arange(3000) / 2000
FORCE = 50 + 40 * np.sin(np.arange(3000) / 300)


def cells(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def structs(*rows):
    array = np.empty(len(rows), [(key, object) for key in rows[0]])
    for index, row in enumerate(rows):
        array[index] = tuple(row.values())
    return array


def described(path, **hints):
    return [(c.name, c.fs, c.unit) for c in emgcodec.read(path, **hints).channels]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.mat"


@pytest.mark.parametrize(
    "fields",
    [
        *({key: 2000} for key in ("Fs", "sampFreq", "SamplingRate_Hz", "samp_rate", "emg_fs")),
        *({key: 2000} for key in ("fsEMG", "EMGSampleRate", "samplesPerSecond", "acq_rate")),
        {"fs": "2000 Hz"},
        {"fs": [2000, 2000, 2000]},
        {"fs_kHz": 2},
        {"fs": 2000, "freq": 50},
        {"fs_emg": 2000, "fs_force": 100, "fs": 60},
        {"hdr": {"Fs": 2000}, "camera": {"fs": 60}},
        {"dt": 0.0005},
        {"isi": 0.5, "isi_units": "ms"},
        {"t": TIME + 7},
        {"Time": TIME.astype("f4")},
        {"time_ms": TIME * 1000},
    ],
    ids=lambda fields: "-".join(fields),
)
def test_spellings_of_the_rate(path, fields):
    savemat(path, {"emg": X, **fields})
    assert described(path) == [(f"emg {i}", 2000, "") for i in (1, 2, 3)]


@pytest.mark.parametrize(
    "fields",
    [{"t": TIME * 1000}, {"dt": 0.5}, {"fs": 1000, "srate": 2000}, {"force_fs": 100}],
    ids=lambda fields: "-".join(fields),
)
def test_a_doubtful_rate_is_asked_for(path, fields):
    savemat(path, {"emg": X, **fields})
    with pytest.raises(InputError, match="--fs"):
        emgcodec.read(path)
    assert described(path, fs=500)[0][1] == 500


@pytest.mark.parametrize(
    "fields",
    [
        {"data": X, "ChannelNames": cells("TA", "SOL", "VL"), "Units": "mV"},
        {"data": X.T, "chan_labels": ["TA", "SOL", "VL"], "unit": cells("mV", "mV", "mV")},
        {"emg": X, "emg_labels": cells("TA", "SOL", "VL"), "labels": list("abc"), "emgUnit": "mV"},
        {"data": X, "header": {"muscles": cells("TA", "SOL", "VL"), "units": "mV"}},
        {"d": {"trial": cells(X.T), "label": cells("TA", "SOL", "VL"), "unit": "mV"}},
        {
            "ch": structs(
                *(
                    {"name": n, "data": X[:, i], "units": "mV"}
                    for i, n in enumerate(["TA", "SOL", "VL"])
                )
            )
        },
        {
            "TA": A,
            "SOL": B,
            "VL": C,
            "time": TIME,
            "TA_unit": "mV",
            "SOLunit": "mV",
            "unitVL": "mV",
        },
    ],
    ids=lambda fields: "-".join(fields),
)
def test_spellings_of_names_and_units(path, fields):
    savemat(path, {"fs": 2000, **fields})
    assert described(path) == [(name, 2000, "mV") for name in ("TA", "SOL", "VL")]
    np.testing.assert_array_equal(checks.columns(path), X)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_variable_for_each_channel(path, compressed, caplog):
    fields = {"biceps": A, "triceps": B[:-1], "force": FORCE, "onsets": np.arange(20.0), "fs": 2e3}
    savemat(path, fields, do_compression=compressed)
    assert [name for name, *_ in described(path)] == ["biceps", "triceps", "force"]
    assert "onsets" in caplog.text
    decoded = loadmat(round_trip(path, checks.LOSSY).output, squeeze_me=True)
    checks.assert_near_but_not_equal(B[:-1], decoded["triceps"])
    for name in ("force", "onsets"):
        np.testing.assert_array_equal(decoded[name], fields[name])


def test_a_struct_for_each_channel_has_its_own_rate_and_keeps_its_meaning(path):
    arm, grip = {"data": A, "Fs": 2000, "unit": "uV"}, {"data": B[:300], "Fs": 200, "name": "left"}
    savemat(path, {"biceps": arm, "force": grip})
    assert described(path) == [("biceps.data", 2000, "uV"), ("left", 200, "")]
    modes = [channel.mode for channel in encode(path, checks.LOSSY).channels]
    assert modes == [checks.LOSSY, "lossless"]


def test_times_beside_the_signals_stay_exact_and_take_almost_no_space(path):
    savemat(path, {"emg": X.round(), "fs": 2000})
    alone = encode(path).output_bytes
    savemat(path, {"emg": X.round(), "fs": 2000, "t": TIME})
    assert encode(path).output_bytes < alone + 300
    assert len(emgcodec.read(f"{path}.emgc").channels) == 3
    np.testing.assert_array_equal(loadmat(round_trip(path, checks.LOSSY).output)["t"], [TIME])


def test_each_row_may_have_its_own_rate(path):
    savemat(path, {"Data": X.T, "Fs": [2000, 2000, 148], "Channels": ["EMG 1", "EMG 2", "ACC X"]})
    assert described(path) == [("EMG 1", 2000, ""), ("EMG 2", 2000, ""), ("ACC X", 148, "")]
    checks.assert_comes_back(path)


def test_variable_takes_several(path):
    savemat(path, {"emg": A, "b": B, "leg": {"x": C, "y": -C, "t": TIME}, "fs": 2000})
    for variable in ("b, emg", ["b", "emg"]):
        np.testing.assert_array_equal(checks.columns(path, variable=variable), X[:, [1, 0]])
    assert [name for name, *_ in described(path, variable="leg")] == ["leg.x", "leg.y"]
    with pytest.raises(InputError, match="'c' is no numeric"):
        emgcodec.read(path, variable="b,c")
    words = ["encode", str(path), "-m", "lossless", "--variable", "b", "--variable", "leg.x"]
    assert CliRunner().invoke(main, words).exit_code == 0
    assert [name for name, *_ in described(f"{path}.emgc")] == ["b", "leg.x"]


def labchart(blocks, rates):
    """`blocks[b][c]` is channel c in block b, or None if it is empty there."""
    parts = [each for block in blocks for each in block if each is not None]
    lengths = np.array([[0 if each is None else len(each) for each in block] for block in blocks])
    ends = np.cumsum(lengths).reshape(lengths.shape)
    return {
        "data": np.concatenate(parts),
        "datastart": np.where(lengths, ends - lengths + 1.0, -1).T,
        "dataend": np.where(lengths, ends * 1.0, -1).T,
        "samplerate": np.where(lengths, np.array(rates, float), 0).T,
        "titles": ["Biceps", "Unused", "Force"],
        "unittext": ["V ", "N "],
        "unittextmap": np.where(lengths, [1.0, 1.0, 2.0], -1).T,
    }


TWO_BLOCKS = [[A[:1000], None, FORCE[:100]], [A[1000:], None, FORCE[100:300]]]


@pytest.mark.parametrize("storage", [{"format": "4"}, {}, {"do_compression": True}])
def test_labchart_blocks_are_joined_and_only_emg_is_lossy(path, storage, caplog):
    savemat(path, labchart(TWO_BLOCKS, [1000, 0, 100]), **storage)
    assert described(path) == [("Biceps", 1000, "V"), ("Force", 100, "N")]
    assert "2 blocks" in caplog.text
    np.testing.assert_array_equal(emgcodec.read(path).channels[0].samples, A)
    checks.assert_comes_back(path)
    data = loadmat(round_trip(path, checks.LOSSY).output)["data"].ravel()
    checks.assert_near_but_not_equal(A, np.r_[data[:1000], data[1100:3100]])
    np.testing.assert_array_equal(np.r_[data[1000:1100], data[3100:]], FORCE[:300])


def test_labchart_saved_again_in_chunks(path):
    fields = labchart(TWO_BLOCKS, [1000, 0, 100])
    numeric = {key: value for key, value in fields.items() if not isinstance(value, list)}
    save_v73(path, numeric, compression="gzip")
    for each in (path, round_trip(path, repack=True).output):
        np.testing.assert_array_equal(emgcodec.read(each).channels[1].samples, FORCE[:300])
    assert encode(path, repack=True).stored == "file"


def test_labchart_blocks_that_differ_stay_apart_and_integers_are_scaled(path):
    counts = A.astype(np.int16)
    fields = labchart([[counts[:1000], None, None], [counts[1000:], None, None]], [1000, 0, 0])
    fields["samplerate"][0, 1] = 4000
    savemat(path, fields | {"scaleunits": np.full((3, 2), 0.25), "scaleoffset": np.full((3, 2), 8)})
    assert described(path) == [("Biceps (block 1)", 1000, "V"), ("Biceps (block 2)", 4000, "V")]
    physical = emgcodec.read(path).channels[1].physical()
    np.testing.assert_array_equal(physical, (counts[1000:] + 8) * 0.25)


@pytest.mark.parametrize("end", [1e9, np.nan, -5])
def test_labchart_indices_outside_the_data_are_refused(path, end):
    fields = labchart(TWO_BLOCKS, [1000, 0, 100])
    fields["dataend"][0, 0] = end
    savemat(path, fields)
    with pytest.raises(InputError, match="dataend"):
        emgcodec.read(path)


def test_spike2_waveforms_are_read_and_markers_are_not(path):
    def channel(title, values, interval, units):
        fields = {"title": title, "interval": interval, "scale": 0.5, "offset": 3.0}
        return {**fields, "units": units, "values": values, "times": TIME[: len(values)]}

    fields = {
        "s_Ch1": channel("TA", A, 1 / 2083.5, "mV"),
        "s_Ch2": channel("Torque", FORCE[:500].astype("i2"), 0.003, "Nm"),
        "s_Ch3": channel("Units", X[:40], 1e-4, "mV") | {"codes": np.ones((40, 4), "u1")},
        "s_Ch31": {"title": "Keyboard", "times": TIME[:99], "codes": np.ones((99, 4), "u1")},
    }
    savemat(path, fields)
    assert described(path) == [("TA", 2083.5, "mV"), ("Torque", pytest.approx(1000 / 3), "Nm")]
    muscle, torque = emgcodec.read(path).channels
    np.testing.assert_array_equal(muscle.physical(), A)
    np.testing.assert_array_equal(torque.physical(), FORCE[:500].astype("i2") * 0.5 + 3)
    assert described(path, variable="s_Ch1") == [("TA", 2083.5, "mV")]


def test_a_v4_file_that_is_cut_short_is_refused(path):
    savemat(path, {"emg": X, "fs": 2000.0}, format="4")
    np.testing.assert_array_equal(checks.columns(path), X)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="cut short"):
        emgcodec.read(path)


@corpus.needs("cases")
def test_the_known_cases(tmp_path):
    rows = json.loads((corpus.SHARED / "cases/cases.json").read_text(encoding="utf-8"))
    rows = [row for row in rows if row["file"].endswith(".mat")]
    assert rows
    for row in rows:
        path = shutil.copyfile(corpus.SHARED / "cases" / row["file"], tmp_path / "x.mat")
        lossy = encode(path, "prd:10", effort="fast")
        names = [channel.name for channel in lossy.channels if channel.mode != "lossless"]
        assert lossy.stored == "file" and row["emg"] in (names, len(names))
        for channel in (each for each in emgcodec.read(path).channels if each.name in names):
            found = channel.fs, len(channel.samples), channel.unit or None
            assert found == (row["fs"], row["n_samples"], row["unit"])
        if row.get("repack"):
            most = row["most_of_xz"] * len(lzma.compress(path.read_bytes()))
            assert encode(path, repack=True).output_bytes <= most
