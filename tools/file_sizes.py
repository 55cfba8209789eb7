"""Prints the lossless size of sample files over that of xz -9, after checking their round trip."""

import argparse
import json
import lzma
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from emgcodec.codecs.modes import parse_mode
from emgcodec.jobs import decoding, encoding

# Formats whose samples usually lie in the file as they are.
_PLAIN = {"edf", "bdf", "wfdb", "wav", "c3d", "acq", "text"}


class Sizes(NamedTuple):
    name: str
    ours: int
    xz: int

    @property
    def kind(self) -> str:
        folder = self.name.partition("/")[0]
        return "text" if folder.endswith(("_csv", "_txt")) else folder


def measure(samples: Path) -> Iterator[Sizes]:
    for entry in json.loads((samples / "manifest.json").read_text(encoding="utf-8"))["files"]:
        path = samples / entry["file"]
        files = [path, *(path.parent / Path(name).name for name in entry["companions"])]
        with tempfile.TemporaryDirectory() as folder:
            coded = Path(folder) / f"{path.name}.emgc"
            encoding.encode_file(path, coded, encoding.Options(parse_mode("lossless")))
            decoding.decode_file(coded, None, decoding.Excerpt())
            for original in files:
                if (Path(folder) / original.name).read_bytes() != original.read_bytes():
                    raise SystemExit(f"{original} did not come back")
            joined = b"".join(original.read_bytes() for original in files)
            yield Sizes(entry["file"], coded.stat().st_size, len(lzma.compress(joined, preset=9)))


def plain_ratio(measured: list[Sizes]) -> float:
    return geometric_mean(each.ours / each.xz for each in measured if each.kind in _PLAIN)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.file_sizes", description=__doc__)
    parser.add_argument("samples", type=Path, help="the folder with the samples' manifest.json")
    measured, kinds = list(measure(parser.parse_args().samples)), defaultdict(list)
    for each in measured:
        kinds[each.kind].append(each.ours / each.xz)
    for kind, ratios in kinds.items():
        print(f"{kind:<6}{len(ratios):>3} files{geometric_mean(ratios):>7.2f}")
    print(f"{', '.join(sorted(_PLAIN))} together: {plain_ratio(measured):.2f}")


if __name__ == "__main__":
    main()
