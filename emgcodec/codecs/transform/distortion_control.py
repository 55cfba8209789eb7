"""`prd` and `rms-error`: the smallest payload that keeps each channel within its bound."""

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs import predictive
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.modes import EFFORTS, Settings
from emgcodec.codecs.predictive import plans, rms_quantiser
from emgcodec.codecs.predictive.plans import Plan
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import (
    channel_weights,
    common_windows,
    klt,
    mode_decision,
    payload,
    single_channel,
)
from emgcodec.codecs.transform.payload import Channel, Mixture


def encode(block: NDArray[Any], settings: Settings) -> Coded:
    targets = list(map(Target, block))
    for target, value in zip(targets, settings.values, strict=True):
        (target.allow_prd if settings.name == "prd" else target.allow_rms)(value)
    return _BlockEncoder(block, targets, settings.effort).smallest()


class _BlockEncoder:
    def __init__(self, block: NDArray[Any], targets: Sequence[Target], effort: str) -> None:
        self.block, self.targets, self.effort = block, targets, effort
        self.length = block.shape[1]
        self.job = _core.TransformJob(self.length, EFFORTS.index(effort))
        self._plans: dict[int, Plan] = {}

    def smallest(self) -> Coded:
        best = self._transformed()
        bits = 8 * len(best.payload) / self.block.size
        if best.coder == Coder.TRANSFORM and mode_decision.prediction_may_win(
            self.block, bits, self.effort
        ):
            best = min(best, self._predicted(range(len(self.block))), key=Coded.size)
        if mode_decision.lossless_may_win(self.targets):
            best = min(
                Coded(Coder.PREDICTIVE, predictive.encode(self.block, self.effort)),
                best,
                key=Coded.size,
            )
        return best

    def _plan(self, index: int) -> Plan:
        if index not in self._plans:
            self._plans[index] = rms_quantiser.plan(self.targets[index], self.effort)
        return self._plans[index]

    def _predicted(self, indices: Sequence[int]) -> Coded:
        return Coded(Coder.PREDICTIVE, plans.pack([self._plan(i) for i in indices], self.effort))

    def _transformed(self) -> Coded:
        """Channels that stay None are handed over."""
        channels: list[Channel | None] = [None] * len(self.targets)
        mixtures: list[Mixture] = []
        wanted = []
        for index, target in enumerate(self.targets):
            if target.energy <= target.allowed:
                channels[index] = Channel(target.offset_bytes)
            elif mode_decision.can_transform(target):
                wanted.append(index)
        for members in klt.clusters(wanted):
            mixture, coded = self._code_cluster(members, len(mixtures) + 1)
            mixtures += [mixture] if mixture else []
            for index, channel in zip(members, coded, strict=True):
                channels[index] = channel

        handed = [index for index, channel in enumerate(channels) if channel is None]
        predicted = self._predicted(handed) if handed else Coded(Coder.PREDICTIVE, b"")
        if len(handed) == len(channels):
            return predicted
        return Coded(
            Coder.TRANSFORM,
            payload.pack(self.job, self.length, channels, mixtures, predicted.payload),
        )

    def _code_cluster(
        self, members: Sequence[int], number: int
    ) -> tuple[Mixture | None, Sequence[Channel | None]]:
        together, is_clear = None, False
        if len(members) > 1:
            targets = [self.targets[index] for index in members]
            units = [math.sqrt(target.allowed / target.count) for target in targets]
            is_quick = self.effort != "best" and common_windows.suits(targets)
            kind = common_windows.Ensemble if is_quick else klt.Ensemble
            ensemble = kind(self.job, targets, units, self.effort)
            may_pay, is_clear = mode_decision.mixing_pays(
                ensemble.saving(), len(members), self.effort
            )
            if may_pay and self.effort == "best":
                ensemble.emphasise(self._best_emphasis(targets, units))
            together = channel_weights.code(ensemble, number) if may_pay else None
        if together and is_clear:
            return together
        apart = [self._code_alone(index) for index in members]
        if together and _mixed_bits(together) < sum(bits for _, bits in apart):
            return together
        return None, [channel for channel, _ in apart]

    def _best_emphasis(self, targets: Sequence[Target], units: Sequence[float]) -> float:
        job = _core.TransformJob(self.length, EFFORTS.index("normal"))

        def bits(emphasis: float) -> float:
            trial = klt.Ensemble(job, targets, units, "normal")
            trial.emphasise(emphasis)
            coded = channel_weights.code(trial, 1)
            return _mixed_bits(coded) if coded else math.inf

        return min(klt.EMPHASES, key=bits)

    def _code_alone(self, index: int) -> tuple[Channel | None, float]:
        """The channel, or None if it is better handed over, and its bits."""
        channel = single_channel.code(self.job, self.targets[index], self.effort)
        if channel and channel.own:
            bits = _own_bits([channel])
            if len(self.block) == 1 or not mode_decision.prediction_may_win(
                self.block[index : index + 1], bits / self.length, self.effort
            ):
                return channel, bits
            bits = 8 * len(payload.pack(self.job, self.length, [channel]))
        predicted = 8 * self._predicted([index]).size()
        return (channel, bits) if channel and bits <= predicted else (None, predicted)


def _own_bits(channels: Sequence[Channel]) -> float:
    return sum(channel.own.bits + payload.LAYOUT_BITS for channel in channels if channel.own)


def _mixed_bits(coded: tuple[Mixture, list[Channel]]) -> float:
    return coded[0].bits() + _own_bits(coded[1])
