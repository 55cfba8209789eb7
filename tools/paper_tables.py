"""Reproduce Tables 2 and 3 of the ACELP paper: ``python -m tools.paper_tables``."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

import emgcodec
from emgcodec import metrics, simulate

_SHARED = Path(os.environ.get("EMGCODEC_SHARED", Path(__file__).resolve().parents[2] / "shared"))
_SEEDS = range(5)
_ADC_BITS = 12
_COLUMNS = {
    "mse_percent": "% MSE",
    "arv_error": "% ARV",
    "rms_error": "% RMS",
    "mnf_error": "% fmean",
    "mdf_error": "% fmed",
    "skewness_error": "% Skewness",
}

# The paper's results by force in % MVC: the mean and SD of each column.
_Published = dict[int, list[tuple[float, float]]]
PAPER_TABLE_2: _Published = {
    10: [(8.28, 0.66), (7.49, 1.46), (4.27, 0.69), (1.37, 0.34), (1.70, 0.47), (12.05, 2.92)],
    30: [(11.31, 0.22), (3.03, 0.23), (3.16, 0.19), (1.27, 0.31), (1.25, 0.40), (6.41, 2.53)],
    50: [(13.12, 2.30), (5.19, 2.09), (5.10, 2.10), (1.15, 0.38), (0.95, 0.70), (8.72, 4.04)],
    70: [(11.38, 1.15), (3.90, 1.06), (3.64, 0.73), (1.12, 0.61), (1.46, 0.81), (6.84, 3.04)],
}
PAPER_TABLE_3: _Published = {
    10: [(9.17, 1.55), (5.30, 0.70), (4.30, 1.32), (5.69, 2.21), (3.10, 1.05), (6.87, 3.94)],
    30: [(6.59, 1.80), (2.78, 1.12), (2.29, 1.22), (3.47, 0.88), (2.24, 1.20), (5.08, 0.65)],
    50: [(5.95, 1.40), (2.33, 1.40), (1.99, 0.90), (2.88, 0.49), (1.83, 0.88), (5.77, 0.95)],
    70: [(5.26, 1.20), (2.05, 1.65), (1.72, 0.52), (2.94, 0.83), (1.95, 0.58), (6.07, 1.37)],
}


class Trial(NamedTuple):
    """What one round trip did to one signal."""

    errors: list[float]  # in the order of _COLUMNS
    prd: float
    bits_per_sample: float


def round_trip(samples: NDArray[Any], fs: float, effort: str) -> Trial:
    """Encode, decode and measure one signal."""
    data = emgcodec.encode(samples, fs, mode="acelp", effort=effort)
    quality = metrics.compare(samples, emgcodec.decode(data), fs)
    errors = [float(quality[name].mean()) for name in _COLUMNS]
    return Trial(errors, float(quality.prd.mean()), 8 * len(data) / samples.size)


def simulated_table(effort: str) -> list[str]:
    """Return the lines of Table 2."""
    lines = [
        "Table 2. Average (+- SD) reconstruction errors for simulated EMG signals",
        f"Ours: {len(_SEEDS)} signals a level from emgcodec.simulate, not the paper's simulator.",
        "",
        _row("Force (% MVC)", "", _COLUMNS.values()),
    ]
    all_trials = []
    for force, published in PAPER_TABLE_2.items():
        channels = [simulate.emg(force=force, seed=seed).channels[0] for seed in _SEEDS]
        trials = [round_trip(channel.samples, channel.fs, effort) for channel in channels]
        lines += [_our_row(str(force), trials), _paper_row("", published)]
        all_trials += trials
    note = "Its abstract gives this table's mean MSE as 11.2%."
    return [*lines, *_summary(all_trials, PAPER_TABLE_2), note]


def experimental_table(clips: Sequence[Path], effort: str) -> list[str]:
    """Return the lines of Table 3."""
    lines = [
        "Table 3. Average (+- SD) reconstruction errors for experimental EMG signals",
        "Ours: one row a clip, since their force levels are unknown. The paper: six subjects.",
        "",
        _row("Clip or % MVC", "", _COLUMNS.values()),
    ]
    trials = []
    for clip in clips:
        with np.load(clip) as archive:
            trials.append(round_trip(archive["samples"], float(archive["fs"]), effort))
        lines.append(_our_row(clip.stem, trials[-1:]))
    lines += [_paper_row(str(force), published) for force, published in PAPER_TABLE_3.items()]
    return lines + _summary(trials, PAPER_TABLE_3)


def _summary(trials: list[Trial], table: _Published) -> list[str]:
    paper_means = np.mean(list(table.values()), axis=0)[:, 0]
    prd = np.mean([trial.prd for trial in trials])
    bits = float(np.mean([trial.bits_per_sample for trial in trials]))
    return [
        _our_row("Mean", trials),
        _row("", "paper", (f"{mean:5.2f}" for mean in paper_means)),
        "",
        f"Ours: mean PRD {prd:.1f}% at {bits:.3f} bits a sample, headers included, which is "
        f"{metrics.compression_factor(_ADC_BITS, bits):.1f}% below {_ADC_BITS} bits.",
        "The paper: 1.525 bits a sample without headers, 87.3%.",
    ]


def _our_row(label: str, trials: list[Trial]) -> str:
    errors = np.array([trial.errors for trial in trials])
    if len(trials) == 1:
        return _row(label, "ours", (f"{error:5.2f}" for error in errors[0]))
    return _row(label, "ours", map(_cell, errors.mean(axis=0), errors.std(axis=0, ddof=1)))


def _paper_row(label: str, published: list[tuple[float, float]]) -> str:
    return _row(label, "paper", (_cell(mean, sd) for mean, sd in published))


def _cell(mean: float, sd: float) -> str:
    return f"{mean:5.2f} +- {sd:.2f}"


def _row(label: str, source: str, cells: Iterable[str]) -> str:
    return " ".join([f"{label:<13}", f"{source:<5}", *(f"{cell:<14}" for cell in cells)]).rstrip()


@click.command()
@click.option(
    "--corpus",
    type=click.Path(path_type=Path),
    default=_SHARED / "corpus",
    help="Folder whose paper/ holds the real clips.  [default: corpus/ in $EMGCODEC_SHARED]",
)
@click.option(
    "--effort", type=click.Choice(["fast", "normal", "best"]), default="normal", show_default=True
)
def main(corpus: Path, effort: str) -> None:
    """Print the ACELP paper's Tables 2 and 3 beside the same measurements of emgcodec."""
    click.echo(f"Mode acelp, effort {effort}. Our signals are not the paper's, so the rows compare")
    click.echo("the codecs only roughly. Errors in features are means over 1 s epochs.\n")
    click.echo("\n".join(simulated_table(effort)) + "\n")
    clips = sorted(corpus.glob("paper/*.npz"))
    if clips:
        click.echo("\n".join(experimental_table(clips, effort)))
    else:
        click.echo(f"Table 3 is missing: there are no .npz clips in {corpus / 'paper'}.")
        click.echo("Real recordings are not shipped with emgcodec; name a folder with --corpus.")


if __name__ == "__main__":
    main()
