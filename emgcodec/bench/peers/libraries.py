"""Thin wrappers of the peers' libraries, which turn samples into a list of streams and back."""

import io
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from emgcodec.bench.codec import Samples
from emgcodec.errors import UnsupportedError
from emgcodec.extras import require

_FLAC_CHANNELS = 8  # the most that one stream holds


class Flac:
    """libFLAC at level 8, through soundfile. It keeps the top `bits` of each sample."""

    def __init__(self, channels: int = _FLAC_CHANNELS, bits: int = 16) -> None:
        try:
            self._soundfile = require("soundfile", "peers")
        except OSError as error:
            raise UnsupportedError(f"this needs libsndfile on the system ({error})") from error
        self._channels = channels
        self._subtype, self._dtype = f"PCM_{bits}", "int16" if bits == 16 else "int32"

    def encode(self, x: Samples) -> list[bytes]:
        streams = []
        for first in range(0, x.shape[1], self._channels):
            stream = io.BytesIO()
            part = x[:, first : first + self._channels]
            self._soundfile.write(
                stream, part, 2048, self._subtype, format="FLAC", compression_level=1.0
            )
            streams.append(stream.getvalue())
        return streams

    def decode(self, streams: Sequence[bytes]) -> list[Samples]:
        return [self._soundfile.read(io.BytesIO(each), dtype=self._dtype)[0] for each in streams]


class WavPack:
    def __init__(self, level: int = 3, **settings: int) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it remarks on the library's version
            try:
                # Beside Zarr 3, the class at the package's top is an asynchronous wrapper.
                module = import_module("wavpack_numcodecs.wavpack")
            except (ImportError, OSError) as error:
                raise UnsupportedError(
                    f"this needs wavpack_numcodecs, which cannot be imported ({error}); install "
                    "the system's WavPack library and headers, then: pip install wavpack-numcodecs"
                ) from error
            self._codec = module.WavPack(level=level, **settings)

    def encode(self, x: Samples) -> list[bytes]:
        return [self._codec.encode(np.ascontiguousarray(x))]

    def decode(self, streams: Sequence[bytes]) -> Any:
        return self._codec.decode(streams[0])


class Sz3:
    """The SZ3 compressor. `decode` returns an array of `shape`, which `encode` also sets."""

    def __init__(self, bound: float) -> None:
        self._pysz = require("pysz", "peers")
        self._config = self._pysz.szConfig()
        self._config.errorBoundMode = self._pysz.szErrorBoundMode.ABS
        self._config.absErrorBound = bound
        self.shape: tuple[int, ...] = ()

    def encode(self, x: Samples) -> list[Samples]:
        """Compress float32 values, in the layout in which they are given."""
        self.shape = x.shape
        return [self._pysz.sz.compress(x, self._config)[0]]

    def decode(self, streams: Sequence[Samples]) -> Any:
        return self._pysz.sz.decompress(streams[0], np.float32, self.shape)[0]
