"""Seeded signals, and what a fixture is."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec import simulate

FS = 1024


class Fixture(NamedTuple):
    name: str  # within tests/frozen
    make: Callable[[], bytes]
    error: type[Exception] | None = None  # with which it must be refused


def from_tests(name: str) -> Any:
    """A module of the tests, which have writers for foreign files and carry no types."""
    return import_module(f"tests.{name}")


def emg(length: int, channels: int = 1) -> NDArray[np.float64]:
    """Unrelated channels in 12-bit counts, as (samples, channels)."""
    muscle = _muscle()
    return np.column_stack([np.roll(muscle, -3001 * c)[:length] for c in range(channels)])


def grid(length: int, channels: int) -> NDArray[np.int16]:
    """Neighbouring electrodes."""
    return _grid()[:length, :channels]


def noise(*shape: int) -> NDArray[np.float64]:
    return np.random.default_rng(shape).normal(size=shape)


@cache
def _muscle() -> NDArray[np.float64]:
    return simulate.emg(duration=26, fs=FS).channels[0].samples.astype(np.float64)


@cache
def _grid() -> NDArray[np.int16]:
    made = simulate.emg(duration=2, fs=FS, electrodes=simulate.Grid(6, 3), noise=2)
    return np.column_stack([channel.samples for channel in made.channels]).astype(np.int16)
