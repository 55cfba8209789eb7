import re

import numpy as np

from tests import corpus
from tools import training_set
from tools.acelp_tables import fixed
from tools.c_source import CSRC


def numbers(source):
    return np.array(re.findall(r"-?\d+\.\d+", source), float)


def test_the_fixed_tables_are_what_their_script_writes():
    shipped = (CSRC / "acelp" / "tables_fixed.c").read_text()
    np.testing.assert_allclose(numbers(shipped), numbers(fixed.source()), atol=1e-7)


@corpus.needs_corpus
def test_training_leaves_out_the_test_clips_and_their_sources():
    names = training_set.permitted_recordings(corpus.CORPUS)
    assert len(names) > 10
    assert not [name for name in names if re.search("paper/|openhdemg|fatigue|flexemg", name)]
