"""The real recordings, which are kept outside the repository."""

import os
from pathlib import Path

import numpy as np
import pytest

SHARED = Path(os.environ.get("EMGCODEC_SHARED", Path(__file__).resolve().parents[2] / "shared"))
CORPUS = SHARED / "corpus"

needs_corpus = pytest.mark.skipif(
    not CORPUS.is_dir(), reason="no real recordings: set EMGCODEC_SHARED to the folder of corpus/"
)


def recordings(*folders):
    """Paths of the recordings in the named folders, or in all of them."""
    return [path for folder in folders or ["*"] for path in sorted(CORPUS.glob(f"{folder}/*.npz"))]


def load(path):
    """Return (samples, fs); a relative path starts at the corpus."""
    with np.load(CORPUS / path) as archive:
        return archive["samples"], float(archive["fs"])
