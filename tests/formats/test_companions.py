"""A header is never stored without its samples, and a folder job stores each file once."""

import h5py
import pytest

from emgcodec.codecs.modes import parse_mode
from emgcodec.errors import InputError
from emgcodec.jobs.decoding import Excerpt, decode_file
from emgcodec.jobs.encoding import Options
from emgcodec.jobs.folders import encode_many
from tests.formats import vendor_files
from tests.formats.samples import encode
from tests.formats.vendor_files import X, write_brainvision

SAMPLES = X.tobytes()
SEGMENTS = {
    "r.hea": b"r/3 1 1000 9500\ns1 9000\n~ 500\n",
    "s1.hea": b"s1 1 1000 9000\ns1.dat 16 200/mV 16 0 0 0 0 EMG\n",
    "s1.dat": SAMPLES,
}
UNREADABLE = [
    {"a.vhdr": b"DataFile=raw data.bin\nNumberOfChannels=many", "raw data.bin": SAMPLES},
    {"a.vhdr": b"\0\1 overwritten", "a.eeg": SAMPLES, "a.vmrk": b"markers"},
    {
        "a.txt": b"Brain Vision Data Exchange Header File\nDataFile=b.eeg\n1,2\n3,4",
        "b.eeg": SAMPLES,
    },
    {"r.hea": "r 1 fast\nmüde.dat 16\n".encode(), "müde.dat": SAMPLES},
    SEGMENTS,
    {"a.set": b"MATLAB 5.0 MAT-file", "a.fdt": SAMPLES},
]


def write(folder, files):
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return folder / next(iter(files))


def restored(archives, folder):
    folder.mkdir()
    for archive in archives:
        decode_file(archive, folder, Excerpt())  # This refuses to write a file twice.
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def encode_folder(folder, mode="lossless"):
    return encode_many([folder], None, Options(parse_mode(mode), effort="fast"), jobs=1)


@pytest.mark.parametrize("files", UNREADABLE)
def test_a_header_that_cannot_be_read_still_takes_its_samples(tmp_path, files):
    encoded = encode(write(tmp_path, files))
    assert restored([encoded.output], tmp_path / "back") == files


@pytest.mark.parametrize("files", UNREADABLE[:5])
def test_a_header_whose_samples_are_absent_is_refused(tmp_path, files):
    header = write(tmp_path, {name: data for name, data in files.items() if data != SAMPLES})
    with pytest.raises(InputError, match="beside"):
        encode(header)
    assert encode_folder(tmp_path).failed
    assert not list(tmp_path.glob("*.emgc"))


@pytest.mark.parametrize("kind", ["link", "external", "virtual"])
def test_an_hdf5_file_that_only_points_to_samples_is_a_header(tmp_path, kind):
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["emg"] = X
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["fs"] = 1000
        if kind == "link":
            file["trial/emg"] = h5py.ExternalLink("b.h5", "emg")
        elif kind == "external":
            file.create_dataset("emg", X.shape, X.dtype, external=[("b.h5", 0, X.nbytes)])
        else:
            layout = h5py.VirtualLayout(X.shape, X.dtype)
            layout[:] = h5py.VirtualSource("b.h5", "emg", X.shape)
            file.create_virtual_dataset("emg", layout)
    assert encode(tmp_path / "a.h5").companions == [tmp_path / "b.h5"]
    (tmp_path / "b.h5").unlink()
    with pytest.raises(InputError, match="not beside"):
        encode(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["own"] = X
    assert encode(tmp_path / "a.h5").companions == []


def test_a_header_never_leads_out_of_its_folder(tmp_path):
    (tmp_path / "other.eeg").write_bytes(SAMPLES)
    (tmp_path / "in").mkdir()
    with pytest.raises(InputError, match="not beside"):
        encode(write(tmp_path / "in", {"a.vhdr": b"DataFile=../other.eeg"}))


@pytest.mark.parametrize("suffix", [".eeg", ".vmrk"])
def test_a_companion_leads_to_its_header(tmp_path, suffix):
    header = write_brainvision(tmp_path / "a.vhdr")
    assert encode(header.with_suffix(suffix)).input == header


def test_a_folder_job_stores_each_file_once(tmp_path):
    write(tmp_path, SEGMENTS | {"b.vhdr": b"DataFile=data.dat", "data.dat": SAMPLES})
    write_brainvision(tmp_path / "a.vhdr")
    vendor_files.write_poly5(tmp_path / "a.Poly5")
    vendor_files.write_otb(tmp_path / "a.otb+")
    vendor_files.write_smr(tmp_path / "a.smr")
    files = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    summary = encode_folder(tmp_path)
    assert (summary.encoded, len(summary.outcomes)) == (6, 6)
    assert encode_folder(tmp_path).done == 6
    assert restored(list(tmp_path.glob("*.emgc")), tmp_path / "back") == files


def test_a_lossy_folder_job_takes_the_segments_of_a_record(tmp_path):
    write(tmp_path, SEGMENTS)
    outcomes = encode_folder(tmp_path, "prd:5").outcomes
    assert {o.input.name: o.status for o in outcomes} == {"r.hea": "failed", "s1.hea": "encoded"}


def test_headers_that_name_each_other_are_not_passed_over(tmp_path):
    write(tmp_path, {"a.vhdr": b"DataFile=b.vhdr", "b.vhdr": b"DataFile=a.vhdr"})
    assert encode_folder(tmp_path).encoded == 2


def test_the_samples_of_a_skipped_header_are_reported_too(tmp_path):
    write(tmp_path, UNREADABLE[-1])
    assert encode_folder(tmp_path).skipped == 2
