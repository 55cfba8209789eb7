from tests import corpus
from tools import file_sizes


@corpus.needs("formats")
def test_every_sample_comes_back_and_is_about_as_small_as_xz_or_far_smaller():
    measured = list(file_sizes.measure(corpus.SHARED / "formats"))
    assert [each for each in measured if each.ours > 1.02 * each.xz + 300] == []
    assert file_sizes.plain_ratio(measured) <= 0.7
