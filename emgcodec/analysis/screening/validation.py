"""How well k nearest neighbours tell two classes apart, on records that they have not seen."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec import extras
from emgcodec.errors import InputError

NOTICE = "This is a research tool and not a diagnosis. No accuracy is claimed for it."

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Scores:
    """The outcome of a cross-validation, counted in records.

    Attributes
    ----------
    accuracy, sensitivity, specificity : float
        The percentage classed rightly of all, of the positive and of the negative records.
    true_positives, false_negatives, true_negatives, false_positives : int
    """

    accuracy: float
    sensitivity: float
    specificity: float
    true_positives: int
    false_negatives: int
    true_negatives: int
    false_positives: int


def cross_validate(
    values: ArrayLike, positive: ArrayLike, subjects: ArrayLike | None = None, *, k: int = 1
) -> Scores:
    """Class each record by its nearest neighbours in one feature. Needs the ``screen`` extra.

    Parameters
    ----------
    values : array_like
        The feature's value in each record.
    positive : array_like of bool
        Whether each record belongs to the class that is looked for.
    subjects : array_like, optional
        Whose each record is. With it, a subject's records are left out together. Without it one
        record is left out at a time, and its subject's other records can give it away.
    k : int
        Neighbours that vote. Any as near as the k-th vote too. A tied vote goes to the nearest,
        and if those are tied as well the record is classed negative.
    """
    points, truth = np.asarray(values), np.asarray(positive)
    if points.ndim != 1 or points.dtype.kind not in "iuf" or not np.isfinite(points).all():
        raise InputError("values must be one finite number for each record")
    is_binary = truth.dtype.kind in "biuf" and np.isin(truth, (0, 1)).all()
    if truth.shape != points.shape or not is_binary:
        raise InputError(f"positive must be True or False for each of the {len(points)} records")
    truth = truth.astype(bool)
    folds = np.arange(len(points)) if subjects is None else _numbered(subjects, len(points))
    left_out = "record" if subjects is None else "subject"
    if not can_validate(truth, folds):
        raise InputError(f"leaving one {left_out} out needs two {left_out}s in each class")
    check_neighbours(k, folds, left_out)

    # A power of two changes no rank, and keeps squared distances within range.
    column = np.ldexp(points.astype(float), -np.frexp(np.abs(points).max())[1])[:, np.newaxis]
    predicted = np.empty_like(truth)
    for fold in np.unique(folds):
        held = folds == fold
        predicted[held] = _predict(column[~held], truth[~held], column[held], k)
    right = predicted == truth
    hits, rejections = int(right[truth].sum()), int(right[~truth].sum())
    positives, negatives = int(truth.sum()), int((~truth).sum())
    return Scores(
        accuracy=100 * (hits + rejections) / len(truth),
        sensitivity=100 * hits / positives,
        specificity=100 * rejections / negatives,
        true_positives=hits,
        false_negatives=positives - hits,
        true_negatives=rejections,
        false_positives=negatives - rejections,
    )


def can_validate(positive: Flags, folds: NDArray[Any]) -> bool:
    """Return whether both classes remain to learn from, whichever fold is left out."""
    return all(len(np.unique(folds[side])) > 1 for side in (positive, ~positive))


def check_neighbours(k: int, folds: NDArray[Any], left_out: str) -> None:
    """Refuse a `k` that some training set cannot supply, and a missing scikit-learn."""
    most = len(folds) - np.unique(folds, return_counts=True)[1].max()
    if not (isinstance(k, Integral) and 1 <= k <= most):
        raise InputError(
            f"k must be a whole number from 1 to {most}, not {k}: leaving one {left_out} out "
            f"leaves as few as {most} records to learn from"
        )
    extras.require("sklearn.neighbors", "screen")


def _numbered(subjects: ArrayLike, count: int) -> NDArray[np.intp]:
    names = np.asarray(subjects, dtype=object)
    if names.shape != (count,) or any(name in (None, "") or name != name for name in names):
        raise InputError(f"subjects must name the subject of each of the {count} records")
    return np.unique(names.astype(str), return_inverse=True)[1]


def _predict(known: NDArray[Any], classes: Flags, unknown: NDArray[Any], k: int) -> Flags:
    # scikit-learn's own vote would settle ties by the order of the records and the labels' names.
    neighbors = extras.require("sklearn.neighbors", "screen")
    search = neighbors.NearestNeighbors(n_neighbors=len(known), algorithm="kd_tree").fit(known)
    distances, nearest = search.kneighbors(unknown)
    votes = np.where(classes[nearest], 1, -1)
    of_k, of_nearest = (
        votes.sum(axis=1, where=distances <= distances[:, [rank]]) for rank in (k - 1, 0)
    )
    predicted: Flags = np.where(of_k != 0, of_k, of_nearest) > 0
    return predicted
