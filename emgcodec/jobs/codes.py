"""Finds the trigger, status and label channels of a conversion, whose values must not move."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import ChannelInfo, Export
from emgcodec.jobs import labels

_KEEP_SCALE = (".npz", ".mat")  # these hold the stored values with their gain and offset
_MAY_CHANGE_VALUES = (".edf", ".bdf")
_MOST_CHANGES = 0.25  # of the samples, in a channel that holds its values
_MOST_LEVELS = 256  # in a channel that only its values show to hold codes
_ROUNDING = 1e-6  # of a step, which a gain such as 0.001 may leave on a whole number


def marked(export: Export) -> Export:
    """Return the export with `codes` set, and with scaled codes as plain whole numbers.

    A table may store the code 5.000 as 5000 with a gain, and most formats would not give back 5.
    """
    if export.suffix in _KEEP_SCALE:
        return export
    surveys = _code_surveys(export)
    types = {i: each.whole_type for i, each in surveys.items() if each.needs_unscaling}
    channels = [
        replace(info, dtype=types[i], gain=1.0, offset=0.0) if i in types else info
        for i, info in enumerate(export.channels)
    ]

    def read(ranges: Sequence[tuple[int, int]]) -> list[NDArray[Any]]:
        arrays = list(export.read(ranges))
        for index, dtype in types.items():
            physical = export.channels[index].channel(index, arrays[index]).physical()
            arrays[index] = np.rint(physical).astype(dtype)
        return arrays

    return replace(export, channels=channels, read=read, codes=frozenset(surveys))


class _Survey:
    """Gathers what tells whether one channel holds codes."""

    def __init__(self, info: ChannelInfo) -> None:
        self._info, self._is_named = info, labels.names_codes(info)
        self._rounding = _ROUNDING * min(1, abs(info.gain)) if info.dtype.kind != "f" else 0.0
        self._is_whole = True
        self._count = self._changes = 0
        self._largest = 0.0
        self._levels: set[float] = set()

    def add(self, samples: NDArray[Any]) -> None:
        with np.errstate(all="ignore"):
            values = self._info.channel(0, samples).physical()
            self._is_whole &= bool((np.abs(values - np.rint(values)) <= self._rounding).all())
        changes = values[1:][values[1:] != values[:-1]]
        self._count += len(values)
        self._changes += len(changes)
        self._largest = max(self._largest, np.abs(values).max(initial=0))
        if self._is_whole and not self._is_named:
            self._levels.update(np.unique(changes)[: _MOST_LEVELS + 1].tolist())

    @property
    def is_ruled_out(self) -> bool:
        return not self._is_named and (not self._is_whole or len(self._levels) > _MOST_LEVELS)

    @property
    def holds_codes(self) -> bool:
        """A trigger that was recorded through an ADC is noisy, and so has no codes to keep."""
        is_held = self._changes <= _MOST_CHANGES * self._count
        return (is_held or self._is_whole) if self._is_named else is_held and bool(self._changes)

    @property
    def needs_unscaling(self) -> bool:
        return matrix.is_scaled(self._info) and self._is_whole and self._largest < 2**31

    @property
    def whole_type(self) -> np.dtype[Any]:
        return np.dtype(np.int16 if self._largest < 2**15 else np.int32)


def _code_surveys(export: Export) -> dict[int, _Survey]:
    """Return the surveys of the channels that hold codes, among those that could come to harm."""
    surveys = {
        index: _Survey(info)
        for index, info in enumerate(export.channels)
        if matrix.is_scaled(info) or export.suffix in _MAY_CHANGE_VALUES
    }
    stretches = matrix.stretches(export)
    while surveys and (channels := next(stretches, None)):
        for index, survey in surveys.items():
            survey.add(channels[index].samples)
        surveys = {index: each for index, each in surveys.items() if not each.is_ruled_out}
    return {index: each for index, each in surveys.items() if each.holds_codes}
