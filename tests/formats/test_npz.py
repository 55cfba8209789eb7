import numpy as np
import pytest

from tests.formats import checks
from tests.formats.samples import emg, round_trip

X = emg(3000, 3).astype(np.int16)
ARRAYS = [X, X[:, 0], np.asfortranarray(X), X.astype(">i4")]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("array", ARRAYS, ids=["2-D", "1-D", "Fortran", "big-endian"])
def test_the_same_bytes_or_else_the_same_keys_come_back(tmp_path, save, array):
    path = tmp_path / "x.npz"
    save(path, samples=array, fs=1000.0, note="left arm")
    checks.assert_comes_back(path)
    with np.load(round_trip(path, checks.LOSSY).output) as decoded:
        assert sorted(decoded.files) == ["fs", "note", "samples"]
        assert (decoded["samples"].dtype, decoded["note"]) == (array.dtype, "left arm")
        checks.assert_near_but_not_equal(array, decoded["samples"])
