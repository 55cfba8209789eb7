"""How a channel will be coded, and the payload that several such plans make."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import sized, varint
from emgcodec.codecs import patches
from emgcodec.codecs.modes import EFFORTS

# A sample can take 10 bytes, a channel's model 600, and the core shares room evenly among streams.
_WORST_SAMPLE_BYTES = 12
_WORST_CHANNEL_BYTES = 32 * 1024
_PLANE_OVERHEAD_BITS = 120


class Stage(IntEnum):
    PLANE = 0
    CONSTANT = 1
    COPY = 2
    RAW = 3
    PATCHED = 4
    SCALED = 5
    SUMMED = 6
    SPLIT = 7
    GRID = 8
    RANKED = 9
    MANTISSAS = 10
    SIGNED_ZEROS = 11
    WIDENED = 12

    @property
    def byte(self) -> bytes:
        return bytes([self])


class Plan(NamedTuple):
    """Stages, outermost first, and the plane that the innermost needs, if any."""

    stages: bytes
    plane: NDArray[Any] | None = None

    def inside(self, stage: Stage, *fields: bytes) -> "Plan":
        return Plan(b"".join([stage.byte, *fields, self.stages]), self.plane)

    def rough_bits(self) -> float:
        """Good enough to rank plans for the same samples."""
        bits = 8.0 * len(self.stages)
        if self.plane is not None:
            changes = np.abs(np.diff(self.plane.astype(np.float32)))
            bits += _PLANE_OVERHEAD_BITS + float(np.log2(1 + 4 * changes).sum(dtype=np.float64))
        return bits


def plane(samples: NDArray[Any]) -> Plan:
    """For integers that fit in 32 bits."""
    return Plan(Stage.PLANE.byte, samples)


def constant(samples: NDArray[Any]) -> Plan:
    return Plan(Stage.CONSTANT.byte + patches.sample_bytes(samples[:1]))


def patched(plan: Plan, samples: NDArray[Any], mask: NDArray[np.bool_]) -> Plan:
    return plan.inside(Stage.PATCHED, patches.pack(samples, mask)) if mask.any() else plan


def filled(samples: NDArray[Any], mask: NDArray[np.bool_]) -> NDArray[Any]:
    """Where `mask` is set, repeat the sample before: the cheapest thing to code under a patch."""
    if not mask.any():
        return samples
    sources = np.where(mask, mask.argmin(), np.arange(len(samples)))
    return np.asarray(samples[np.maximum.accumulate(sources)])


def cheapest(candidates: Iterable[Plan | None]) -> Plan:
    possible = [plan for plan in candidates if plan is not None]
    return possible[0] if len(possible) == 1 else min(possible, key=Plan.rough_bits)


def pack(plans: Sequence[Plan], effort: str) -> bytes:
    planes = [plan.plane for plan in plans if plan.plane is not None]
    all_plain = all(plan.stages == Stage.PLANE.byte for plan in plans)
    head = (
        varint(0)
        if all_plain
        else sized(b"".join(plan.stages for plan in plans)) + varint(len(planes))
    )
    if not planes:
        return head
    stacked = np.empty((len(planes), len(planes[0])), np.int32)
    for row, samples in zip(stacked, planes, strict=True):
        row[:] = samples
    room = _WORST_SAMPLE_BYTES * stacked.size + _WORST_CHANNEL_BYTES * len(planes)
    return head + _core.predictive_encode(stacked, EFFORTS.index(effort), room)
