import mne
import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from tests.formats.checks import columns
from tests.formats.samples import encode
from tests.formats.vendor_files import X, write_brainvision


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize(
    ("kind", "dtype"), [("INT_16", "<i2"), ("INT_32", "<i4"), ("IEEE_FLOAT_32", "<f4")]
)
def test_it_reads_as_mne_does(tmp_path, kind, dtype, orientation):
    path = write_brainvision(tmp_path / "a.vhdr", X.astype(dtype), kind, orientation)
    theirs, ours = mne.io.read_raw_brainvision(path, verbose="error"), emgcodec.read(path).channels
    assert [(c.name, c.unit) for c in ours] == [("EMG, left", "uV"), ("EMG2", "uV"), ("Force", "N")]
    assert {c.fs for c in ours} == {theirs.info["sfreq"]}
    expected = theirs.get_data() * [[1e6], [1e6], [1]]
    np.testing.assert_allclose([c.physical() for c in ours], expected, rtol=1e-6)


def test_byte_order_offset_and_trailer(tmp_path):
    more = "UseBigEndianOrder=YES\nDataOffset=7\nTrailerSize=12"
    data = b"opening" + X.astype(">i2").tobytes() + bytes(12)
    assert np.array_equal(columns(write_brainvision(tmp_path / "a.vhdr", more=more, data=data)), X)


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_samples_as_text(tmp_path, orientation):
    rows = (X[:40].T if orientation == "VECTORIZED" else X[:40]) / 4
    text = "names\n" + "".join(f"row {' '.join(map(str, row))}\r\n" for row in rows)
    more = "[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\nSkipColumns=1"
    data = text.replace(".", ",").encode()
    path = write_brainvision(tmp_path / "a.vhdr", X, "", orientation, more, data)
    edit(path, "=BINARY", "=ASCII")
    edit(path, "=a.eeg", "=$b.eeg")
    assert np.array_equal(columns(path), X[:40] / 4)
    assert np.array_equal(columns(encode(path).output), X[:40] / 4)


@pytest.mark.parametrize("name", ["$b.eeg", "A.EEG", "C:\\lab\\a.eeg", "old name.eeg"])
def test_the_samples_are_found_as_people_leave_them(tmp_path, name):
    path = write_brainvision(tmp_path / "a.vhdr")
    edit(path, "=a.eeg", "=" + name)
    assert np.array_equal(columns(path), X)


def test_a_header_in_the_windows_code_page(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr")
    path.write_bytes(path.read_text("utf-8").replace("left", "Rücken").encode("cp1252"))
    channel = emgcodec.read(path).channels[0]
    assert (channel.name, channel.unit) == ("EMG, Rücken", "uV")


def test_vectorized_samples_that_are_cut_short_are_refused(tmp_path):
    data = X.tobytes("F")[:-600]
    path = write_brainvision(
        tmp_path / "a.vhdr", X, "INT_16", "VECTORIZED", "DataPoints=3000", data
    )
    with pytest.raises(InputError, match="cut short"):
        emgcodec.read(path)


def test_a_missing_marker_file_is_named(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr")
    path.with_suffix(".vmrk").unlink()
    assert "a.vmrk is missing" in encode(path).notes[0]
