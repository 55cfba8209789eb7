"""The signals that shipped tables may be trained on."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from emgcodec import simulate

Signal = NDArray[np.float64]

_SECONDS = 20  # a channel, so that no long recording dominates
_CHANNELS = 4  # a recording
_SIMULATIONS = 48
_RATES = (1000, 1024, 2000, 2048, 1500, 4000, 1024, 2048, 500, 10000, 1000, 24000)
_FIRST_SEED = 1000  # results are reported on seeds 0 to 4


def permitted_recordings(corpus: Path) -> list[str]:
    """Permissively licensed recordings, less the test clips and those they are cut from."""
    manifest = json.loads((corpus / "manifest.json").read_text(encoding="utf-8"))
    held_out = {entry.get("derived_from") for entry in manifest}
    return sorted(
        entry["file"]
        for entry in manifest
        if entry["licence_flag"] == "permissive"
        and entry["class"] != "paper"
        and entry["file"] not in held_out
    )


def signals(corpus: Path, rng: np.random.Generator) -> Iterator[Signal]:
    """Single channels with zero mean and unit variance."""
    for samples in (*_recorded(corpus, rng), *_simulated(rng)):
        yield (samples - samples.mean()) / samples.std()


def _recorded(corpus: Path, rng: np.random.Generator) -> Iterator[Signal]:
    """Each channel as acquired, and as labs prepare it: band-passed, and at twice the rate."""
    for name in permitted_recordings(corpus):
        with np.load(corpus / name) as archive:
            fs, recording = float(archive["fs"]), archive["samples"].astype(np.float64)
        for samples in recording[: int(_SECONDS * fs), :_CHANNELS].T:
            yield samples
            if fs >= 1000:
                band = (rng.choice([10, 20]), rng.choice([350, 400, 450]))
                sections = signal.butter(rng.choice([2, 4]), band, "bandpass", fs=fs, output="sos")
                filtered = signal.sosfiltfilt(sections, samples)
                yield filtered
                doubled = signal.resample_poly(filtered[: len(filtered) // 4], 2, 1)
                yield doubled + rng.normal(0, 0.01 * doubled.std(), len(doubled))


def _simulated(rng: np.random.Generator) -> Iterator[Signal]:
    for index in range(_SIMULATIONS):
        fs = _RATES[index % len(_RATES)]
        recording = simulate.emg(
            duration=16000 / fs,
            fs=fs,
            force=float(rng.uniform(5, 80)),
            electrodes=simulate.Bipolar(spacing=float(rng.choice([5, 10, 20, 30]))),
            band=(10, min(0.42 * fs, float(rng.choice([400, 500])))),
            noise=float(rng.choice([0, 1, 3])),
            seed=_FIRST_SEED + index,
        )
        yield recording.channels[0].physical()
