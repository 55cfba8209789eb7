"""The codecs that ours are measured against."""

from collections.abc import Callable, Sequence
from functools import partial

from emgcodec.bench.codec import Codec
from emgcodec.bench.peers import adpcm, lossless, lossy, wavelet

# The PRD in percent that each setting of a lossy peer aims at.
_AIMS = (1, 2, 5, 10, 20, 40)

Variants = Callable[[], Sequence[Codec]]


def _swept(name: str, make: Callable[[float], Sequence[Codec]]) -> dict[str, Variants]:
    return {f"{name}:{aim}": partial(make, aim) for aim in _AIMS}


# Each setting of a family has variants that arrange the samples differently. The smallest is used.
PEERS: dict[str, dict[str, Variants]] = {
    "flac": {"flac": lossless.flac},
    "wavpack": {"wavpack": lossless.wavpack},
    "pcodec": {"pcodec": lossless.pcodec},
    "zstd": {"zstd": lossless.zstd},
    "xz": {"xz": lossless.xz},
    "sz3": _swept("sz3", lossy.sz3),
    "rounded-flac": _swept("rounded-flac", partial(lossy.rounded, lossless.flac)),
    "rounded-pcodec": _swept("rounded-pcodec", partial(lossy.rounded, lossless.pcodec)),
    "wavelet": _swept("wavelet", wavelet.variants),
    "adpcm": {"adpcm": lambda: [Codec("adpcm", adpcm.encode, adpcm.decode)]},
}
