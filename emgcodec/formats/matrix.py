"""Channels side by side, for the formats that have one rate and one length."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.recording import Channel

_LARGEST_EXACT_FLOAT = 2**53


def shared_rate(channels: Sequence[Channel], format_name: str) -> float:
    """Return the one rate of channels that can be the columns of a table."""
    if not channels:
        raise InputError(f"there are no channels to write as {format_name}")
    rates = sorted({channel.fs for channel in channels})
    if len(rates) > 1:
        listed = ", ".join(f"{rate:.10g}" for rate in rates)
        raise InputError(
            f"{format_name} has one rate but the channels have {listed} Hz; "
            "pick those of one rate with --channels, or write .edf"
        )
    if len({len(channel.samples) for channel in channels}) > 1:
        raise InputError(f"{format_name} needs channels of one length; pick some with --channels")
    return rates[0]


def is_scaled(channel: Channel) -> bool:
    return channel.gain != 1 or channel.offset != 0


def physical_values(channel: Channel) -> NDArray[Any]:
    """The channel in its unit, in its own type where that needs no arithmetic."""
    return channel.physical() if is_scaled(channel) else channel.samples


def stack(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return (samples, channels) in a type that holds every value."""
    matrix = np.column_stack(columns)
    if matrix.dtype.kind == "f" and matrix.size:
        for column in columns:
            if column.dtype.kind in "iu" and (
                max(int(column.max()), -int(column.min())) > _LARGEST_EXACT_FLOAT
            ):
                raise InputError(
                    "no one type holds these channels exactly; pick some with --channels, "
                    "or write .csv"
                )
    return matrix
