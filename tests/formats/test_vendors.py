"""Poly5, .otb+ and .smr, and what is asked of all vendors' formats whose samples are located."""

import gzip
import json
import lzma
import struct
import tarfile

import numpy as np
import pytest
from neo.rawio import Spike2RawIO

import emgcodec
from emgcodec.codecs.modes import parse_mode
from emgcodec.errors import InputError
from emgcodec.formats import detection
from emgcodec.jobs.decoding import Excerpt, decode_file
from emgcodec.jobs.encoding import Options, encode_file
from tests import corpus
from tests.formats import vendor_files
from tests.formats.checks import LOSSY, assert_comes_back, assert_near_but_not_equal, columns
from tests.formats.samples import encode
from tests.formats.vendor_files import (
    X,
    otb_description,
    write_otb,
    write_poly5,
    write_smr,
    write_tar,
)

WRITERS = {
    "a.vhdr": vendor_files.write_brainvision,
    "a.Poly5": write_poly5,
    "a.otb+": write_otb,
    "a.smr": write_smr,
}


def decoded(encoded):
    folder = encoded.output.parent / "back"
    folder.mkdir()
    return decode_file(encoded.output, folder, Excerpt())


def described(path):
    return [(c.name, c.unit, c.fs) for c in emgcodec.read(path).channels]


@pytest.mark.parametrize("name", WRITERS)
def test_lossless_codes_the_samples_and_restores_every_byte(tmp_path, name):
    encoded = encode(WRITERS[name](tmp_path / name))
    assert (encoded.stored, encoded.notes) == ("file", [])
    folder = decoded(encoded).output.parent
    for file in [encoded.input, *encoded.companions]:
        assert (folder / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("name", WRITERS)
def test_a_lossy_file_decodes_to_its_own_format_with_only_the_emg_changed(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    back = decoded(encode(path, LOSSY)).output
    assert back.name == name and described(back) == described(path)
    pairs = list(zip(emgcodec.read(path).channels, emgcodec.read(back).channels, strict=True))
    for before, after in pairs[:-1]:
        assert_near_but_not_equal(before.samples, after.samples)
    assert np.array_equal(pairs[-1][0].samples, pairs[-1][1].samples)


@pytest.mark.parametrize("name", WRITERS)
def test_the_first_bytes_tell_the_format(tmp_path, name):
    assert name.lower()[1:] in detection.by_content(WRITERS[name](tmp_path / name)).suffixes


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_read_or_refused(tmp_path, name):
    path = WRITERS[name](tmp_path / name, X[:300])
    data, refused = path.read_bytes(), 0
    for size in range(0, min(len(data), 4000), 37):
        path.write_bytes(data[:size])
        try:
            emgcodec.read(path)
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.parametrize("version", [b"version 2.03", b" version 2.04"])
def test_poly5_has_floats_and_scaled_integers(tmp_path, version, padded):
    path = write_poly5(tmp_path / "a.poly5", version=version, padded=padded)
    assert described(path) == [("EMG1", "uV", 2048), ("EMG2", "uV", 2048), ("Force", "N", 2048)]
    assert np.array_equal(columns(path), X * [0.25, 0.25, 1])
    np.testing.assert_allclose(emgcodec.read(path).channels[2].physical(), X[:, 2] * 0.1 + 50)


@pytest.mark.parametrize("stated", [0, 9000])
def test_poly5_that_was_never_closed_or_is_cut_short(tmp_path, stated):
    path = write_poly5(tmp_path / "a.poly5", stated=stated, padded=False)
    assert np.array_equal(columns(path)[:, 2], X[:, 2])
    assert "holds 3000" in encode(path).notes[0]


@pytest.mark.parametrize(
    ("device", "bits", "gain", "millivolts"),  # The steps are those in the maker's own reader.
    [
        ("QUATTROCENTO", 16, 150, 0.00050863),
        ("DUE+", 16, 1, 0.00024928),
        ("SESSANTAQUATTRO", 16, 256, 0.0002861),
        ("SESSANTAQUATTRO+", 24, 0.5, 0.00014305),
    ],
)
def test_otb_names_and_scales(tmp_path, device, bits, gain, millivolts):
    x = X.astype("<i2" if bits == 16 else "<i4")
    path = write_otb(tmp_path / "a.otb+", x, device=device, bits=bits, gain=gain)
    names = ["Soleus GR08MM1305 1", "Soleus GR08MM1305 2", "Ramp"]
    assert described(path) == list(zip(names, ["mV", "mV", "ADC counts"], [2048] * 3, strict=True))
    assert emgcodec.read(path).channels[0].gain == pytest.approx(millivolts, rel=1e-4)
    assert np.array_equal(columns(path), X)


def test_otb_from_an_unknown_amplifier_is_in_counts(tmp_path):
    path = write_otb(tmp_path / "a.otb+", device="NEW")
    assert described(path)[0][1] == "ADC counts" and "not known" in encode(path).notes[0]


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_otb_with_two_recordings_under_names_that_are_paths(tmp_path, mode):
    members = {"../b.sig": X[:99].tobytes(), "../b.xml": otb_description(), "c.sig": b"alone"}
    members |= {"a.sig": X.tobytes(), "a.xml": otb_description()}
    (tmp_path / "in").mkdir()
    path = write_tar(tmp_path / "in" / "a.otb+", members, mode)
    channels = emgcodec.read(path).channels
    assert [channels[2].name, channels[5].name] == ["b Ramp", "a Ramp"]
    assert [c.samples.tolist() for c in channels] == X[:99].T.tolist() + X.T.tolist()
    assert "'c.sig' has no .xml" in encode(path).notes[0]
    assert_comes_back(path)
    assert [file.name for file in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize("kind", [tarfile.REGTYPE, tarfile.GNUTYPE_LONGNAME])
def test_otb_that_inflates_without_bound_is_refused(tmp_path, kind):
    member = tarfile.TarInfo("a.sig")
    member.size, member.type = 1 << 32, kind
    data = gzip.compress(member.tobuf()) + gzip.compress(bytes(1 << 22)) * (1 << 10)
    (tmp_path / "a.otb+").write_bytes(data)
    with pytest.raises(InputError, match=r"over [\d,]+ bytes"):
        emgcodec.read(tmp_path / "a.otb+")


def test_otb_with_xml_entities_is_refused(tmp_path):
    xml = b'<!DOCTYPE d [<!ENTITY a "b">]>' + otb_description()
    with pytest.raises(InputError, match="entities"):
        emgcodec.read(write_tar(tmp_path / "a.otb+", {"a.sig": X.tobytes(), "a.xml": xml}))


def assert_reads_as_neo(path):
    reader = Spike2RawIO(str(path), try_signal_grouping=False)
    reader.parse_header()
    ours = emgcodec.read(path).channels
    for index, (channel, row) in enumerate(
        zip(ours, reader.header["signal_channels"], strict=True)
    ):
        assert (channel.name, channel.unit) == (row["name"], row["units"].strip())
        expected = row["sampling_rate"], row["gain"], row["offset"]
        assert (channel.fs, channel.gain, channel.offset) == pytest.approx(expected)
        segments = range(reader.segment_count(0))
        parts = [reader.get_analogsignal_chunk(0, s, stream_index=index) for s in segments]
        assert np.array_equal(channel.samples, np.concatenate(parts)[:, 0])


@pytest.mark.parametrize(("version", "pause"), [(5, 0), (6, 0), (9, 0), (6, 5000)])
def test_smr_reads_as_neo_does(tmp_path, version, pause):
    path = write_smr(tmp_path / "a.smr", version=version, pause=pause)
    assert_reads_as_neo(path)
    assert described(path) == [("EMG", "mV", 2000), ("Force", "N", 500)]
    assert any("1 pause" in note for note in encode(path).notes) == bool(pause)


def test_smr_whose_blocks_form_a_loop_is_refused(tmp_path):
    path = write_smr(tmp_path / "a.smr")
    data = bytearray(path.read_bytes())
    struct.pack_into("<i", data, 1024 + 4, 1024)
    path.write_bytes(data)
    with pytest.raises(InputError, match="loop"):
        emgcodec.read(path)


@corpus.needs("cases")
def test_a_real_smr_reads_as_neo_does():
    assert_reads_as_neo(corpus.SHARED / "cases/real/motor_units.smr")


@corpus.needs("cases")
def test_the_cases(tmp_path):
    cases = json.loads((corpus.SHARED / "cases/cases.json").read_text("utf-8"))
    cases = [c for c in cases if c["file"].endswith((".vhdr", ".Poly5", ".otb+", ".smr"))]
    assert len(cases) >= 6
    for case in cases:
        path = corpus.SHARED / "cases" / case["file"]
        channels = emgcodec.read(path).channels
        assert len(channels) == case.get("n_channels", len(channels))
        assert {len(c.samples) for c in channels} == set(case.get("lengths") or [case["n_samples"]])
        exact, lossy = (
            encode_file(path, tmp_path / "a.emgc", Options(parse_mode(mode), force=True))
            for mode in ("lossless", LOSSY)
        )
        files = [path, *(corpus.SHARED / "cases" / name for name in case.get("companions", []))]
        assert [exact.input, *exact.companions] == files
        xz = sum(len(lzma.compress(file.read_bytes())) for file in files)
        assert exact.output_bytes < case.get("most_of_xz", 0.9) * xz
        if "emg" in case:
            taken = [c for c, e in zip(channels, lossy.channels, strict=True) if e.prd is not None]
            assert case["emg"] in (len(taken), [c.name for c in taken])
            assert all(c.fs == case["fs"] and case["unit"] in (None, c.unit) for c in taken)
