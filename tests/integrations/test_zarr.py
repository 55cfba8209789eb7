import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from emgcodec import CorruptDataError
from emgcodec.errors import InputError
from emgcodec.integrations import chunks
from tests.formats.samples import emg
from tests.signals import window_prd

zarr = pytest.importorskip("zarr", minversion="3")
ROOT = Path(__file__).parents[2]
X = emg(2500, 6).astype("i2")


@pytest.fixture(params=[2, 3])
def create(request, tmp_path):
    from emgcodec.integrations.zarr2 import EmgCompressor
    from emgcodec.integrations.zarr3 import EmgSerializer

    def create(x, chunks, order="C", fill=0, **settings):
        if request.param == 2:
            how = {"compressors": EmgCompressor(1000.5, **settings), "order": order}
        else:
            serializer = EmgSerializer(1000.5, **settings)
            how = {"serializer": serializer, "compressors": None, "config": {"order": order}}
        how |= {"shape": x.shape, "dtype": x.dtype, "chunks": chunks, "fill_value": fill}
        return zarr.create_array(tmp_path / "a.zarr", zarr_format=request.param, **how)

    return create


def stored(array, x):
    array[...] = x
    return zarr.open_array(array.store)[...]


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("x", "shape", "axis"),
    [
        (X, (1000, 4), 0),
        (X[:, 0], (999,), 0),
        (X.T.astype(">i4"), (4, 1000), -1),
        (X.reshape(-1, 2, 3).transpose(1, 0, 2).astype("f4"), (2, 1000, 2), 1),
        (X.reshape(10, -1).astype("u8"), (4, 1400), 0),
        (np.arange(2500) / 1000.012, (1000,), 0),
        (np.array([np.nan, 0.0, -0.0, 0.0], "f2"), (3,), 0),
        (np.array(7, "i1"), (), 0),
    ],
)
def test_any_shape_type_and_order_comes_back(create, x, shape, axis, order):
    back = stored(create(x, shape, order, axis=axis), x)
    assert np.asarray(back, x.dtype).tobytes() == x.tobytes()


@pytest.mark.parametrize("fill", [0, 30000])
@pytest.mark.parametrize("mode", ["rms-error:20", "prd:5", "max-error:4"])
def test_padding_takes_no_share_of_the_allowed_error(create, mode, fill):
    x = X + np.int16(500)
    error = stored(create(x, (2200, 4), fill=fill, mode=mode), x).astype(float) - x
    for rows in (slice(2200), slice(2200, None)):
        rms = np.sqrt(np.mean(error[rows] ** 2, axis=0))
        prd = 100 * rms / np.sqrt(np.mean(x[rows].astype(float) ** 2, axis=0))
        worst = {"rms": rms, "prd": prd, "max": abs(error[rows])}[mode[:3]].max()
        assert 0 < worst <= float(mode.partition(":")[2])


@pytest.mark.parametrize("rows", [1000, 1024, 777, 300])
def test_faithful_keeps_its_promise_wherever_the_chunks_fall(create, rows):
    x = (X * np.where(np.arange(len(X)) % 900 < 500, 0.05, 1)[:, None]).astype(np.int16)
    prds = window_prd(x, stored(create(x, (rows, 4), mode="faithful"), x), 1000.5)
    assert 3 < prds.max() <= 10


def test_dask_writes_and_reads_chunks_in_parallel(create, tmp_path):
    da = pytest.importorskip("dask.array")
    da.store(da.from_array(X, (1000, 3)), create(X, (1000, 3)), lock=False)
    assert np.array_equal(da.from_zarr(str(tmp_path / "a.zarr")).compute(), X)
    files = (path for path in (tmp_path / "a.zarr").rglob("*") if path.is_file())
    assert sum(path.stat().st_size for path in files) < 0.8 * X.nbytes


def test_shards():
    from emgcodec.integrations.zarr3 import EmgSerializer

    how = {"chunks": (500, 6), "shards": (2000, 6), "serializer": EmgSerializer(1000)}
    assert np.array_equal(stored(zarr.create_array({}, shape=X.shape, dtype="i2", **how), X), X)


def test_a_fresh_process_finds_the_codec_by_its_entry_point(create, tmp_path):
    tomllib = pytest.importorskip("tomllib")
    create(X, (1000, 6))[...] = X
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    info = tmp_path / "emgcodec-0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: emgcodec\nVersion: 0\n")
    (info / "entry_points.txt").write_text(
        "".join(f"[{group}]\nemgcodec = {named['emgcodec']}\n" for group, named in groups.items())
    )
    script = "import numpy, zarr; numpy.save('back.npy', zarr.open_array('a.zarr')[...])"
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=env, check=True)
    assert np.array_equal(np.load(tmp_path / "back.npy"), X)


@pytest.mark.parametrize("wrong", [{"mode": "zip"}, {"effort": "max"}, {"axis": 0.5}])
def test_bad_settings_are_refused_at_once(create, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        create(X, X.shape, **wrong)


def test_damage_to_a_chunk_is_reported():
    data = chunks.encode(X[:20, :2], 1000, "lossless", "fast", 0)
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]):
            with pytest.raises(CorruptDataError):
                chunks.decode(damaged)
