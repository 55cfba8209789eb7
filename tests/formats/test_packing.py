import gc
import gzip
import struct
import sys
import tarfile
import tempfile
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import emgcodec
from emgcodec.codecs.modes import parse_mode
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats import packing
from emgcodec.formats.packing import limit
from emgcodec.jobs import decoding, rebuilding, resuming
from emgcodec.jobs.encoding import Options
from tests.formats import checks
from tests.formats.samples import emg, encode, round_trip
from tests.formats.test_mat import save_v73
from tests.formats.test_vendors import otb_description, write_tar

X = emg(3000, 3).round()
EVENTS = np.array([[0.25, 1.5, 2.75]])
FIELDS = {"emg": X.astype(float), "fs": 1000.0, "events": EVENTS}


def v7(path):
    savemat(path, FIELDS, do_compression=True)


def hdf5(libver=None, **storage):
    def write(path):
        with h5py.File(path, "w", libver=libver) as file:
            file.create_dataset("emg", data=FIELDS["emg"], **storage).attrs["fs"] = 1000
            file.create_dataset("events", data=EVENTS, compression="gzip")
            file.attrs["marks"] = file["events"].ref

    return write


def contents(path):
    """The samples and the events, by an independent reader."""
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return archive["samples"], archive["events"]
    if not h5py.is_hdf5(path):
        found = loadmat(path)
        return found["emg"], found["events"]
    with h5py.File(path) as file:
        if path.suffix == ".mat":
            return file["emg"][()].T, file["events"][()].T
        return file["emg"][()], file[file.attrs["marks"]][()]


CONTAINERS = {
    "v7.mat": v7,
    "v73.mat": lambda path: save_v73(path, FIELDS, compression="gzip"),
    "gzip.h5": hdf5(compression="gzip", chunks=(700, 2)),
    "all.h5": hdf5("latest", compression="gzip", shuffle=True, fletcher32=True),
    "single.h5": hdf5("latest", compression="gzip", chunks=X.shape),
    "growing.h5": hdf5("latest", compression="lzf", maxshape=(None, 3)),
    "shuffled.h5": hdf5(shuffle=True),
    "x.npz": lambda path: np.savez_compressed(path, samples=FIELDS["emg"], fs=1e3, events=EVENTS),
}


@pytest.fixture(params=CONTAINERS)
def container(request, tmp_path):
    CONTAINERS[request.param](path := tmp_path / request.param)
    return path


def decoded(stored, suffix):
    return decoding.decode_file(stored, stored.with_name("back" + suffix), decoding.Excerpt())


def test_repacking_is_smaller_and_gives_the_same_contents(container):
    exact = encode(container)
    assert not exact.repacked and "--repack" in exact.notes[-1]
    repacked = encode(container, repack=True)
    assert repacked.repacked and repacked.stored == "file"
    assert repacked.output_bytes < 0.9 * exact.output_bytes
    back = decoded(repacked.output, container.suffix)
    assert back.verified and not any("uncompressed" in note for note in back.notes)
    assert back.output_bytes < 1.5 * container.stat().st_size
    for ours, theirs in zip(contents(back.output), contents(container), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_a_lossy_mode_keeps_the_other_variables(container):
    samples, events = contents(round_trip(container, checks.LOSSY).output)
    checks.assert_near_but_not_equal(X, samples)
    np.testing.assert_array_equal(events, EVENTS)


def test_other_deflate_bytes_are_named_and_change_nothing(tmp_path, monkeypatch):
    v7(path := tmp_path / "x.mat")
    stored = encode(path, repack=True).output
    same = decoded(stored, ".mat")
    assert (same.notes, same.output.read_bytes()) == ([], path.read_bytes())
    same.output.unlink()
    monkeypatch.setattr(zlib, "compressobj", lambda made=zlib.compressobj: made(1))
    other = decoded(stored, ".mat")
    assert other.verified and "repacked" in other.notes[0]
    np.testing.assert_array_equal(contents(other.output)[0], X)


def test_hdf5_is_decoded_uncompressed_without_h5py(tmp_path, monkeypatch):
    CONTAINERS["gzip.h5"](path := tmp_path / "x.h5")
    stored = encode(path, repack=True).output
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "h5py", None)
        back = decoded(stored, ".h5")
    assert "uncompressed" in back.notes[0]
    np.testing.assert_array_equal(contents(back.output)[0], X)


def test_the_hash_of_the_inflated_file_is_checked(tmp_path, monkeypatch):
    v7(path := tmp_path / "x.mat")
    stored, take = encode(path, repack=True).output, rebuilding._ArchiveParts.take
    monkeypatch.setattr(rebuilding._ArchiveParts, "take", lambda *a: [-x for x in take(*a)])
    with pytest.raises(CorruptDataError, match="hash"):
        decoded(stored, ".mat")


def test_unwritten_and_narrow_chunks_do_not_cost_the_file(tmp_path):
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        dataset = file.create_dataset("emg", (3, 4000), "f8", chunks=(2, 48), fillvalue=np.nan)
        dataset[:, :3000], dataset.attrs["fs"] = X.T, 1000
    with h5py.File(round_trip(path, checks.LOSSY).output) as file:
        checks.assert_near_but_not_equal(X, file["emg"][:, :3000].T)
        assert np.isnan(file["emg"][:, 3000:]).all()


def test_what_cannot_be_kept_is_named(tmp_path):
    hdf5(scaleoffset=2)(path := tmp_path / "x.h5")
    assert any("left out: events" in note for note in encode(path, checks.LOSSY).notes)


def test_a_damaged_dataset_beside_the_signals_is_named_and_stops_nothing(tmp_path):
    CONTAINERS["gzip.h5"](path := tmp_path / "x.h5")
    with h5py.File(path, "r+") as file:
        file["events"].id.write_direct_chunk((0, 0), b"not deflate")
    notes = " ".join(encode(path, checks.LOSSY).notes)
    assert "could not repack" in notes and "left out: events" in notes
    checks.assert_comes_back(path, repack=True)


def test_the_pointer_to_matlabs_objects_follows_them(tmp_path):
    v7(path := tmp_path / "x.mat")
    data = bytearray(path.read_bytes())
    second = 136 + struct.unpack_from("<I", data, 132)[0]
    data[116:124] = struct.pack("<Q", second)
    path.write_bytes(data)
    packing.MAT.inflate(path, tmp_path / "plain")
    plain = (tmp_path / "plain").read_bytes()
    assert plain[struct.unpack_from("<Q", plain, 116)[0] :].startswith(
        zlib.decompress(data[second + 8 :])
    )
    packing.MAT.deflate(tmp_path / "plain", tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == data


@pytest.mark.parametrize("mode", ["lossless", checks.LOSSY])
def test_too_much_inflation_is_refused(container, monkeypatch, mode):
    monkeypatch.setattr(limit, "_ALWAYS_ALLOWED", 0)
    monkeypatch.setattr(limit, "_MOST_RATIO", 0.5)
    if container.suffix != ".npz" or mode == "lossless":
        with pytest.raises(InputError, match="inflates to over"):
            encode(container, mode, repack=True)
    checks.assert_comes_back(container)


def test_gzip_is_inflated_within_the_limit(tmp_path, monkeypatch):
    path, plain, again = (tmp_path / name for name in ("x.gz", "plain", "again"))
    path.write_bytes(gzip.compress(b"ab" * 50_000) + gzip.compress(b"c"))
    packing.GZIP.inflate(path, plain)
    packing.GZIP.deflate(plain, again)
    assert gzip.decompress(again.read_bytes()) == plain.read_bytes() == b"ab" * 50_000 + b"c"
    monkeypatch.setattr(limit, "_ALWAYS_ALLOWED", 0)
    with pytest.raises(InputError, match="inflates to over"):
        packing.GZIP.inflate(path, plain)


def test_a_gzipped_otb_archive_is_repacked(tmp_path):
    members = {"a.sig": X.astype("<i2").tobytes(), "a.xml": otb_description(), "notes": b"left"}
    path = write_tar(tmp_path / "a.otb+", members, "w:gz")
    assert "--repack" in encode(path).notes[-1]
    back = round_trip(path, repack=True).output.read_bytes()
    assert gzip.decompress(back) == gzip.decompress(path.read_bytes())
    with tarfile.open(round_trip(path, checks.LOSSY).output, "r:gz") as archive:
        samples = np.frombuffer(archive.extractfile("a.sig").read(), "<i2").reshape(-1, 3)
        assert archive.extractfile("notes").read() == b"left"
    checks.assert_near_but_not_equal(X[:, :2], samples[:, :2])


def test_member_names_stay_names_and_no_temporary_file_is_left(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    CONTAINERS["x.npz"](path := tmp_path / "x.npz")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("../note.txt", "left arm")
    with zipfile.ZipFile(round_trip(path, repack=True).output) as archive:
        assert archive.read("../note.txt") == b"left arm"
    gc.collect()
    assert not list(scratch.iterdir()) and not (tmp_path / "note.txt").exists()


@pytest.mark.parametrize("repack", [False, True])
def test_an_earlier_output_is_done_only_if_it_was_packed_alike(tmp_path, repack):
    v7(path := tmp_path / "x.mat")
    stored, lossless = encode(path, repack=repack).output, parse_mode("lossless")
    np.testing.assert_array_equal(emgcodec.read(stored).channels[0].samples, X[:, 0])
    assert resuming.is_done([path], stored, Options(lossless, repack=repack))
    with pytest.raises(InputError, match="other options"):
        resuming.is_done([path], stored, Options(lossless, repack=not repack))
