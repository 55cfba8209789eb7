"""Prints whole-file sizes on the corpus as ratios to the peers' in its peers.json."""

import argparse
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import emgcodec
from emgcodec.codecs.modes import EFFORTS

GROUPS = ("surface", "hd", "needle")


class Entry(NamedTuple):
    name: str
    samples: NDArray[Any]
    fs: float
    peers: dict[str, Any]

    @property
    def group(self) -> str:
        folder = self.name.partition("/")[0]
        return folder if folder in GROUPS else "surface"

    def bits(self, mode: str, effort: str = "normal") -> float:
        return 8 * len(emgcodec.encode(self.samples, self.fs, mode, effort)) / self.samples.size


def entries(corpus: Path, kind: str) -> Iterator[Entry]:
    """The recordings for which peers.json has `kind`: "lossless" or "lossy"."""
    for name, peers in json.loads((corpus / "peers.json").read_text()).items():
        if kind in peers:
            with np.load(corpus / name) as archive:
                yield Entry(name, archive["samples"], float(archive["fs"]), peers)


def by_group(listed: Iterator[Entry], ratio: Callable[[Entry], float]) -> dict[str, float]:
    ratios = defaultdict(list)
    for entry in listed:
        ratios[entry.group].append(ratio(entry))
    return {group: geometric_mean(ratios[group]) for group in GROUPS}


def lossless_ratios(corpus: Path, effort: str, peer: str = "flac") -> dict[str, float]:
    return by_group(
        entries(corpus, "lossless"),
        lambda entry: entry.bits("lossless", effort) / entry.peers["lossless"][peer],
    )


def lossy_ratios(corpus: Path, effort: str) -> dict[str, float]:
    """Over the best lossy peer, at the error that the peers were given."""
    return by_group(
        entries(corpus, "lossy"),
        lambda entry: (
            entry.bits(f"rms-error:{entry.peers['rms_error']}", effort)
            / min(entry.peers["lossy"].values())
        ),
    )


def _print_row(title: str, ratios: dict[str, float]) -> None:
    print(f"{title:<40}" + "".join(f"{ratios[group]:>9.3f}" for group in GROUPS))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.corpus_sizes", description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder with peers.json")
    corpus = parser.parse_args().corpus
    print(" " * 40 + "".join(f"{group:>9}" for group in GROUPS))
    for effort in EFFORTS:
        _print_row(f"lossless, {effort} / flac", lossless_ratios(corpus, effort))
    for peer in ("wavpack", "als", "pcodec", "xz"):
        _print_row(f"lossless, normal / {peer}", lossless_ratios(corpus, "normal", peer))
    for effort in EFFORTS:
        _print_row(f"rms-error, {effort} / the best peer", lossy_ratios(corpus, effort))


if __name__ == "__main__":
    main()
