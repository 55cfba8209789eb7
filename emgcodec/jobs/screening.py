"""Cross-validating the four ALS features on a table of labelled records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emgcodec.analysis.screening import NOTICE, RecordFeatures, Scores, cross_validate
from emgcodec.analysis.screening.frames import PAPER_FRAME_LENGTH, FrameSelection, Framing
from emgcodec.analysis.screening.validation import Flags, can_validate, check_neighbours
from emgcodec.errors import InputError
from emgcodec.jobs import opening
from emgcodec.jobs.label_table import LabelRow, folded, read_label_table
from emgcodec.jobs.labelled_records import Record, RecordReader
from emgcodec.jobs.progress import Progress, unwatched
from emgcodec.jobs.selection import listing

SCHEMES = {"leave_one_out": "record", "leave_one_subject_out": "subject"}

_POSITIVE_LABELS = ("als", "positive", "patient", "1", "1.0", "true", "yes")
_NEGATIVE_LABELS = ("normal", "healthy", "control", "negative")


@dataclass(frozen=True)
class Screening:
    """A screening's result. `scores` is by feature, then scheme, and None if none is possible."""

    notice: str
    positive: str
    k: int
    frame_length: int
    reference_fs: float
    cutoff: float
    units: dict[str, str]
    records: list[Record]
    scores: dict[str, dict[str, Scores | None]]
    notes: list[str]


def screen_table(
    path: Path,
    reader: RecordReader,
    *,
    positive: str | None = None,
    k: int = 1,
    frame_length: int = PAPER_FRAME_LENGTH,
    frames: FrameSelection = None,
    cutoff: float | None = None,
    progress: Progress = unwatched,
) -> Screening:
    opening.check_hints(reader.hints)
    with opening.naming(path):
        entries = read_label_table(path)
        positive, notes = _positive_label(entries, positive)
        truth = np.array([entry.label == positive for entry in entries])
        folds = _folds(entries, truth, k, notes)

        infos = []
        for number, entry in enumerate(entries):
            progress("checking", number / len(entries))
            infos.append(reader.describe(entry))
        unit = reader.shared_unit(entries, infos)
        rates = [channel.fs for channels in infos for channel in channels]
        framing = Framing.of(rates, frame_length, frames, cutoff)

        records, rows_by_note = [], defaultdict(list)
        for number, entry in enumerate(entries):
            progress("measuring", number / len(entries))
            record, remarks = reader.measure(entry, framing)
            records.append(record)
            for remark in remarks:
                rows_by_note[remark].append(str(entry.row))

    if not unit:
        notes.append("the records state no unit; their amplitudes are taken to be on one scale")
    if framing.length_at(min(rates)) != frame_length:
        notes.append(
            f"rates differ, so every frame lasts as long as {frame_length} samples at "
            f"{framing.fs:.10g} Hz; different equipment can itself tell the classes apart"
        )
    notes += [f"row(s) {listing(rows)}: {note}" for note, rows in rows_by_note.items()]
    notes += _copies(entries, records)

    scores: dict[str, dict[str, Scores | None]] = {}
    for name in RecordFeatures._fields:
        values = [record.features[name] for record in records]
        scores[name] = {
            scheme: cross_validate(values, truth, folds[scheme], k=k) if scheme in folds else None
            for scheme in SCHEMES
        }
    units = (unit, f"{unit} Hz".strip(), unit and f"{unit}^2", "1/s")
    return Screening(
        notice=NOTICE,
        positive=positive,
        k=k,
        frame_length=frame_length,
        reference_fs=framing.fs,
        cutoff=framing.cutoff,
        units=dict(zip(RecordFeatures._fields, units, strict=True)),
        records=records,
        scores=scores,
        notes=notes,
    )


def _positive_label(entries: Sequence[LabelRow], wanted: str | None) -> tuple[str, list[str]]:
    labels = {folded(entry.label): entry.label for entry in entries}
    listed = listing(list(labels.values()))
    if len(labels) == 1:
        raise InputError(f"every record is labelled {listed}; two classes are needed")
    if wanted is None:
        candidates = [key for key in _POSITIVE_LABELS if key in labels]
        if len(labels) > 2:
            candidates = [key for key in candidates if key == "als"]
        elif not candidates:
            candidates = [key for key in labels if key not in _NEGATIVE_LABELS]
        if len(candidates) != 1:
            raise InputError(f"say with --positive which label is looked for: {listed}")
        wanted = candidates[0]
    if (positive := labels.pop(folded(wanted), None)) is None:
        raise InputError(f"--positive: no record is labelled {wanted!r}; the labels are {listed}")
    others = listing(list(labels.values()))
    return positive, [f"{others} together form the negative class"] if len(labels) > 1 else []


def _folds(
    entries: Sequence[LabelRow], truth: Flags, k: int, notes: list[str]
) -> dict[str, list[str]]:
    """Return each record's fold in each scheme that the table allows, and note the others."""
    folds = {"leave_one_out": [entry.file for entry in entries]}
    if entries[0].subject:
        folds["leave_one_subject_out"] = [entry.subject for entry in entries]
    else:
        notes.append(
            "no subject column, so no leave-one-subject-out; leave-one-out flatters a feature "
            "if anyone gave several records"
        )
    for scheme, names in reversed(list(folds.items())):  # the tighter limit on k comes first
        if can_validate(truth, np.array(names)):
            check_neighbours(k, np.array(names), SCHEMES[scheme])
        else:
            del folds[scheme]
            notes.append(
                f"no {scheme.replace('_', '-')}: a class has only one {SCHEMES[scheme]}, "
                "and without it there is nothing to learn that class from"
            )
    return folds


def _copies(entries: Sequence[LabelRow], records: Sequence[Record]) -> list[str]:
    rows = defaultdict(list)
    for entry, record in zip(entries, records, strict=True):
        rows[tuple(f"{value:.8g}" for value in record.features.values())].append(str(entry.row))
    return [
        f"rows {listing(same)} have identical features; copies of one record inflate the scores"
        for same in rows.values()
        if len(same) > 1
    ]
