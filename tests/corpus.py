"""The real recordings, which are kept outside the repository."""

import os
from pathlib import Path

import numpy as np
import pytest

BESIDE = Path(__file__).resolve().parents[2] / "shared"
SHARED = Path(os.environ.get("EMGCODEC_SHARED", BESIDE))
CORPUS = SHARED / "corpus"
ABSENT = "no real data: set EMGCODEC_SHARED to the folder that holds"


def needs(folder):
    """The mark of every test that reads `folder` of SHARED."""
    return pytest.mark.skipif(not (SHARED / folder).is_dir(), reason=f"{ABSENT} {folder}/")


needs_corpus = needs("corpus")


def is_marked(item):
    marks = item.iter_markers("skipif")
    return any(mark.kwargs.get("reason", "").startswith(ABSENT) for mark in marks)


def may_skip():
    """False in CI if the shared folder is there, since a skip would then hide a gap."""
    return os.environ.get("CI") != "true" or not (SHARED.is_dir() or BESIDE.is_dir())


def recordings(*folders):
    """Paths of the recordings in the named folders, or in all of them."""
    return [path for folder in folders or ["*"] for path in sorted(CORPUS.glob(f"{folder}/*.npz"))]


def load(path):
    """Return (samples, fs); a relative path starts at the corpus."""
    with np.load(CORPUS / path) as archive:
        return archive["samples"], float(archive["fs"])
