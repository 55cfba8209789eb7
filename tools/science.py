"""Prints what each lossy mode does to the measures of EMG research, on the real recordings."""

import argparse
import sys
from importlib import import_module
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from numpy.typing import NDArray

import emgcodec
from tools.freeze.common import from_tests

MODES = ("faithful:5", "faithful", "faithful:20", "prd:1", "prd:5", "acelp")
NEEDLE_RATE, EVOKED_RATE = 23437.5, 5000

Samples = NDArray[Any]
Figures = dict[str, float]


def bipolar(shared: Path, mode: str) -> Figures:
    """The first minute of up to four channels of each dynamic recording; onsets on all of one."""
    fidelity = _measures(shared, "fidelity")
    sizes, errors, features, shifts, samples = [], [], [], [], 0
    for path in sorted(shared.glob("corpus/dynamic/*.npz")):
        whole, fs = _load(path)
        x = whole[:60000, :4]
        y, size = _round_trip(x, fs, mode)
        sizes.append((size, _round_trip(x, fs, "prd:5")[1]))
        errors.append([*fidelity.epoch_errors(x, y, fs), fidelity.window_prd(x, y, fs).max()])
        features.append(_gesture_feature_error(x, y, fs))
        samples += x.size
        if path.stem in fidelity.BURSTY:
            decoded = _round_trip(whole[:, 0], fs, mode)[0]
            shifts += list(fidelity.onset_shifts(whole[:, 0].astype(float), decoded))
    ours, theirs = np.sum(sizes, axis=0)
    return {
        "bits": 8 * ours / samples,
        "total over prd:5": ours / theirs,
        "mean over prd:5": geometric_mean(size / other for size, other in sizes),
        **dict(zip(("RMS", "MNF", "MDF", "window"), np.max(errors, axis=0), strict=True)),
        "gesture features": max(features),
        "onsets": len(shifts),
        "moved": int(np.sum(np.abs(shifts) > 10)),
    }


def grid(shared: Path, mode: str, blind: bool = True) -> Figures:
    x, fs = _load(shared / "corpus/hd/openhdemg_vl.npz")
    y, size = _round_trip(x, fs, mode)
    found = _measures(shared, "decompose").agreement(x, y, fs, blind=blind)
    figures = {"bits": 8 * size / x.size, "agreement": np.mean(found["guided_roa"])}
    return figures | {"units": found["units"], "found blind": found.get("recovered", np.nan)}


def needle(mode: str) -> Figures:
    """Simulated needle EMG that ends in a second of saturation."""
    x = from_tests("signals").needle()
    x[-round(NEEDLE_RATE) :] = np.iinfo(x.dtype).max
    y, size = _round_trip(x, NEEDLE_RATE, mode)
    # A potential is taken to fill the 5 ms around each peak of over 800 counts.
    pieces = [each[: -round(NEEDLE_RATE) - 1].astype(float) for each in (x, y)]
    peaks = import_module("scipy.signal").find_peaks(np.abs(pieces[0]), 800, distance=200)[0]
    spans = [slice(max(peak - 60, 0), peak + 60) for peak in peaks]
    return {
        "over lossless": size / _round_trip(x, NEEDLE_RATE, "lossless")[1],
        "peak to peak": _worst_amplitude_error(pieces[0], pieces[1], spans),
    }


def evoked(mode: str) -> Figures:
    """Simulated evoked potentials of 50 to 4,000 uV on 100 uV of hum, 15 to 50 ms after stimuli."""
    x, stimuli = from_tests("signals").evoked(fs=EVOKED_RATE)
    y, size = _round_trip(x, EVOKED_RATE, mode)
    spans = [slice(stimulus + 75, stimulus + 250) for stimulus in stimuli]
    before = np.mean([(x - y)[stimulus - 25 : stimulus] ** 2 for stimulus in stimuli])
    earlier = np.mean([(x - y)[stimulus - 2500 : stimulus - 1500] ** 2 for stimulus in stimuli])
    return {
        "bits": 8 * size / x.size,
        "peak to peak": _worst_amplitude_error(x, y, spans),
        "error in the 5 ms before": np.sqrt(before / earlier) if earlier else 0,
    }


def _measures(shared: Path, name: str) -> Any:
    """The definitions of the measures are kept with the recordings."""
    if (folder := str(shared / "measures")) not in sys.path:
        sys.path.append(folder)
    return import_module(name)


def _load(path: Path) -> tuple[Samples, float]:
    with np.load(path) as archive:
        return archive["samples"], float(archive["fs"])


def _round_trip(x: Samples, fs: float, mode: str) -> tuple[Samples, int]:
    data = emgcodec.encode(x, fs, mode)
    return emgcodec.decode(data).astype(float), len(data)


def _worst_amplitude_error(x: Samples, y: Samples, spans: list[slice]) -> float:
    return float(max(100 * abs(np.ptp(y[span]) / np.ptp(x[span]) - 1) for span in spans))


def _gesture_feature_error(x: Samples, y: Samples, fs: float) -> float:
    """The larger median error, in percent, of mean absolute value and waveform length in 200 ms."""
    length, features = round(fs / 5), []
    for each in (x.astype(float), y):
        windows = each[: len(each) // length * length].reshape(-1, length, each.shape[1])
        amplitude = np.abs(windows - windows.mean(axis=1, keepdims=True)).mean(axis=1)
        features.append(np.array([amplitude, np.abs(np.diff(windows, axis=1)).mean(axis=1)]))
    return float(100 * np.median(np.abs(features[1] / features[0] - 1), axis=(1, 2)).max())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.science", description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder with corpus/ and measures/")
    shared = parser.parse_args().shared
    for mode in ("lossless", *MODES):
        rows = bipolar(shared, mode), grid(shared, mode), needle(mode), evoked(mode)
        for name, figures in zip(("bipolar", "grid", "needle", "evoked"), rows, strict=True):
            listed = ", ".join(f"{key} {value:.3g}" for key, value in figures.items())
            print(f"{mode}, {name}: {listed}", flush=True)


if __name__ == "__main__":
    main()
