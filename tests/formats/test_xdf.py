import struct

import numpy as np
import pytest
import pyxdf

import emgcodec
from emgcodec.errors import InputError
from tests.formats import checks
from tests.formats.samples import emg, round_trip

X, FORCE = emg(3000, 2).astype("<f4"), emg(300, seed=1).astype("<i2")


def write_xdf(path):
    """EMG whose clock runs fast and that omits some timestamps, force, and markers."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def header(number, name, kind, width, rate, encoding):
        xml = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{width}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{encoding}</channel_format></info>"
        )
        return chunk(2, struct.pack("<I", number) + xml.encode())

    def samples(number, values, first, rate):
        body = struct.pack("<IBI", number, 4, len(values))
        for index, value in enumerate(values, first):
            body += struct.pack("<Bd", 8, 50 + index / rate) if index % 70 < 40 else b"\0"
            body += bytes(value)
        return chunk(3, body)

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    data += header(1, "Arm", "EMG", 2, 1000, "float32") + header(2, "Grip", "", 1, 100.5, "int16")
    data += header(3, "Cues", "Markers", 1, 0, "string")
    for step in range(30):
        data += samples(1, X[step * 100 :][:100], step * 100, 1000.012)
        data += samples(2, FORCE[step * 10 :][:10], step * 10, 100.5)
        data += samples(3, [b"\x01\x02go"], step, 10)
    path.write_bytes(data)
    return path


def load(path):
    return pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]


def test_numeric_streams_are_the_channels(tmp_path):
    path = write_xdf(tmp_path / "x.xdf")
    channels = emgcodec.read(path).channels
    assert [(c.name, c.fs) for c in channels] == [("Arm/0", 1e3), ("Arm/1", 1e3), ("Grip/0", 100.5)]
    for channel, expected in zip(channels, [*X.T, *FORCE.T], strict=True):
        np.testing.assert_array_equal(channel.samples, expected, strict=True)
    checks.assert_comes_back(path)


def test_a_lossy_file_keeps_timestamps_markers_and_other_streams(tmp_path):
    path = write_xdf(tmp_path / "x.xdf")
    before, after = load(path), load(round_trip(path, checks.LOSSY).output)
    for original, decoded in zip(before, after, strict=True):
        np.testing.assert_array_equal(decoded["time_stamps"], original["time_stamps"])
    checks.assert_near_but_not_equal(X, after[0]["time_series"])
    np.testing.assert_array_equal(after[1]["time_series"], FORCE)
    assert after[2]["time_series"] == [["go"]] * 30


def test_a_cut_file_gives_its_whole_chunks(tmp_path, caplog):
    path = write_xdf(tmp_path / "x.xdf")
    path.write_bytes(path.read_bytes()[:-500])
    np.testing.assert_array_equal(emgcodec.read(path).channels[0].samples, X[:2900, 0])
    assert "cut short" in caplog.text
    checks.assert_comes_back(path)


def test_variable_picks_a_stream(tmp_path):
    path = write_xdf(tmp_path / "x.xdf")
    np.testing.assert_array_equal(checks.columns(path, variable="Grip"), FORCE)
    with pytest.raises(InputError, match=r"--variable.*Arm, Grip"):
        emgcodec.read(path, variable="Leg")
