import numpy as np
import pytest

from emgcodec.errors import InputError
from emgcodec.formats.common import located, schedule
from emgcodec.formats.common.base import ChannelInfo
from emgcodec.formats.common.located import Field, LocatedSource, Region, interleaved
from tests.formats.rejoin import MemoryParts, rejoin

DATA = np.random.default_rng(0).bytes(30_000)


@pytest.fixture(params=[700, 1 << 22])
def path(tmp_path, monkeypatch, request):
    monkeypatch.setattr(schedule, "STEP_BYTES", request.param)
    (tmp_path / "a").write_bytes(DATA)
    return tmp_path / "a"


def check(path, regions, expected, companions=()):
    infos = [ChannelInfo("", 1.0, e.dtype.newbyteorder("="), len(e)) for e in expected]
    source = LocatedSource(path, infos, regions, companions)
    for channel, samples in zip(source.recording().channels, expected, strict=True):
        np.testing.assert_array_equal(channel.samples, samples)
    assert rejoin(source, located.join) == [DATA] * (1 + len(companions))
    return source


@pytest.mark.parametrize("spelling", ["|u1", "<i2", ">i2", ">f4", "<f8", "<u8"])
def test_interleaved_channels_leave_little_else(path, spelling):
    rows = np.frombuffer(DATA, spelling).reshape(-1, 50)
    source = check(path, [interleaved(0, len(rows), 50, spelling)], list(rows.T))
    assert MemoryParts(source).remainder_size < 32


@pytest.mark.parametrize(("spelling", "order"), [("<i3", "little"), (">i3", "big")])
def test_three_bytes(path, spelling, order):
    values = [int.from_bytes(DATA[i : i + 3], order, signed=True) for i in range(5, 6005, 3)]
    columns = list(np.int32(values).reshape(-1, 2).T)
    source = check(path, [interleaved(5, 1000, 2, spelling)], columns)
    assert source.limits[1][:2] == (-(2**23), 2**23 - 1)


def test_channel_after_channel_advances_together(path):
    rows = np.frombuffer(DATA, "<i2").reshape(3, -1)
    regions = [Region(10_000 * c, 1, 10_000, [Field(c, 0, 5000)]) for c in range(3)]
    source = check(path, regions, list(rows))
    assert all(len({len(chunk) for chunk in chunks}) == 1 for chunks in source.samples())


def test_strides_gaps_and_several_fields_of_a_channel(path):
    rows = np.frombuffer(DATA, "<i2").reshape(-1, 10)
    fields = [Field(0, 0, 3, stride=4), Field(1, 2), Field(0, 18), Field(2, 12, 0)]
    expected = [rows[:, [0, 2, 4, 9]].ravel(), rows[:, 1], rows[:0, 0]]
    check(path, [Region(0, len(rows), 20, fields)], expected)


def test_many_regions_out_of_order_and_in_a_companion(path):
    order = np.random.default_rng(1).permutation(1000).tolist()
    regions = [Region(30 * n + 2, 7, 4, [Field(0, 0), Field(1, 2)]) for n in order]
    rows = np.frombuffer(DATA, "<i2").reshape(-1, 15)
    expected = [rows[order, 1::2].ravel(), rows[order, 2::2].ravel(), rows.ravel()]
    check(path, [*regions, Region(0, 15_000, 2, [Field(2, 0)], 2)], expected, [path, path])


@pytest.mark.parametrize(
    ("regions", "cause"),
    [
        ([Region(29_990, 10, 2, [Field(0, 0)])], "ends before"),
        ([Region(0, 5, 2, [Field(0, 0)]), Region(8, 5, 2, [Field(0, 0)])], "overlap"),
        ([Region(0, 10, 2, [Field(0, 1)])], "beyond their record"),
        ([Region(0, 9, 2, [Field(0, 0)])], "add up"),
    ],
)
def test_impossible_regions_are_refused(path, regions, cause):
    with pytest.raises(InputError, match=cause):
        LocatedSource(path, [ChannelInfo("", 1.0, np.dtype("i2"), 10)], regions)
