"""Decode every frozen file and compare it with the manifest: `python -m tests.frozen.check`.

This needs only numpy and the package, so that it also runs in a bare or an emulated Python.
"""

import json
import sys
from pathlib import Path

import numpy as np

from tests.frozen.outcomes import outcome, sha256

FOLDER = Path(__file__).parent
HAS_X87 = np.finfo(np.longdouble).nmant == 63 and np.dtype(np.longdouble).itemsize == 16


def manifest(folder=FOLDER):
    """Each file's name -> the hash of the `file`, and what it `gives`."""
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


def expected(name, entry):
    """A long double of another platform must be refused."""
    if "x87" in name and not HAS_X87:
        return {"error": "UnsupportedError"}
    return entry["gives"]


def problem(name, entry, folder=FOLDER):
    """What is wrong with one file, or None."""
    path = folder / name
    if not path.is_file():
        return f"{name} is missing"
    if sha256(path.read_bytes()) != entry["file"]:
        return f"{name} has been changed"
    if (found := outcome(path)) != expected(name, entry):
        return f"{name} gives {found}, not {expected(name, entry)}"
    return None


def unlisted(folder=FOLDER):
    paths = (path for path in folder.glob("*/*") if path.parent.name != "__pycache__")
    return sorted({path.relative_to(folder).as_posix() for path in paths} - set(manifest(folder)))


def main(folder=FOLDER):
    entries = manifest(folder)
    problems = [f"{name} is not in the manifest" for name in unlisted(folder)]
    problems += filter(None, (problem(name, entry, folder) for name, entry in entries.items()))
    for each in problems:
        print(each, file=sys.stderr)
    print(f"{len(entries)} frozen files, {len(problems)} differences")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
