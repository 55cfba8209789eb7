import struct

import ezc3d
import numpy as np
import pytest

import emgcodec
from tests.formats import checks
from tests.formats.samples import emg, round_trip

INTEL, DEC, MIPS = 84, 85, 86


def write_c3d(path, analogs, per_frame=10, processor=INTEL, floats=False, last_frame=None, zero=-2):
    """One marker and two analog channels, laid out by hand from the C3D manual."""
    order = ">" if processor == MIPS else "<"

    def real(values):
        if processor != DEC:
            return np.asarray(values, order + "f4").tobytes()
        halves = (np.asarray(values, "<f4").ravel() * 4).view("<u2")
        return halves.reshape(-1, 2)[:, ::-1].tobytes()

    def words(*values):
        return np.array(values).astype(order + "u2").tobytes()

    def entry(group, name, body):
        return struct.pack("bb", len(name), group) + name + words(len(body) + 3) + body + b"\0"

    frames, scale = len(analogs) // per_frame, -1 if floats else 0.1
    header = b"\x02\x50" + words(1, 2 * per_frame, 1, last_frame or frames, 0) + real([scale])
    header += words(3, per_frame) + real([100])
    section = bytes([1, 0x50, 1, processor]) + entry(-1, b"POINT", b"") + entry(-2, b"ANALOG", b"")
    for group, name, body in [
        (1, b"USED", b"\x02\0" + words(1)),
        (1, b"FRAMES", b"\x02\0" + words(frames)),
        (1, b"SCALE", b"\x04\0" + real([scale])),
        (1, b"RATE", b"\x04\0" + real([100])),
        (1, b"LABELS", b"\xff\x02\x04\x01knee"),
        (2, b"USED", b"\x02\0" + words(2)),
        (2, b"RATE", b"\x04\0" + real([100 * per_frame])),
        (2, b"LABELS", b"\xff\x02\x05\x02EMG 1Force"),
        (2, b"UNITS", b"\xff\x02\x02\x02\xb5VN "),
        (2, b"GEN_SCALE", b"\x04\0" + real([0.5])),
        (2, b"SCALE", b"\x04\x01\x02" + real([0.25, 3])),
        (2, b"OFFSET", b"\x02\x01\x02" + words(7, zero)),
    ]:
        section += entry(group, name, body)
    marker = np.outer(np.sin(np.arange(frames) / 30), [900, 500, 70, 0]).round()
    rows = np.hstack([marker, analogs.reshape(frames, -1)])
    data = real(rows) if floats else rows.astype(order + "i2").tobytes()
    path.write_bytes(header.ljust(512, b"\0") + section.ljust(512, b"\0") + data)
    return path


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("processor", [INTEL, DEC, MIPS])
def test_every_kind_of_number_is_read_and_restored(tmp_path, processor, floats):
    x = emg(1000, 2).round()
    path = write_c3d(tmp_path / "x.c3d", x, processor=processor, floats=floats)
    channels = emgcodec.read(path).channels
    assert [(c.name, c.fs, c.unit) for c in channels] == [("EMG 1", 1e3, "µV"), ("Force", 1e3, "N")]
    physical = np.column_stack([channel.physical() for channel in channels])
    np.testing.assert_array_equal(physical, (x - [7, -2]) * [0.125, 1.5])
    checks.assert_comes_back(path)


@pytest.mark.parametrize("floats", [False, True])
def test_a_lossy_file_keeps_its_scales_markers_and_force(tmp_path, floats):
    # ezc3d drops the sign of a negative offset.
    path = write_c3d(tmp_path / "x.c3d", emg(4000, 2).round(), floats=floats, zero=2)
    before, after = (ezc3d.c3d(str(p)) for p in (path, round_trip(path, checks.LOSSY).output))
    ours = [channel.physical() for channel in emgcodec.read(path).channels]
    np.testing.assert_array_equal(ours, before["data"]["analogs"][0])
    np.testing.assert_array_equal(after["parameters"]["ANALOG"]["SCALE"]["value"], [0.25, 3])
    np.testing.assert_array_equal(after["data"]["points"], before["data"]["points"])
    np.testing.assert_array_equal(after["data"]["analogs"][0, 1], ours[1])
    checks.assert_near_but_not_equal(ours[0], after["data"]["analogs"][0, 0])
    assert len(emgcodec.read(tmp_path / "x.c3d.emgc").channels) == 2


@pytest.mark.parametrize("last_frame", [None, 65535], ids=["wrapped", "saturated"])
def test_more_frames_than_the_header_can_count(tmp_path, last_frame):
    x = emg(70_000, 2).round()
    path = write_c3d(tmp_path / "x.c3d", x, per_frame=1, last_frame=last_frame)
    np.testing.assert_array_equal(checks.columns(path), x)
    checks.assert_comes_back(path)


def test_a_file_cut_within_a_frame(tmp_path, caplog):
    x = emg(1000, 2).round()
    path = write_c3d(tmp_path / "x.c3d", x)
    path.write_bytes(path.read_bytes()[:-5])
    np.testing.assert_array_equal(checks.columns(path), x[:-10])
    assert "holds 99" in caplog.text
    checks.assert_comes_back(path)
