"""What is asked of every format."""

import numpy as np

import emgcodec
from tests.formats.samples import prd, round_trip

LOSSY = "prd:5"


def columns(path, **hints):
    return np.column_stack([channel.samples for channel in emgcodec.read(path, **hints).channels])


def assert_comes_back(path, **options):
    assert round_trip(path, **options).output.read_bytes() == path.read_bytes()


def assert_near_but_not_equal(original, decoded):
    errors = prd(original, decoded)
    assert np.all(errors > 0.5) and np.all(errors < 5.5)
