"""The layers of docs/architecture.md, and the names that are released."""

import ast
import importlib
import inspect
import json
from pathlib import Path

import click
import pytest

import emgcodec
from emgcodec import cli

PACKAGE = Path(emgcodec.__file__).parent
RELEASED = json.loads((Path(__file__).parent / "released.json").read_text())
LAYERS = [
    {"__version__", "errors", "_core", "recording"},
    {"binary", "extras", "transpose", "workers"},
    {"analysis"},
    {"metrics", "simulate"},
    {"codecs"},
    {"container"},
    {"arrays", "acelp"},
    {"formats"},
    {"files"},
    {"bench", "transport", "integrations"},
    {"report", "plots"},
    {"cli"},
    {"__init__", "__main__"},
]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [(prefix + alias.name).split(".") for alias in node.names]
            yield from (name[1] for name in names if name[0] == "emgcodec")


def test_imports_point_downward():
    level = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part in set(imported_parts(path)) - {own}:
            assert level[part] < level[own], f"{path} imports {part}"


def arguments(public):
    if not callable(public) or (inspect.isclass(public) and issubclass(public, Exception)):
        return []
    return list(inspect.signature(public).parameters)


def flags(command):
    return sorted(flag for p in command.params if isinstance(p, click.Option) for flag in p.opts)


@pytest.mark.parametrize("name", RELEASED["modules"])
def test_the_public_names_are_the_released_ones(name):
    """An addition to released.json is supported for ever, and nothing in it may be changed."""
    module = importlib.import_module(name)
    found = {each: arguments(getattr(module, each)) for each in module.__all__}
    assert found == {each: text.split() for each, text in RELEASED["modules"][name].items()}


def test_the_commands_and_flags_are_the_released_ones():
    found = {name: " ".join(flags(command)) for name, command in cli.main.commands.items()}
    assert found == RELEASED["commands"]
