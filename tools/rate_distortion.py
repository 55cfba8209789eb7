"""Draws docs/rate-distortion.svg: our modes and the installed peers on some recordings."""

import argparse
import sys
from pathlib import Path

from emgcodec import bench
from emgcodec.report.curves import rate_distortion

_WIDTH, _HEIGHT, _MARGIN = 800, 440, 14


def picture(benchmark: bench.Benchmark) -> str:
    """On a card of its own, so that it reads the same on light and dark pages."""
    title = f"Waveform error (PRD, %), mean of {len(benchmark.files)} recordings"
    # Spectral keeps no waveform, so its PRD says nothing.
    results = [result for result in benchmark.results if result.name != "spectral"]
    chart = rate_distortion(results, title=title, size=(_WIDTH, _HEIGHT))
    width, height = _WIDTH + 2 * _MARGIN, _HEIGHT + 2 * _MARGIN
    inner = chart.svg(f' x="{_MARGIN}" y="{_MARGIN}" width="{_WIDTH}" height="{_HEIGHT}"')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" color="#1d232b">'
        f'<rect x=".5" y=".5" width="{width - 1}" height="{height - 1}" rx="8" fill="#fff" '
        f'stroke="#d0d7de"/>{inner}</svg>\n'
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.rate_distortion", description=__doc__)
    parser.add_argument("recordings", type=Path, help="a folder, such as the corpus's paper/")
    parser.add_argument("output", type=Path, help="the SVG file to write")
    arguments = parser.parse_args()
    benchmark = bench.run(arguments.recordings)
    for each in benchmark.skipped:
        print(f"left out {each.name}: {each.reason}", file=sys.stderr)
    arguments.output.write_text(picture(benchmark), encoding="utf-8")


if __name__ == "__main__":
    main()
