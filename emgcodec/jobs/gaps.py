"""Turns codes for "no sample" into NaN, for outputs that would take them for signal."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import ChannelInfo, Export, Piece, Source, label

Pieces = Iterable[Sequence[NDArray[Any]]]


class _NanGaps:
    """Finds which channels really hold their code, by reading `pieces` if any has one.

    Those channels become floats. The others keep their type and their values.
    """

    def __init__(self, channels: Sequence[ChannelInfo], pieces: Pieces) -> None:
        unseen = {i: info.missing for i, info in enumerate(channels) if info.missing is not None}
        self._codes: dict[int, float] = {}
        for samples in pieces if unseen else ():
            for index in [i for i, code in unseen.items() if (samples[i] == code).any()]:
                self._codes[index] = unseen.pop(index)
            if not unseen:
                break
        self.channels = [replace(info, missing=None) for info in channels]
        for index in self._codes:
            dtype = np.result_type(channels[index].dtype, np.float32)
            self.channels[index] = replace(self.channels[index], dtype=dtype)
        names = ", ".join(label(channels[index].name, index) for index in sorted(self._codes))
        self.notes = [f"the missing samples of {names} are taken as NaN"] if names else []

    def convert(self, samples: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
        converted = list(samples)
        for index, code in self._codes.items():
            converted[index] = samples[index].astype(self.channels[index].dtype)
            converted[index][samples[index] == code] = np.nan
        return converted


def export_with_nans(export: Export) -> tuple[Export, list[str]]:
    """Return the export with NaN in its gaps, and a note if it has any."""
    if not export.channels:
        return export, []
    pieces = ([each.samples for each in stretch] for stretch in matrix.stretches(export))
    gaps = _NanGaps(export.channels, pieces)
    converted = replace(
        export, channels=gaps.channels, read=lambda ranges: gaps.convert(export.read(ranges))
    )
    return converted, gaps.notes


class SourceWithNans(Source):
    """Gives another source's samples, with NaN in its gaps."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source, self._gaps = source, _NanGaps(source.channels, source.samples())
        self.channels, self.notes = self._gaps.channels, source.notes + self._gaps.notes
        self.layout, self.located = source.layout, False

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        return (Piece(self._gaps.convert(samples)) for samples in self._source.samples())
