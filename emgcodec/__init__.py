"""Compression for electromyography (EMG) recordings."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from emgcodec.errors import CorruptDataError, EmgCodecError

__version__ = "0.1.0"

__all__ = [
    "Channel",
    "CorruptDataError",
    "EmgCodecError",
    "Reader",
    "Recording",
    "StreamDecoder",
    "StreamEncoder",
    "Writer",
    "acelp",
    "analysis",
    "bench",
    "decode",
    "encode",
    "metrics",
    "read",
    "simulate",
    "transport",
]

if TYPE_CHECKING:
    from emgcodec import acelp, analysis, bench, metrics, simulate, transport
    from emgcodec.api import Reader, Writer, decode, encode, read
    from emgcodec.live import StreamDecoder, StreamEncoder
    from emgcodec.recording import Channel, Recording
else:
    # Names load on first use, so that the command's help need not wait for numpy.
    _HOMES = {
        "Channel": "recording",
        "Reader": "api",
        "Recording": "recording",
        "StreamDecoder": "live",
        "StreamEncoder": "live",
        "Writer": "api",
        "decode": "api",
        "encode": "api",
        "read": "api",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'emgcodec' has no attribute {name!r}")
        module = _import_module(f"emgcodec.{_HOMES.get(name, name)}")
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
