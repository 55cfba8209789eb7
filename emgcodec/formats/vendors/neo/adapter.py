"""Presents the signals of any of neo's raw readers as channels."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from emgcodec.errors import InputError
from emgcodec.extras import require
from emgcodec.formats.common import lab_files
from emgcodec.formats.common.base import ChannelInfo, Source, check_width
from emgcodec.formats.vendors.spelling import unit_symbol


class NeoReader:
    """A recording of one segment, opened by the class of ``neo.rawio`` that is named `reader`.

    `skipped` names a method of that class which is not to run, such as a costly check.

    Attributes
    ----------
    raw : neo.rawio.BaseRawIO
    streams : dict
        By the name of each stream, its channels by their IDs.
    notes : list of str
        What neo warned of.
    """

    def __init__(self, kind: str, reader: str, path: Path, skipped: str = "") -> None:
        self._kind = kind
        self.streams: dict[str, dict[str, ChannelInfo]] = {}
        rawio = require("neo.rawio", "neo")
        with lab_files.parsing(kind), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                self.raw = getattr(rawio, reader)(str(path))
                if skipped:
                    setattr(self.raw, skipped, lambda: None)
                self.raw.parse_header()
            except FileNotFoundError as error:
                raise InputError(f"a file of the recording is missing: {error}") from error
            if self.raw.block_count() != 1 or self.raw.segment_count(0) != 1:
                raise InputError("the folder holds several recordings; name one of them")
            rows = self.raw.header["signal_channels"]
            check_width(len(rows))
            for index, stream in enumerate(self.raw.header["signal_streams"]):
                length = int(self.raw.get_signal_size(0, 0, index))
                own = rows[rows["stream_id"] == stream["id"]]
                self.streams[str(stream["name"])] = {str(r["id"]): _channel(r, length) for r in own}
                if len(self.streams[str(stream["name"])]) < len(own):
                    raise InputError("two channels have the same ID")
        if not self.streams:
            raise InputError("the recording has no continuous signals")
        self.notes = [str(each.message) for each in caught if each.category is UserWarning]

    def source(self) -> Source:
        """Return a source whose samples neo reads, and so are not located."""
        channels = [channel for stream in self.streams.values() for channel in stream.values()]
        source = lab_files.UnlocatedSource(channels, self._samples)
        source.notes += self.notes
        return source

    def _samples(self) -> lab_files.Samples:
        lengths = [next(iter(stream.values())).length for stream in self.streams.values()]
        with lab_files.parsing(self._kind):
            for cuts in lab_files.in_step(lengths, sum(map(len, self.streams.values()))):
                yield [
                    np.array(column)
                    for index, cut in enumerate(cuts)
                    for column in self.raw.get_analogsignal_chunk(
                        0, 0, cut.start, cut.stop, index
                    ).T
                ]


def _channel(row: Any, length: int) -> ChannelInfo:
    fs, gain, offset = (float(row[key]) for key in ("sampling_rate", "gain", "offset"))
    if not (0 < fs < math.inf and math.isfinite(gain + offset)):
        raise InputError(f"the channel {str(row['name'])!r} has no valid rate or scale")
    dtype, unit = np.dtype(row["dtype"]).newbyteorder("="), unit_symbol(str(row["units"]))
    return ChannelInfo(str(row["name"]), fs, dtype, length, unit, gain, offset)
