import numpy as np
import pytest

from emgcodec.errors import InputError
from emgcodec.formats import raw
from emgcodec.formats.common.base import Hints
from tests.formats.rejoin import rejoin
from tests.formats.samples import emg


@pytest.mark.parametrize(
    ("name", "dtype"), [("int16", "<i2"), ("int32be", ">i4"), (">f8", ">f8"), ("float32", "<f4")]
)
def test_reads_and_comes_back_with_a_stray_byte(tmp_path, name, dtype):
    rows, path = emg(100, 3).astype(dtype), tmp_path / "a.raw"
    path.write_bytes(rows.tobytes() + b"x")
    source = raw.split(path, Hints(1000.5, None, name, 3))
    np.testing.assert_array_equal([c.samples for c in source.recording().channels], rows.T)
    assert "1 byte(s)" in source.notes[0]
    assert rejoin(source, raw.FORMAT.join) == [path.read_bytes()]


@pytest.mark.parametrize(
    ("hints", "cause"),
    [
        (Hints(1.0), "--raw-type, --raw-channels"),
        (Hints(None, None, "int16", 1), "--fs"),
        (Hints(1.0, None, "complex64", 1), "not one of"),
        (Hints(1.0, None, "int16", 0), "at least 1"),
        (Hints(1.0, None, "int16", 10**9), "too short"),
    ],
)
def test_what_is_missing_is_named(tmp_path, hints, cause):
    (tmp_path / "a.raw").write_bytes(bytes(8))
    with pytest.raises(InputError, match=cause):
        raw.split(tmp_path / "a.raw", hints)
