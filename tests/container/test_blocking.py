import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emgcodec.container.blocking import next_block_length
from emgcodec.container.header import MAX_GROUP_CHANNELS


def block_lengths(fs, channels, total):
    lengths = []
    while total:
        lengths.append(next_block_length(fs, channels, total))
        total -= lengths[-1]
    return lengths


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(1, 1e5), st.integers(1, MAX_GROUP_CHANNELS), st.integers(1, 300_000))
def test_a_known_length_is_split_evenly_into_the_fewest_blocks(fs, channels, total):
    lengths = block_lengths(fs, channels, total)
    longest = max(160, min(int(30 * fs), 2_200_000 // channels))
    assert 0 < min(lengths) <= max(lengths) <= longest
    assert all(length % 160 == 0 for length in lengths[:-1])
    assert max(lengths) - min(lengths) < 320
    one_block_fewer_holds = (len(lengths) - 2) * (longest // 160 * 160) + longest
    assert len(lengths) == 1 or one_block_fewer_holds < total


def test_thirty_seconds_are_one_block_and_a_sample_more_is_two_halves():
    assert block_lengths(1000, 1, 30_000) == [30_000]
    assert block_lengths(1000, 1, 30_001) == [15_040, 14_961]


@pytest.mark.parametrize(
    ("fs", "channels", "length"),
    [
        (1000, 1, 29_920),
        (2048, 64, 34_240),
        (2048, 512, 4160),
        (1e-9, 1, 160),
        (1e308, 1, 2_200_000),
    ],
)
def test_an_unknown_length_gets_the_longest_block_of_whole_frames(fs, channels, length):
    assert next_block_length(fs, channels, None) == length
