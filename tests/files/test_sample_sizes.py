import pytest

from tests.corpus import SHARED
from tools import file_sizes


@pytest.mark.skipif(
    not (SHARED / "formats").is_dir(), reason="no sample files: set EMGCODEC_SHARED"
)
def test_every_sample_comes_back_and_is_about_as_small_as_xz_or_far_smaller():
    measured = list(file_sizes.measure(SHARED / "formats"))
    assert [each for each in measured if each.ours > 1.02 * each.xz + 300] == []
    assert file_sizes.plain_ratio(measured) <= 0.7
