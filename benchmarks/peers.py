"""The lossless and error-bounded peers, each as an encode and a decode of (samples, channels)."""

import io
import warnings

import numpy as np
import pytest

_FLAC_CHANNELS = 8  # the most that one stream holds


class Flac:
    """libFLAC at level 8, through soundfile."""

    def __init__(self):
        self._soundfile = pytest.importorskip("soundfile")

    def encode(self, x):
        streams = []
        for first in range(0, x.shape[1], _FLAC_CHANNELS):
            stream = io.BytesIO()
            part = x[:, first : first + _FLAC_CHANNELS]
            self._soundfile.write(stream, part, 2048, format="FLAC", compression_level=1.0)
            streams.append(stream.getvalue())
        return streams

    def decode(self, streams):
        return [self._soundfile.read(io.BytesIO(each), dtype="int16")[0] for each in streams]


class WavPack:
    def __init__(self, level=3):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it remarks on the library's version
            self._codec = pytest.importorskip("wavpack_numcodecs").WavPack(level=level)

    def encode(self, x):
        return [self._codec.encode(np.ascontiguousarray(x))]

    def decode(self, streams):
        return self._codec.decode(streams[0])


class Sz3:
    def __init__(self, bound):
        self._pysz = pytest.importorskip("pysz")
        self._config = self._pysz.szConfig()
        self._config.errorBoundMode = self._pysz.szErrorBoundMode.ABS
        self._config.absErrorBound = bound

    def encode(self, x):
        """`x` is float32, in the layout to compress."""
        self._shape = x.shape
        return [self._pysz.sz.compress(x, self._config)[0]]

    def decode(self, streams):
        return self._pysz.sz.decompress(streams[0], np.float32, self._shape)[0]


def size(streams):
    return sum(len(stream) for stream in streams)
