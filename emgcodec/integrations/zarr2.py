"""The compressor for arrays in Zarr's format 2."""

from typing import TYPE_CHECKING, Any

import numpy as np

from emgcodec import extras
from emgcodec.errors import InputError
from emgcodec.integrations import chunks

if not TYPE_CHECKING:
    extras.require("numcodecs", "zarr")

from numcodecs import register_codec
from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy


class EmgCompressor(Codec):  # type: ignore[misc]
    """A numcodecs codec, to pass as ``compressors=`` (``compressor=`` in Zarr 2).

    Parameters
    ----------
    fs, mode, effort
        As for `emgcodec.encode`, but the default is lossless, as Zarr's users expect.
    axis : int
        The time axis. The others are channels.
    """

    codec_id = "emgcodec"

    def __init__(
        self, fs: float, mode: str = "lossless", effort: str = "normal", axis: int = 0
    ) -> None:
        self.__dict__.update(chunks.configuration(fs, mode, effort, axis))

    def encode(self, buf: Any) -> bytes:
        if not isinstance(buf, np.ndarray) and self.mode != "lossless":
            raise InputError(f"{self.mode} needs an array of samples, not bare bytes")
        return chunks.encode(ensure_ndarray(buf), self.fs, self.mode, self.effort, self.axis)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(chunks.decode(ensure_bytes(buf)), out)


register_codec(EmgCompressor)
