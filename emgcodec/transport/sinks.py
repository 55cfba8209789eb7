"""Writes decoded samples to standard output for `emgcodec receive`."""

import json
import logging
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.transport.status import Stream

_log = logging.getLogger("emgcodec.transport")


class Sink:
    """An `on_samples` callback that writes raw samples or JSON lines to a file descriptor.

    It does not buffer, so that a blocked pipe holds no lock that the program needs to exit.
    """

    def __init__(self, descriptor: int, as_json: bool) -> None:
        self._descriptor, self._as_json = descriptor, as_json
        self._followed: str | None = None
        self._is_open = True

    def __call__(self, stream: Stream, start: int, samples: NDArray[Any]) -> None:
        if not self._is_open:
            return
        data = memoryview((_line if self._as_json else self._raw)(stream, start, samples))
        try:
            while data:
                data = data[os.write(self._descriptor, data) :]
        except OSError as error:
            self._is_open = False
            _log.warning("standard output takes no more (%s); storing goes on", error.strerror)

    def _raw(self, stream: Stream, start: int, samples: NDArray[Any]) -> bytes:
        """Return the bytes of the first stream only, since raw samples cannot name their stream."""
        if self._followed is None:
            self._followed = stream.name
            shape = f"{samples.shape[1]} channel(s) of {samples.dtype} at {stream.fs:g} Hz"
            _log.info("standard output carries %s from sample %d: %s", stream.name, start, shape)
        if stream.name != self._followed:
            return b""
        return samples.astype(samples.dtype.newbyteorder("<")).tobytes()


def _line(stream: Stream, start: int, samples: NDArray[Any]) -> bytes:
    """Return a line of JSON, with null for each sample that is not finite."""
    rows = samples.astype(object)
    rows[~np.isfinite(samples)] = None
    fields = {"name": stream.name, "fs": stream.fs, "start": start, "samples": rows.tolist()}
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"
