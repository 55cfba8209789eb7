import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats import mat
from emgcodec.formats.common.base import ChannelInfo, Export
from tests.formats import checks
from tests.formats.samples import emg, round_trip

X = emg(3000, 3)


def save_v73(path, fields, **storage):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in fields.items():
            dataset = file.create_dataset(name, data=np.atleast_2d(values).T, **storage)
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("save", "storage"),
    [
        (savemat, {}),
        (savemat, {"do_compression": True}),
        (save_v73, {}),
        (save_v73, {"chunks": True}),
        (save_v73, {"compression": "gzip"}),
    ],
)
def test_a_plain_matrix_with_its_rate(tmp_path, save, storage, transposed):
    path, x = tmp_path / "x.mat", np.column_stack([X, np.full(len(X), np.nan)])
    save(path, {"x": x.T if transposed else x, "t": np.arange(3e3), "Fs": 600.615}, **storage)
    np.testing.assert_array_equal(checks.columns(path), x)
    assert emgcodec.read(path).channels[0].fs == 600.615
    checks.assert_comes_back(path)


def test_what_is_ambiguous_names_its_flag(tmp_path):
    path = tmp_path / "x.mat"
    savemat(path, {"left": X, "trial": {"right": -X}})
    with pytest.raises(InputError, match=r"--variable: left, trial\.right"):
        emgcodec.read(path)
    with pytest.raises(InputError, match="--fs"):
        emgcodec.read(path, variable="left")
    np.testing.assert_array_equal(checks.columns(path, variable="trial.right", fs=100), -X)


def test_noraxon_signals_are_found_and_only_emg_is_lossy(tmp_path):
    signals = {
        f"signal_{i + 1}": {"name": name, "units": unit, "frequency": 2000.3556, "data": X[:, [i]]}
        for i, (name, unit) in enumerate([("右 肱桡肌", "uV"), ("Grip", "N")])
    }
    path = tmp_path / "x.mat"
    savemat(path, {"record": {"movements": {"sources": {"signals": signals}}}})
    found = [(c.name, c.unit, c.fs) for c in emgcodec.read(path).channels]
    assert found == [("右 肱桡肌", "uV", 2000.3556), ("Grip", "N", 2000.3556)]
    decoded = loadmat(round_trip(path, checks.LOSSY).output, simplify_cells=True)
    signals = decoded["record"]["movements"]["sources"]["signals"]
    checks.assert_near_but_not_equal(X[:, 0], signals["signal_1"]["data"])
    np.testing.assert_array_equal(signals["signal_2"]["data"], X[:, 1])


def test_otb_units_come_from_the_labels(tmp_path):
    data, names = np.empty((1, 1), object), ["VL (1)[uV]", "VL (2)[uV]", "force[ %(MVC)]"]
    data[0, 0] = X
    fields = {"Data": data, "Description": np.array(names, object), "SamplingFrequency": 2048}
    savemat(tmp_path / "x.mat", fields)
    found = [(c.name, c.unit) for c in emgcodec.read(tmp_path / "x.mat").channels]
    assert found == list(zip(names, ["uV", "uV", "%(MVC)"], strict=True))


def test_ninapro_keeps_motion_and_labels_exact(tmp_path):
    fields = {"emg": X, "acc": emg(3000, 2, seed=1), "restimulus": np.arange(3000)[:, None] // 500}
    savemat(tmp_path / "x.mat", fields)
    decoded = loadmat(round_trip(tmp_path / "x.mat", checks.LOSSY, fs=2000).output)
    checks.assert_near_but_not_equal(X, decoded["emg"])
    for name in ("acc", "restimulus"):
        np.testing.assert_array_equal(decoded[name], fields[name])


def test_export_keeps_samples_and_scaling(tmp_path):
    x = (X * 1000).astype(np.int32)
    np.savez(tmp_path / "x.npz", samples=x, fs=600.615, gain=[1, 2, 3], channels=["a", "é", "c"])
    output = round_trip(tmp_path / "x.npz", suffix=".mat").output
    np.testing.assert_array_equal(loadmat(output)["samples"], x, strict=True)
    found = [(c.name, c.fs, c.gain) for c in emgcodec.read(output).channels]
    assert found == [("a", 600.615, 1), ("é", 600.615, 2), ("c", 600.615, 3)]


def test_export_names_its_limit_before_reading():
    channels = [ChannelInfo("", 2048, np.dtype("i2"), 2**25)] * 64
    with pytest.raises(InputError, match="2 GiB"):
        mat.export(Export(channels, None, ".mat"), None)
