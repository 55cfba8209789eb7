"""Rate control for `prd` and `rms-error`: the smallest payload within each channel's bound."""

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.codecs import predictive
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.modes import EFFORTS, Settings
from emgcodec.codecs.predictive import chains, rms_quantiser
from emgcodec.codecs.predictive.chains import MapChain
from emgcodec.codecs.target import Target
from emgcodec.codecs.transform import (
    channel_weights,
    common_windows,
    klt,
    mode_decision,
    payload,
    single_channel,
)
from emgcodec.codecs.transform.payload import ChannelFields, KltCluster


def encode_to_distortion(block: NDArray[Any], settings: Settings) -> Coded:
    """Code a block so that every channel's error is just under its bound."""
    targets = [Target(samples, settings.gaps_of(index)) for index, samples in enumerate(block)]
    for target, value in zip(targets, settings.values, strict=True):
        (target.allow_prd if settings.name == "prd" else target.allow_rms)(value)
    return _BlockEncoder(block, targets, settings.effort).smallest()


class _BlockEncoder:
    """Makes one block's mode decisions: KLT or not, and transform or predictive coder."""

    def __init__(self, block: NDArray[Any], targets: Sequence[Target], effort: str) -> None:
        self.block, self.targets, self.effort = block, targets, effort
        self.length = block.shape[1]
        self.job = _core.TransformJob(self.length, EFFORTS.index(effort))
        self._chains: dict[int, MapChain] = {}

    def smallest(self) -> Coded:
        """Return the smallest of the transform, near-lossless and lossless codings worth trying."""
        best = self._transformed()
        bits = 8 * len(best.payload) / self.block.size
        if best.coder == Coder.TRANSFORM and mode_decision.prediction_may_win(
            self.block, bits, self.effort
        ):
            best = min(best, self._predicted(range(len(self.block))), key=Coded.size)
        if mode_decision.lossless_may_win(self.targets):
            exact = Coded(Coder.PREDICTIVE, predictive.encode(self.block, self.effort))
            best = min(exact, best, key=Coded.size)
        return best

    def _chain(self, index: int) -> MapChain:
        if index not in self._chains:
            self._chains[index] = rms_quantiser.choose(self.targets[index], self.effort)
        return self._chains[index]

    def _predicted(self, indices: Sequence[int]) -> Coded:
        return Coded(Coder.PREDICTIVE, chains.pack([self._chain(i) for i in indices], self.effort))

    def _transformed(self) -> Coded:
        """Code with the transform. Channels that it does not suit fall back to prediction."""
        channels: list[ChannelFields | None] = [None] * len(self.targets)
        clusters: list[KltCluster] = []
        wanted = []
        for index, target in enumerate(self.targets):
            if target.energy <= target.allowed:
                channels[index] = ChannelFields(target.offset_bytes)
            elif mode_decision.can_transform(target):
                wanted.append(index)
        for members in klt.split_evenly(wanted):
            cluster, coded = self._code_cluster(members, len(clusters) + 1)
            clusters += [cluster] if cluster else []
            for index, channel in zip(members, coded, strict=True):
                channels[index] = channel

        fallbacks = [index for index, channel in enumerate(channels) if channel is None]
        predicted = self._predicted(fallbacks) if fallbacks else Coded(Coder.PREDICTIVE, b"")
        if len(fallbacks) == len(channels):
            return predicted
        packed = payload.pack(self.job, self.length, channels, clusters, predicted.payload)
        return Coded(Coder.TRANSFORM, packed)

    def _code_cluster(
        self, members: Sequence[int], number: int
    ) -> tuple[KltCluster | None, Sequence[ChannelFields | None]]:
        """Code the `members` through a KLT or each alone, whichever takes fewer bits."""
        together, is_clear = None, False
        if len(members) > 1:
            targets = [self.targets[index] for index in members]
            units = [math.sqrt(target.allowed / target.count) for target in targets]
            is_quick = self.effort != "best" and common_windows.is_suitable(targets)
            kind = common_windows.CommonWindowKlt if is_quick else klt.Klt
            transform = kind(self.job, targets, units, self.effort)
            may_pay, is_clear = mode_decision.mixing_pays(
                transform.saving(), len(members), self.effort
            )
            if may_pay and self.effort == "best":
                transform.emphasise(self._best_emphasis(targets, units))
            together = channel_weights.code(transform, number) if may_pay else None
        if together and is_clear:
            return together
        apart = [self._code_alone(index) for index in members]
        if together and _mixed_bits(together) < sum(bits for _, bits in apart):
            return together
        return None, [channel for channel, _ in apart]

    def _best_emphasis(self, targets: Sequence[Target], units: Sequence[float]) -> float:
        """Return the pre-emphasis whose axes take the fewest bits, by coding with each."""
        job = _core.TransformJob(self.length, EFFORTS.index("normal"))

        def bits(emphasis: float) -> float:
            trial = klt.Klt(job, targets, units, "normal")
            trial.emphasise(emphasis)
            coded = channel_weights.code(trial, 1)
            return _mixed_bits(coded) if coded else math.inf

        return min(klt.EMPHASES, key=bits)

    def _code_alone(self, index: int) -> tuple[ChannelFields | None, float]:
        """Return the channel, or None if prediction codes it smaller, and its bits."""
        channel = single_channel.code(self.job, self.targets[index], self.effort)
        if channel and channel.own:
            bits = payload.component_bits([channel.own])
            if len(self.block) == 1 or not mode_decision.prediction_may_win(
                self.block[index : index + 1], bits / self.length, self.effort
            ):
                return channel, bits
            bits = 8 * len(payload.pack(self.job, self.length, [channel]))
        predicted = 8 * self._predicted([index]).size()
        return (channel, bits) if channel and bits <= predicted else (None, predicted)


def _mixed_bits(coded: tuple[KltCluster, list[ChannelFields]]) -> float:
    return coded[0].bits() + payload.component_bits(channel.own for channel in coded[1])
