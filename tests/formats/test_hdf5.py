import h5py
import numpy as np
import pytest

import emgcodec
from emgcodec.formats import hdf5
from emgcodec.formats.common.base import Hints
from tests.formats import checks
from tests.formats.samples import emg, round_trip

X = emg(3000, 3)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("chunked", [False, True])
def test_a_plain_dataset_is_coded_in_place(tmp_path, chunked, transposed):
    path, step = tmp_path / "x.h5", -1 if transposed else 1
    with h5py.File(path, "w") as file:
        values, chunks = X.T if transposed else X, (700, 2)[::step] if chunked else None
        file.create_dataset("trial/x", data=values, dtype=">f8", chunks=chunks)
        file["trial"].attrs["sampling_rate"] = 600.615
    np.testing.assert_array_equal(checks.columns(path), X)
    assert emgcodec.read(path).channels[0].fs == 600.615
    checks.assert_comes_back(path)
    with h5py.File(round_trip(path, checks.LOSSY).output) as file:
        decoded = file["trial/x"][()]
    checks.assert_near_but_not_equal(X, decoded.T if transposed else decoded)


def test_compressed_datasets_of_two_rates(tmp_path):
    path = tmp_path / "x.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("a", data=X[:, 0], compression="gzip").attrs["fs"] = 1000
        file.create_dataset("b", data=X[:30, 1]).attrs["fs"] = 10
    first, second = emgcodec.read(path).channels
    assert (first.fs, second.fs) == (1000, 10)
    np.testing.assert_array_equal(first.samples, X[:, 0])
    np.testing.assert_array_equal(second.samples, X[:30, 1])
    checks.assert_comes_back(path)


def test_opensignals_sensors_tell_which_channel_is_emg(tmp_path):
    path, x = tmp_path / "x.h5", (X + 32768).astype("u4")
    with h5py.File(path, "w") as file:
        for index, sensor in enumerate(["EMG", "ACC"]):
            name = f"00:07/raw/channel_{index + 1}"
            file.create_dataset(name, data=x[:, [index]], chunks=(1024, 1)).attrs["sensor"] = sensor
        file["00:07/raw/nSeq"] = np.arange(3000)[:, None]
        file["00:07"].attrs["sampling rate"] = 1000
    np.testing.assert_array_equal(checks.columns(path), x[:, :2])
    with h5py.File(round_trip(path, checks.LOSSY).output) as file:
        checks.assert_near_but_not_equal(x[:, :1], file["00:07/raw/channel_1"][()])
        np.testing.assert_array_equal(file["00:07/raw/channel_2"], x[:, 1:2])


@pytest.mark.parametrize(
    ("fill", "attributes", "expected"),
    [
        (None, {}, None),
        (0, {}, None),
        (-9999, {}, -9999),
        (None, {"_FillValue": np.int16(-32768)}, -32768),
        (-1, {"missing_value": [-999.0]}, -999),
        (None, {"missing_value": 1e20}, None),
    ],
)
def test_only_a_chosen_fill_value_means_no_sample(tmp_path, fill, attributes, expected):
    path = tmp_path / "x.h5"
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("emg", data=X, dtype="i2", fillvalue=fill)
        dataset.attrs.update({"fs": 1000, **attributes})
    assert {each.missing for each in hdf5.split(path, Hints()).channels} == {expected}
