"""The libraries behind the peers of `emgcodec.bench`. A test is skipped if its peer is missing."""

import pytest

from emgcodec.bench.peers import libraries
from emgcodec.errors import UnsupportedError


class _OrSkip:
    def __init__(self, *args, **kwargs):
        try:
            super().__init__(*args, **kwargs)
        except UnsupportedError as error:
            pytest.skip(str(error))


class Flac(_OrSkip, libraries.Flac):
    pass


class WavPack(_OrSkip, libraries.WavPack):
    pass


class Sz3(_OrSkip, libraries.Sz3):
    pass


def size(streams):
    return sum(len(stream) for stream in streams)
