"""What each release stored still decodes to the same bits, and what it offered is still there."""

import hashlib
import inspect
import json
import pkgutil
import shutil

import click
import numpy as np
import pytest
from click.testing import CliRunner

import emgcodec
from emgcodec.cli import main
from tests import corpus

FOLDER = corpus.SHARED / "released"
RELEASES = sorted(path for path in FOLDER.glob("*") if path.is_dir())

pytestmark = [
    corpus.needs("released"),
    pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name),
]


def listed(release, part):
    return json.loads((release / "release.json").read_text(encoding="utf-8"))[part]


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def decoded_array(path):
    if path.suffix == ".emgc":
        x = emgcodec.decode(path.read_bytes())
    else:
        header, *packets = map(bytes.fromhex, path.read_text().split())
        decoder = emgcodec.StreamDecoder(header)
        x = np.concatenate([decoder.push(packet) for packet in packets])
    return f"{x.dtype}{x.shape}{digest(x.tobytes())}"


def decoded_files(path, folder):
    folder.mkdir()
    coded = shutil.copyfile(path, folder / path.name)
    result = CliRunner().invoke(main, ["decode", str(coded)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return {each.name: digest(each.read_bytes()) for each in folder.iterdir() if each != coded}


def test_all_that_it_stored_decodes_to_its_digests(release, tmp_path):
    found = {f"arrays/{p.name}": decoded_array(p) for p in release.glob("arrays/*")}
    for path in release.glob("files/*"):
        found[f"files/{path.name}"] = decoded_files(path, tmp_path / path.name)
    assert found == listed(release, "stored")


def test_its_flags_remain(release):
    context = click.Context(main)
    for name in (name for name in listed(release, "interface") if not name.startswith(".")):
        command, flag = name.split()
        assert any(flag in each.opts for each in main.get_command(context, command).params), name


def assert_takes_the_same_calls(name, function, old):
    now = inspect.signature(function).parameters
    for place, (parameter, kind, has_default) in enumerate(old):
        assert parameter in now, (name, parameter)
        assert now[parameter].kind.name in (kind, "POSITIONAL_OR_KEYWORD"), (name, parameter)
        assert "POSITIONAL" not in kind or list(now)[place] == parameter, (name, parameter)
        assert not has_default or now[parameter].default is not inspect.Parameter.empty, name
    for new in (now[each] for each in now.keys() - {row[0] for row in old}):
        assert new.default is not new.empty or new.kind.name.startswith("VAR_"), (name, new.name)


def test_its_names_remain_and_take_the_same_calls(release):
    pytest.importorskip("zarr", minversion="3")
    for name, old in listed(release, "interface").items():
        if name.startswith("."):
            public = pkgutil.resolve_name(f"emgcodec{name}")
            if old:
                assert_takes_the_same_calls(name, public, old)
