"""Intan and Open Ephys."""

import numpy as np
import pytest
from neo.rawio import IntanRawIO, OpenEphysRawIO

import emgcodec
from emgcodec.errors import InputError
from tests.formats.checks import LOSSY, assert_near_but_not_equal, columns
from tests.formats.samples import encode
from tests.formats.test_companions import encode_folder, restored
from tests.formats.test_vendors import decoded, described
from tests.formats.vendor_files import X, write_continuous, write_intan, write_open_ephys, write_rhs

LAYOUTS = [("a.rhd", "blocks"), ("info.rhd", "signals"), ("info.rhd", "channels")]


@pytest.mark.parametrize(("name", "layout"), LAYOUTS)
def test_intan_is_located_where_neo_reads_it(tmp_path, name, layout):
    path = write_intan(tmp_path / name, layout=layout)
    reader = IntanRawIO(str(path))
    reader.parse_header()
    theirs = [reader.get_analogsignal_chunk(stream_index=index) for index in range(3)]
    first, second, aux, *digital = emgcodec.read(path).channels
    assert described(path)[:2] == [("EMG0", "uV", 4000), ("EMG1", "uV", 4000)]
    assert np.array_equal([first.samples, second.samples], theirs[0].T)
    np.testing.assert_allclose(first.physical(), X[:2944, 0] * 0.195, atol=1e-9)
    assert np.array_equal(aux.samples, theirs[1][:, 0])
    assert len(aux.samples) / aux.fs == 2944 / 4000
    words = sum(line.samples << bit for bit, line in enumerate(digital))
    assert np.array_equal(words, theirs[2] @ [1, 2])


@pytest.mark.parametrize(("name", "layout"), [*LAYOUTS, ("b.RHD", "signals")])
def test_intan_comes_back_from_a_folder_job(tmp_path, name, layout):
    write_intan(tmp_path / name, layout=layout)
    files = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    (outcome,) = encode_folder(tmp_path).outcomes
    assert (outcome.encoded.stored, outcome.encoded.notes) == ("file", [])
    assert restored([outcome.output], tmp_path / "back") == files


@pytest.mark.parametrize(("name", "layout"), LAYOUTS)
def test_lossy_intan_changes_only_the_amplifiers(tmp_path, name, layout):
    path = write_intan(tmp_path / name, layout=layout)
    before, after = (emgcodec.read(p).channels for p in (path, decoded(encode(path, LOSSY)).output))
    assert_near_but_not_equal(before[0].samples, after[0].samples)
    for old, new in zip(before[2:], after[2:], strict=True):
        assert np.array_equal(old.samples, new.samples)


def test_rhs_keeps_its_dc_level_and_stimulation_codes_exact(tmp_path):
    path = write_rhs(tmp_path / "a.rhs")
    assert [name for name, _, _ in described(path)] == ["EMG", "EMG_DC", "EMG_STIM"]
    after = columns(decoded(encode(path, LOSSY)).output)
    assert_near_but_not_equal(X[:2944, 0] + 32768.0, after[:, 0])
    assert np.array_equal(after[:, 1:].T, [X[:2944, 1] // 8 + 512, X[:2944, 2] % 512])


def test_a_gap_in_intan_timestamps_is_noted(tmp_path):
    path = write_intan(tmp_path / "info.rhd", layout="signals")
    assert encode(path).notes == []
    ticks = np.fromfile(tmp_path / "time.dat", "<i4")
    ticks[1000:] += 128
    ticks.tofile(tmp_path / "time.dat")
    assert "gaps" in encode(path).notes[0]


def test_an_intan_header_goes_with_its_samples_or_not_at_all(tmp_path):
    path = write_intan(tmp_path / "info.rhd", layout="signals")
    path.write_bytes(b"damaged")
    assert len(encode(tmp_path / "amplifier.dat").companions) == 4
    for name in ("amplifier", "auxiliary", "digitalin"):
        (tmp_path / f"{name}.dat").unlink()
    with pytest.raises(InputError, match="not beside"):
        encode(path)


def test_a_continuous_file_reads_as_neo_does(tmp_path):
    path = write_continuous(tmp_path / "100_CH1.continuous")
    reader = OpenEphysRawIO(str(tmp_path))
    reader.parse_header()
    (row,), (channel,) = reader.header["signal_channels"], emgcodec.read(path).channels
    assert described(path) == [(row["name"], row["units"], row["sampling_rate"])]
    assert channel.gain == row["gain"]
    assert np.array_equal(columns(path), reader.get_analogsignal_chunk(stream_index=0))
    encoded = encode(path)
    assert (encoded.stored, encoded.notes) == ("file", [])
    assert decoded(encoded).output.read_bytes() == path.read_bytes()


def test_open_ephys_is_read_whole_or_by_stream(tmp_path):
    header = write_open_ephys(tmp_path)
    found = {(c.name, c.fs): c.samples.tolist() for c in emgcodec.read(header).channels}
    assert len(found) == 6
    assert found["EMG2", 5000] == X[:, 1].tolist() and found["ADC1", 1000] == X[:600, 0].tolist()
    stream = header.parent / "continuous/Board-100.B/continuous.dat"
    assert described(stream) == [("EMG1", "uV", 1000), ("EMG2", "uV", 1000), ("ADC1", "V", 1000)]
    assert np.array_equal(columns(stream), X[:600, ::-1])


def test_open_ephys_is_stored_by_stream_and_its_header_never_alone(tmp_path):
    header = write_open_ephys(tmp_path)
    with pytest.raises(InputError, match="encode the recording's folder"):
        encode(header)
    outcomes = {outcome.input: outcome for outcome in encode_folder(tmp_path).outcomes}
    assert "keep this file" in outcomes[header].message
    stream = header.parent / "continuous/Board-100.A/continuous.dat"
    assert described(outcomes[stream].output) == described(stream)
    assert decoded(outcomes[stream].encoded).output.read_bytes() == stream.read_bytes()
