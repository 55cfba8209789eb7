"""Reading FLAC-coded records, which is left to the wfdb package."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.extras import require
from emgcodec.formats.common.base import ChannelInfo, spans


def samples(
    path: Path, channels: Sequence[ChannelInfo], frames: int
) -> Iterator[list[NDArray[Any]]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its own use of pandas
        wfdb = require("wfdb", "wfdb")
    name = str(path.absolute().with_suffix(""))
    for start, stop in spans(frames, sum(channel.length for channel in channels) // frames):
        try:
            record = wfdb.rdrecord(name, start, stop, physical=False, smooth_frames=False)
        except Exception as error:  # the package raises plain Exception, too
            raise InputError(f"the record's FLAC signals cannot be read: {error}") from error
        yield [s.astype(c.dtype) for s, c in zip(record.e_d_signal, channels, strict=True)]
