"""NWB, compound datasets and pandas' frames."""

import pickle

import h5py
import numpy as np
import pandas as pd
import pytest

import emgcodec
from tests.formats import checks
from tests.formats.samples import emg, encode, round_trip
from tests.formats.test_mat_layouts import FORCE, TIME, described

X = emg(3000, 2)
COUNTS = X.astype(np.int16)


def write_nwb(path, **storage):
    def series(name, kind, data, **attributes):
        group = file.create_group(name)
        group.attrs["neurodata_type"] = kind
        group.create_dataset("data", data=data, **storage).attrs.update(attributes)
        return group

    with h5py.File(path, "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        file["general/extracellular_ephys/electrodes/label"] = ["unused", "left", "right"]
        scale = {"conversion": np.float32(1e-6), "offset": 0.5, "unit": "volts"}
        group = series("acquisition/EMG", "ElectricalSeries", COUNTS, **scale)
        group.update({"starting_time": 0.0, "electrodes": [2, 1], "channel_conversion": [1.0, 2.0]})
        group["starting_time"].attrs["rate"] = np.float32(2048)
        series("acquisition/grip", "TimeSeries", FORCE, unit="newtons")["timestamps"] = TIME
        hand = series("processing/behavior/hand", "SpatialSeries", X, unit="a.u.")
        hand["timestamps"] = h5py.SoftLink("/acquisition/grip/timestamps")
        events = series("acquisition/licks", "TimeSeries", np.ones(99))
        events["timestamps"] = np.random.default_rng(0).exponential(size=99).cumsum()


@pytest.mark.parametrize("storage", [{}, {"compression": "gzip"}])
def test_nwb_series_have_their_rates_names_and_scales(tmp_path, storage):
    write_nwb(path := tmp_path / "x.nwb", **storage)
    assert described(path) == [
        ("right", 2048, "V"),
        ("left", 2048, "V"),
        ("grip", 2000, "N"),
        ("hand 1", 2000, "a.u."),
        ("hand 2", 2000, "a.u."),
    ]
    left = emgcodec.read(path).channels[1].physical()
    np.testing.assert_allclose(left, COUNTS[:, 1] * 2e-6 + 0.5, rtol=1e-14)
    assert described(path, variable="acquisition/grip") == [("grip", 2000, "N")]
    with h5py.File(round_trip(path, checks.LOSSY).output) as file:
        checks.assert_near_but_not_equal(COUNTS, file["acquisition/EMG/data"][()])
        np.testing.assert_array_equal(file["processing/behavior/hand/data"], X)


@pytest.mark.parametrize("storage", [{}, {"chunks": (700,)}, {"compression": "gzip"}])
def test_each_field_of_a_compound_dataset_is_a_channel(tmp_path, storage):
    kinds = [("time", "f8"), ("note", "S3"), ("emg", ">f4", (2,)), ("force", "f8"), ("ok", "?")]
    table = np.zeros(3000, np.dtype(kinds, align=True))
    table["time"], table["note"], table["emg"], table["force"] = TIME, b"abc", X, FORCE
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        file.create_dataset("trial", data=table, **storage)
    assert described(path) == [(name, 2000, "") for name in ("emg 1", "emg 2", "force")]
    np.testing.assert_array_equal(checks.columns(path), np.c_[table["emg"], FORCE])
    checks.assert_comes_back(path)
    with h5py.File(round_trip(path, checks.LOSSY).output) as file:
        checks.assert_near_but_not_equal(X, file["trial"]["emg"])
        for name in ("time", "note", "force"):
            np.testing.assert_array_equal(file["trial"][name], table[name])


@pytest.mark.parametrize(
    ("index", "storage"),
    [
        (TIME, {}),
        (pd.date_range("2024-05-06", periods=3000, freq="500us"), {"complevel": 1}),
        (pd.timedelta_range(0, periods=3000, freq="500us"), {"format": "table"}),
        (TIME, {"format": "table", "data_columns": ["force"], "complevel": 1}),
        (None, {}),
        (None, {"format": "table"}),
    ],
)
def test_a_pandas_frame_is_read_without_unpickling(tmp_path, monkeypatch, index, storage):
    columns = {"biceps": X[:, 0], "trigger": np.arange(3000) // 500, "tríceps": X[:, 1]}
    frame = pd.DataFrame({**columns, "force": FORCE}, index)
    stored = frame if index is not None else frame.assign(time=TIME)
    stored.to_hdf(path := tmp_path / "x.h5", key="trial", **storage)
    with monkeypatch.context() as patch:
        for name in ("load", "loads", "Unpickler"):
            patch.delattr(pickle, name)
        assert described(path) == [(name, 2000, "") for name in frame]
        np.testing.assert_array_equal(checks.columns(path), frame)
    decoded = pd.read_hdf(round_trip(path, checks.LOSSY, channels="0,2").output)
    muscles = ["biceps", "tríceps"]
    checks.assert_near_but_not_equal(X, decoded[muscles])
    pd.testing.assert_frame_equal(decoded.drop(columns=muscles), stored.drop(columns=muscles))


def test_a_dataset_for_each_channel_needs_no_hint_to_be_coded(tmp_path):
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        file.update({"trial/ta": COUNTS[:, 0], "trial/sol": COUNTS[:, 1]})
        file["trial/ta"].attrs.update({"scale_factor": 0.5, "units": "uV"})
    stored = encode(path)
    assert [channel.name for channel in stored.channels] == ["trial/sol", "trial/ta"]
    physical = emgcodec.read(path, fs=1000).channels[1].physical()
    np.testing.assert_array_equal(physical, COUNTS[:, 0] / 2)
