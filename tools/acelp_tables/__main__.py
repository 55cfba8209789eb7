"""The trained tables are part of the format: files made with other tables decode wrongly."""

import argparse
from pathlib import Path

import numpy as np

from tools import training_set
from tools.acelp_tables import fixed, gains, lsf
from tools.c_source import CSRC, definition, source_file

_SEED = 244
_GAIN_FRAMES = 40  # of each signal


def trained_source(corpus: Path) -> str:
    rng = np.random.default_rng(_SEED)
    signals = list(training_set.signals(corpus, rng))
    filters = [lsf.frame_filters(samples) for samples in signals]
    mean, codebook = lsf.train([lsf.line_frequencies(each) for each in filters], rng)
    ideal = [
        gains.ideal_gains(samples, each[:_GAIN_FRAMES])
        for samples, each in zip(signals, filters, strict=True)
    ]
    steps = gains.train_level_steps(ideal)
    ratios = 2.0 ** (steps / fixed.LEVELS_PER_OCTAVE)
    return source_file(
        "Written by tools/acelp_tables, from simulated signals and the recordings that "
        "docs/acelp.md credits. These values are part of the format.",
        "acelp/tables.h",
        [
            definition("const float emg_lsf_mean[ORDER]", mean),
            definition("const float emg_lsf_codebook[4][LSF_ENTRIES]", codebook),
            definition("const float emg_pitch_gains[PITCH_GAINS]", gains.train_pitch_gains(ideal)),
            definition("const int8_t emg_level_steps[CODE_GAINS]", steps),
            definition("const float emg_level_ratios[CODE_GAINS]", ratios),
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.acelp_tables", description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder with manifest.json")
    parser.add_argument("--out", type=Path, default=CSRC / "acelp", help="where to write")
    arguments = parser.parse_args()
    (arguments.out / "tables_fixed.c").write_text(fixed.source())
    (arguments.out / "tables_trained.c").write_text(trained_source(arguments.corpus))


if __name__ == "__main__":
    main()
