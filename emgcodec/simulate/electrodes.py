"""Electrodes on the skin. Lengths are in mm; z runs along the fibres and x across them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emgcodec.analysis.columns import Floats
from emgcodec.simulate.checks import check_integer, check_number
from emgcodec.simulate.muscle import HALF_LENGTH

# Flat layers stop resembling a limb long before this, and the field's cost grows with the span.
_MAX_SPAN = 300.0


class Contacts(NamedTuple):
    """Rectangular contacts at every pair of ``z`` and ``x``, in that order."""

    z: Floats
    x: Floats
    length: float
    width: float


@dataclass(frozen=True)
class Bipolar:
    """One channel: the difference of two 5 x 1 mm bars that lie across the fibres.

    Attributes
    ----------
    spacing : float
        Distance between the bars in mm.
    position : float
        Distance of their midpoint from the end-plates in mm. The default is halfway to the tendon.
    """

    spacing: float = 10.0
    position: float = HALF_LENGTH / 2

    def __post_init__(self) -> None:
        check_number("spacing", self.spacing, 1, _MAX_SPAN)
        check_number("position", self.position, -_MAX_SPAN / 2, _MAX_SPAN / 2)

    def _contacts(self) -> Contacts:
        return Contacts(self.position + _line(2, self.spacing), np.zeros(1), length=1.0, width=5.0)

    def _channels(self, potentials: Floats) -> Floats:
        return potentials[..., :1] - potentials[..., 1:]

    def _names(self) -> list[str]:
        return ["EMG"]


@dataclass(frozen=True)
class Grid:
    """Monopolar 1 x 1 mm contacts, one channel each, named row by row: R1C1, R1C2 and so on.

    Attributes
    ----------
    rows, columns : int
        A column lies along the fibres, and its rows count toward the tendon.
    spacing : float
        Distance between neighbours in mm.
    position : float
        Distance of the centre from the end-plates in mm. The default is halfway to the tendon.
    """

    rows: int = 8
    columns: int = 8
    spacing: float = 8.0
    position: float = HALF_LENGTH / 2

    def __post_init__(self) -> None:
        check_integer("rows", self.rows, 1, 64)
        check_integer("columns", self.columns, 1, 64)
        check_number("spacing", self.spacing, 1, _MAX_SPAN)
        check_number("position", self.position, -_MAX_SPAN / 2, _MAX_SPAN / 2)
        span = self.spacing * (max(self.rows, self.columns) - 1)
        check_number("the grid's longer side in mm", span, 0, _MAX_SPAN)

    def _contacts(self) -> Contacts:
        z, x = self.position + _line(self.rows, self.spacing), _line(self.columns, self.spacing)
        return Contacts(z, x, length=1.0, width=1.0)

    def _channels(self, potentials: Floats) -> Floats:
        return potentials

    def _names(self) -> list[str]:
        return [f"R{row + 1}C{column + 1}" for row, column in np.ndindex(self.rows, self.columns)]


def _line(count: int, spacing: float) -> Floats:
    return (np.arange(count, dtype=np.float64) - (count - 1) / 2) * spacing
