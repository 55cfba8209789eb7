import json
import shutil
import subprocess
import sys

import pytest

from tests.frozen import check

ENTRIES = check.manifest()
NAME = "arrays/lossless-fast.emgc"


@pytest.mark.parametrize("name", ENTRIES)
def test_a_frozen_file_gives_what_it_always_did(name):
    assert check.problem(name, ENTRIES[name]) is None


def test_and_without_simd(portable):
    with portable():
        assert check.main() == 0


def test_every_file_is_in_the_manifest():
    assert check.unlisted() == []


@pytest.mark.parametrize("fault", [None, "missing", "changed", "unlisted", "other samples"])
def test_the_check_notices(tmp_path, fault):
    entry, path = dict(ENTRIES[NAME]), tmp_path / NAME
    path.parent.mkdir()
    if fault != "missing":
        shutil.copyfile(check.FOLDER / NAME, path)
    if fault == "changed":
        shutil.copyfile(check.FOLDER / "arrays/lossless-best.emgc", path)
    if fault == "unlisted":
        shutil.copyfile(path, path.with_name("new.emgc"))
    if fault == "other samples":
        entry["gives"] = ENTRIES["arrays/acelp-fast.emgc"]["gives"]
    (tmp_path / "manifest.json").write_text(json.dumps({NAME: entry}))
    assert check.main(tmp_path) == (1 if fault else 0)


def test_decoding_needs_only_numpy():
    script = """
import sys

class OnlyNumpy:
    def find_spec(self, name, path, target=None):
        if name.split(".")[0] not in {"numpy", "emgcodec", "tests", *sys.stdlib_module_names}:
            raise ModuleNotFoundError(name, name=name)

import sysconfig, zoneinfo  # their data modules are not among the standard library's names
sys.meta_path.insert(0, OnlyNumpy())
from tests.frozen import check
sys.exit(check.main())
"""
    subprocess.run([sys.executable, "-c", script], cwd=check.FOLDER.parents[1], check=True)
