"""Compression for electromyography (EMG) recordings."""

from emgcodec.errors import CorruptDataError, EmgCodecError

__version__ = "0.1.0"

__all__ = ["CorruptDataError", "EmgCodecError"]
