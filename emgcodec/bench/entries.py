"""Lists the contestants of a benchmark: our modes, the peers and the user's own codecs."""

import importlib
import importlib.util
import io
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from emgcodec import api
from emgcodec.bench.codec import Codec, Samples
from emgcodec.bench.inputs import ChannelGroup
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
_SLOW_PEERS = ("zstd", "xz")  # their variant is chosen on a few channels, to save time
_TUNING_SAMPLES = 1 << 17
_WARM_UP = 320  # samples; the first call of a mode pays for loading it


class Contestant(NamedTuple):
    """A codec at one setting. `prepare` makes it for a group, from its first segment, untimed.

    `whole_windows` marks a codec that bounds the error in windows counted from each segment's
    start. Its segments must then start where the recording's windows do.
    """

    name: str
    kind: str
    prepare: Callable[[ChannelGroup, Samples], Codec]
    whole_windows: bool = False


def sweep(fine: bool = False) -> list[str]:
    """Return the default modes. None has a unit, so each means the same for any file."""
    prds = [f"prd:{prd}" for prd in (_FINE_PRDS if fine else _PRDS)]
    faithful = _FINE_FAITHFUL if fine else _FAITHFUL
    return ["lossless", *faithful, *prds, *_FIXED_RATES, "spectral"]


def ours(modes: Iterable[str], effort: str) -> list[Contestant]:
    check_effort(effort)
    parsed = dict.fromkeys(map(parse_mode, modes))
    return [
        Contestant(str(mode), OURS, partial(_our_codec, mode, effort), mode.name == "faithful")
        for mode in parsed
    ]


def peers(families: Iterable[str]) -> tuple[list[Contestant], list[Skipped]]:
    """Return the contestants whose libraries are installed, and the families that are missing."""
    entries, missing = [], []
    for family in dict.fromkeys(families):
        if family not in PEERS:
            raise InputError(f"unknown peer {family!r}; the peers are {', '.join(PEERS)}")
        try:
            for name, variants in PEERS[family].items():
                entries.append(Contestant(name, PEER, partial(_smallest, variants())))
        except UnsupportedError as error:
            missing.append(Skipped(family, PEER, "missing", str(error)))
    return entries, missing


def custom(codec: Codec) -> Contestant:
    if not isinstance(codec, Codec):
        raise InputError(f"codecs must be Codec(name, encode, decode), not {type(codec).__name__}")
    return Contestant(codec.name, CUSTOM, lambda group, x: codec)


def _our_codec(mode: Mode, effort: str, group: ChannelGroup, x: Samples) -> Codec:
    """Return a codec like `emgcodec.encode`, which converts a bound's unit for each channel."""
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


def _smallest(variants: Sequence[Codec], group: ChannelGroup, x: Samples) -> Codec:
    """Return the variant of a peer that codes `x` in the fewest bytes."""
    if len(variants) == 1:
        return variants[0]
    # Use fewer channels and not a shorter stretch, since recordings often begin at rest.
    sample = x[:, :: 1 + x.size // _TUNING_SAMPLES] if variants[0].name in _SLOW_PEERS else x
    return min(variants, key=lambda codec: len(codec.encode(sample, group.fs)))


def load_codecs(text: str) -> list[Codec]:
    """Load ``module``, ``file.py``, or either with ``:name``.

    What is named is a `Codec`, a list of them, or anything with `encode` and `decode`.
    """
    place, colon, name = text.rpartition(":")
    if not (colon and name.isidentifier()):
        place, name = text, ""
    try:
        module = _import(place)
        found: Any = getattr(module, name) if name else module
        found = found() if isinstance(found, type) else found
    except (Exception, SystemExit) as error:
        raise InputError(f"--codec {text}: {type(error).__name__}: {error}") from error
    codecs = list(found) if isinstance(found, list | tuple) else [found]
    if codecs and all(isinstance(each, Codec) for each in codecs):
        return codecs
    if isinstance(found, str) or not (hasattr(found, "encode") and hasattr(found, "decode")):
        raise InputError(
            f"--codec {text} is not a Codec or a list of them, and has no encode and decode"
        )
    return [Codec(name or module.__name__, found.encode, found.decode)]


def _import(place: str) -> ModuleType:
    path = Path(place)
    is_file = path.suffix == ".py"
    # The folder goes last, so that no file of the user's hides an installed library.
    sys.path.append(str(path.resolve().parent if is_file else Path.cwd()))
    importlib.invalidate_caches()
    spec = importlib.util.spec_from_file_location(path.stem, path) if is_file else None
    if not (spec and spec.loader):
        return importlib.import_module(place)
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(path.stem, module)
    spec.loader.exec_module(module)
    return module
