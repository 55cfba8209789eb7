"""Compression for electromyography (EMG) recordings."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from emgcodec.arrays import decode, encode
from emgcodec.container.file_reader import Reader
from emgcodec.container.file_writer import Writer
from emgcodec.errors import CorruptDataError, EmgCodecError
from emgcodec.recording import Channel, Recording

__version__ = "0.1.0"

__all__ = [
    "Channel",
    "CorruptDataError",
    "EmgCodecError",
    "Reader",
    "Recording",
    "Writer",
    "acelp",
    "decode",
    "encode",
    "metrics",
    "read",
    "simulate",
]

if TYPE_CHECKING:
    from emgcodec import acelp, metrics, simulate
    from emgcodec.formats import read
else:

    def __getattr__(name: str) -> object:
        """Load on first use the parts that would slow ``import emgcodec`` down."""
        if name == "read":
            return _import_module("emgcodec.formats").read
        if name in ("acelp", "metrics", "simulate"):
            return _import_module(f"emgcodec.{name}")
        raise AttributeError(f"module 'emgcodec' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
