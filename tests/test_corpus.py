"""Tests that need the shared folder skip without it, but CI lets none skip if it is there."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
MARKED = """
import pytest
from tests import corpus

@corpus.needs_corpus
def test_present(): pass

@corpus.needs("released")
def test_absent(): pass

@corpus.needs_corpus
@pytest.mark.parametrize("path", corpus.recordings())
def test_no_recordings(path): pass

@corpus.needs_corpus
def test_no_library(): pytest.importorskip("no_such_library")

def test_unrelated(): pytest.skip()
"""
SKIPPED_WHOLE = f"import pytest\npytest.importorskip('no_such_library')\n{MARKED}"


@pytest.mark.parametrize(
    ("is_there", "variables", "outcome"),
    [
        (True, {}, "1 passed, 5 skipped"),
        (False, {"CI": "true"}, "6 skipped"),
        (True, {"CI": "true"}, "1 failed, 1 passed, 1 skipped, 3 errors"),
        (True, {"CI": "true", "EMGCODEC_SHARED": "mistyped"}, "1 skipped, 5 errors"),
    ],
    ids=["outside CI", "no folder", "in CI", "pointed elsewhere"],
)
def test_skips_fail_only_in_ci_beside_the_folder(tmp_path, is_there, variables, outcome):
    tests = tmp_path / "checkout/tests"
    tests.mkdir(parents=True)
    for name in ("conftest.py", "corpus.py"):
        shutil.copy(TESTS / name, tests)
    (tests / "__init__.py").touch()
    (tests / "test_marked.py").write_text(MARKED)
    (tests / "test_whole.py").write_text(SKIPPED_WHOLE)
    if is_there:
        (tmp_path / "shared/corpus").mkdir(parents=True)
    environment = {k: v for k, v in os.environ.items() if k not in ("CI", "EMGCODEC_SHARED")}
    environment |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": str(TESTS.parent)}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--quiet", "--continue-on-collection-errors"],
        cwd=tests.parent,
        env=environment | variables,
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines()[-1].startswith(f"{outcome} in"), done.stdout
    assert done.returncode == ("error" in outcome)


def test_every_module_that_reads_the_folder_uses_the_mark():
    reads = re.compile(r"\bSHARED\b|\bCORPUS\b|corpus\.(load|recordings)|tests\.corpus import")
    for path in TESTS.rglob("test_*.py"):
        text = path.read_text(encoding="utf-8")
        assert not reads.search(text) or re.search(r"needs_corpus|corpus\.needs\(", text), path
