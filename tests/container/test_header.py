import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emgcodec.codecs.modes import Mode
from emgcodec.container import ChannelSpec, ContainerReader, ContainerWriter, Header
from emgcodec.errors import InputError
from tests.container.files import spec

NUMBERS = st.floats(allow_nan=False) | st.integers(-5, 2**50).map(float)
SPECS = st.builds(
    ChannelSpec,
    name=st.text(max_size=20) | st.just("caf\udce9"),
    fs=st.floats(1e-6, 1e12) | st.sampled_from([1000.0, 2048.0, 2000 / 1.08]),
    dtype=st.sampled_from(["i1", "<i2", ">u4", "f2", ">f8", "g"]).map(np.dtype),
    mode=st.sampled_from([Mode("acelp"), Mode("acelp", 5), Mode("lossless"), Mode("prd", 1 / 3)]),
    unit=st.sampled_from(["", "µV"]),
    gain=NUMBERS,
    offset=NUMBERS,
    length=st.sampled_from([None, 0]),
)


def empty_file(header):
    stream = io.BytesIO()
    ContainerWriter(stream, header).close()
    return stream.getvalue()


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.lists(st.tuples(SPECS, st.integers(1, 3)), max_size=5), st.binary(max_size=9))
def test_any_header_comes_back(runs, source):
    header = Header(tuple(one for one, count in runs for _ in range(count)), source)
    assert ContainerReader(empty_file(header)).header == header


def test_channels_group_by_rate_type_mode_and_length_only():
    specs = [spec("a"), spec(fs=20), spec(dtype="f4"), spec(mode=Mode("acelp")), spec(length=9)]
    specs += [spec("b", unit="mV", gain=2, offset=1), spec(fs=20.0)]
    groups = Header(tuple(specs)).groups
    assert [group.channels for group in groups] == [(0, 5), (1, 6), (2,), (3,), (4,)]


def test_a_very_wide_group_is_split():
    groups = Header((spec(),) * 1025).groups
    assert [(group.channels[0], len(group.channels)) for group in groups] == [
        (0, 512),
        (512, 512),
        (1024, 1),
    ]


def test_unnamed_channels_are_named_by_their_place():
    assert Header((spec(), spec("TA"), spec())).names == ["ch1", "TA", "ch3"]


def test_a_grid_with_names_and_scaling_costs_under_three_bytes_a_channel():
    specs = [spec(f"Vastus lateralis ({number})", unit="uV", gain=0.5086) for number in range(256)]
    assert len(empty_file(Header(tuple(specs)))) < 3 * 256


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ((spec(),) * 65_537, "65537 channels"),
        ((spec(fs=0),), "fs must be"),
        ((spec(dtype="c8"),), "complex64"),
        ((spec(length=-1),), "-1 samples"),
        ((spec("x" * 2**24),), "descriptions"),
    ],
)
def test_a_header_that_could_not_be_read_is_not_written(specs, message):
    with pytest.raises(InputError, match=message):
        empty_file(Header(specs))
