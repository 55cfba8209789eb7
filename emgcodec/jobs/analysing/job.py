"""Running a study on each chosen channel of a file."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emgcodec.analysis.cutting import Samples
from emgcodec.analysis.filtering import BandPass
from emgcodec.analysis.windows import WindowSelection
from emgcodec.errors import InputError
from emgcodec.formats.common.base import Hints
from emgcodec.jobs import selection
from emgcodec.jobs.analysing.frequency import ContractionStudy, FrequencyStudy, IntervalStudy
from emgcodec.jobs.analysing.settings import Kind, StudySettings
from emgcodec.jobs.analysing.spectra import LpStudy, PhaseStudy, SpectrogramStudy
from emgcodec.jobs.analysing.study import Study
from emgcodec.jobs.progress import Progress, unwatched
from emgcodec.jobs.signals import Signals, open_channels

MOST_PICTURED = 4  # channels that get panels of their own in a plot

_STUDIES: dict[Kind, type[Study]] = {
    "epochs": FrequencyStudy,
    "intervals": IntervalStudy,
    "contractions": ContractionStudy,
    "lp": LpStudy,
    "spectrogram": SpectrogramStudy,
    "phases": PhaseStudy,
}
_SCRATCH_IN_MEMORY = 1 << 22  # bytes
_LARGEST_PUSH = 1 << 16  # samples


@dataclass(frozen=True)
class Analysis:
    path: Path
    settings: StudySettings
    studies: list[Study]
    notes: list[str]

    def window_selections(self) -> dict[float, WindowSelection]:
        """The window selections, by sampling rate."""
        return {s.fs: s.selection for s in self.studies if isinstance(s, SpectrogramStudy)}


@contextmanager
def analysed(
    path: Path,
    hints: Hints,
    settings: StudySettings,
    progress: Progress = unwatched,
    check_inputs: Callable[[Sequence[Path]], None] = lambda inputs: None,
) -> Iterator[Analysis]:
    """Run the analysis and yield it. Its rows can be read until the context ends.

    `check_inputs` is called with the recording's files.
    """
    with tempfile.SpooledTemporaryFile(_SCRATCH_IN_MEMORY, prefix="emgcodec-") as scratch:
        with open_channels(path, hints, settings.channels) as signals:
            check_inputs([path, *signals.source.companions])
            pictured = settings.pictures and len(signals.channels) <= MOST_PICTURED
            studies = []
            for channel in signals.channels:
                try:
                    study = _STUDIES[settings.kind](channel, settings, scratch, pictured)
                    _note_band(study)
                except InputError as error:
                    raise InputError(f"{path}: {channel.name}: {error}") from None
                studies.append(study)
            _run(signals, studies, progress)
            notes = [*signals.source.notes, *_gathered_notes(studies)]
        yield Analysis(path, settings, studies, notes)


def _run(signals: Signals, studies: list[Study], progress: Progress) -> None:
    if searches := [study for study in studies if isinstance(study, ContractionStudy)]:
        for index, samples in _stream(signals, studies, "searching", progress):
            searches[index].survey(samples)
        for search in searches:
            search.settle()
    missing = [0] * len(studies)
    for index, samples in _stream(signals, studies, "analysing", progress):
        study = studies[index]
        study.push(samples)
        if study.trace:
            study.trace.add(samples)
        missing[index] += len(samples) - int(np.count_nonzero(np.isfinite(samples)))
    for study, count in zip(studies, missing, strict=True):
        if count:
            study.notes.append(f"{count:,} samples are NaN or infinite, and count as missing")


def _stream(
    signals: Signals, studies: list[Study], stage: str, progress: Progress
) -> Iterator[tuple[int, Samples]]:
    """Yield each study's samples. Filters run from the file's start, so --start adds no edge."""
    filters = [BandPass(s.fs, s.settings.band) if s.settings.band else None for s in studies]
    ends = [study.first + study.length for study in studies]
    seen = [0] * len(studies)
    for piece in signals.physical_pieces():
        for index, (study, band_pass) in enumerate(zip(studies, filters, strict=True)):
            wanted = piece[index][: ends[index] - seen[index]]
            for start in range(0, len(wanted), _LARGEST_PUSH):
                samples = wanted[start : start + _LARGEST_PUSH]
                early = max(study.first - seen[index], 0)
                seen[index] += len(samples)
                samples = (band_pass(samples) if band_pass else samples)[early:]
                if len(samples):
                    yield index, samples
        progress(stage, sum(seen) / sum(ends))
        if seen == ends:
            return


def _note_band(study: Study) -> None:
    band = study.settings.band
    if band and BandPass(study.fs, band).high_pass_only:
        study.notes.append(
            f"a rate of {study.fs:g} Hz holds nothing above {band[1]:g} Hz, "
            f"so only the {band[0]:g} Hz high-pass was applied"
        )


def _gathered_notes(studies: list[Study]) -> list[str]:
    """Each note once, with the channels that it is about."""
    names: dict[str, list[str]] = {}
    for study in studies:
        for note in dict.fromkeys(study.notes):
            names.setdefault(note, []).append(study.channel.name)
    return [
        note if len(channels) == len(studies) else f"{selection.listing(channels)}: {note}"
        for note, channels in names.items()
    ]
