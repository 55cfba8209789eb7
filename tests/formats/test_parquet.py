import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import emgcodec
from emgcodec.errors import InputError
from tests.formats.checks import LOSSY, assert_comes_back, assert_near_but_not_equal, columns
from tests.formats.samples import encode, round_trip
from tests.formats.test_vendors import described
from tests.formats.vendor_files import X

ROWS = np.arange(len(X))
NANOSECONDS = 1_700_000_000 * 10**9 + ROWS * 500_000
SIGNALS = {"EMG1 [uV]": X[:, 0], "EMG2 (mV)": X[:, 1] / 8}


def write(path, table, metadata=None):
    pq.write_table(pa.table(table, metadata=metadata), path, row_group_size=700)
    return path


@pytest.mark.parametrize(
    ("more", "metadata"),
    [
        ({"time": ROWS / 2000}, None),
        ({"Time (s)": (ROWS / 2000).astype("f4")}, None),
        ({"time_ms": ROWS / 2}, None),
        ({"timestamp": NANOSECONDS // 1000}, None),
        ({"timestamp": NANOSECONDS / 1e9}, None),
        ({"when": pa.array(NANOSECONDS, pa.timestamp("ns", "UTC"))}, None),
        ({"__index_level_0__": pa.array(ROWS * 500, pa.duration("us"))}, None),
        ({}, {"sampling_rate": "2000 Hz"}),
        ({}, {"PANDAS_ATTRS": '{"fs": 2000}'}),
    ],
)
def test_the_rate_comes_from_a_clock_or_the_metadata(tmp_path, more, metadata):
    path = write(tmp_path / "a.parquet", more | SIGNALS, metadata)
    assert described(path) == [("EMG1", "uV", 2000), ("EMG2", "mV", 2000)]
    assert np.array_equal(columns(path), X[:, :2] / [1, 8])


def test_the_rate_comes_from_rounded_times_or_a_constant_column(tmp_path):
    for more in ({"time": (ROWS / 2048).round(5)}, {"fs": ROWS * 0 + 2048}):
        assert described(write(tmp_path / "a.parquet", SIGNALS | more))[0][2] == 2048


def test_a_table_with_no_rate_is_stored_and_given_one_when_read(tmp_path):
    path = write(tmp_path / "a.parquet", SIGNALS)
    with pytest.raises(InputError, match="--fs"):
        emgcodec.read(path)
    assert_comes_back(path)
    assert np.array_equal(columns(encode(path).output, fs=100)[:, 0], X[:, 0])


def test_nulls_are_nan_and_names_may_repeat(tmp_path):
    arrays = [pa.array(["a"] * len(X)), pa.array(X[:, 0], mask=ROWS == 2500), pa.array(ROWS > 9)]
    path = write(tmp_path / "a.parquet", pa.Table.from_arrays(arrays, ["x"] * 3))
    expected = np.column_stack([np.where(ROWS == 2500, np.nan, X[:, 0]), ROWS > 9])
    np.testing.assert_array_equal(columns(path, fs=100), expected)


def test_a_lossy_table_names_what_it_leaves_and_keeps_an_uneven_clock(tmp_path):
    more = {"time": (ROWS + 40 * (ROWS > 999)) / 2000, "label": ROWS // 500, "who": ["a"] * len(X)}
    path = write(tmp_path / "a.parquet", SIGNALS | more)
    assert any(note.endswith("signals: 'who'") for note in encode(path, LOSSY).notes)
    back = pq.read_table(round_trip(path, LOSSY).output)
    assert_near_but_not_equal(X[:, 0], back["EMG1 [uV]"].to_numpy())
    assert np.array_equal([back["time"], back["label"]], [more["time"], more["label"]])
    assert back.schema.metadata[b"fs"] == b"2000.0"


def test_a_table_that_inflates_without_bound_is_refused(tmp_path):
    table = pa.table({"x": np.zeros(1 << 20)})
    with pq.ParquetWriter(tmp_path / "a.parquet", table.schema) as writer:
        for _ in range(33):
            writer.write_table(table)
    with pytest.raises(InputError, match="inflates"):
        emgcodec.read(tmp_path / "a.parquet", fs=100)
