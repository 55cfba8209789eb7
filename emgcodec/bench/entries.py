"""Who takes part: our modes, the peers and the user's codecs."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from emgcodec import api
from emgcodec.bench.codec import Codec, Samples
from emgcodec.bench.inputs import Group
from emgcodec.bench.peers import PEERS
from emgcodec.bench.results import Skipped
from emgcodec.codecs.modes import Mode, check_effort, parse_mode
from emgcodec.container import ChannelSpec, ContainerWriter, Header
from emgcodec.errors import InputError, UnsupportedError
from emgcodec.jobs import bounds

OURS, PEER, CUSTOM = "emgcodec", "peer", "custom"

_PRDS = (1, 2, 5, 10, 20, 40)
_FINE_PRDS = (0.2, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 30, 40, 50)
_FAITHFUL = ("faithful:5", "faithful", "faithful:20")
_FINE_FAITHFUL = ("faithful:2", *_FAITHFUL, "faithful:30")
_FIXED_RATES = ("acelp:20", "acelp:15", "acelp", "acelp:5")
_SLOW_PEERS = ("zstd", "xz")  # they take channels one by one, so a few can choose for all
_TUNING_SAMPLES = 1 << 17
_WARM_UP = 320  # samples; the first call of a mode pays for loading it


class Entry(NamedTuple):
    """`prepare` is given a group and its first segment, and is not timed.

    An entry with `whole_windows` bounds the error of windows counted from each segment's start, so
    its segments must start where the recording's windows do.
    """

    name: str
    kind: str
    prepare: Callable[[Group, Samples], Codec]
    whole_windows: bool = False


def sweep(fine: bool = False) -> list[str]:
    """The default modes. None has a unit, so each means the same for any file."""
    prds = [f"prd:{prd}" for prd in (_FINE_PRDS if fine else _PRDS)]
    faithful = _FINE_FAITHFUL if fine else _FAITHFUL
    return ["lossless", *faithful, *prds, *_FIXED_RATES, "spectral"]


def ours(modes: Iterable[str], effort: str) -> list[Entry]:
    check_effort(effort)
    parsed = dict.fromkeys(map(parse_mode, modes))
    return [
        Entry(str(mode), OURS, partial(_our_codec, mode, effort), mode.name == "faithful")
        for mode in parsed
    ]


def peers(families: Iterable[str]) -> tuple[list[Entry], list[Skipped]]:
    """Those that are installed, and those that are missing."""
    entries, missing = [], []
    for family in dict.fromkeys(families):
        if family not in PEERS:
            raise InputError(f"unknown peer {family!r}; the peers are {', '.join(PEERS)}")
        try:
            for name, variants in PEERS[family].items():
                entries.append(Entry(name, PEER, partial(_smallest, variants())))
        except UnsupportedError as error:
            missing.append(Skipped(family, PEER, "missing", str(error)))
    return entries, missing


def custom(codec: Codec) -> Entry:
    if not isinstance(codec, Codec):
        raise InputError(f"codecs must be Codec(name, encode, decode), not {type(codec).__name__}")
    return Entry(codec.name, CUSTOM, lambda group, x: codec)


def _our_codec(mode: Mode, effort: str, group: Group, x: Samples) -> Codec:
    """As `emgcodec.encode`, but a bound with a unit becomes each channel's own."""
    modes = [
        bounds.in_samples(mode, c.name, c, None, group.subject.is_text) for c in group.channels
    ]

    def encode(x: Samples, fs: float) -> bytes:
        specs = tuple(
            ChannelSpec("", fs, x.dtype, each, length=len(x)) for each in modes[: x.shape[1]]
        )
        stream = io.BytesIO()
        with ContainerWriter(stream, Header(specs), effort, 1, background=False) as writer:
            writer.write_columns(x)
        return stream.getvalue()

    api.decode(encode(x[:_WARM_UP, :1], group.fs), threads=1)
    return Codec(str(mode), encode, partial(api.decode, threads=1))


def _smallest(variants: Sequence[Codec], group: Group, x: Samples) -> Codec:
    if len(variants) == 1:
        return variants[0]
    # A shorter stretch misleads: recordings often begin at rest.
    sample = x[:, :: 1 + x.size // _TUNING_SAMPLES] if variants[0].name in _SLOW_PEERS else x
    return min(variants, key=lambda codec: len(codec.encode(sample, group.fs)))
