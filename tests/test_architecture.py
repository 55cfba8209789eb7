"""The layers of docs/architecture.md."""

import ast
from pathlib import Path

import emgcodec

PACKAGE = Path(emgcodec.__file__).parent
LAYERS = [
    {"__version__", "errors", "_core", "recording"},
    {"binary", "extras", "memory", "sample_types", "transpose", "workers"},
    {"analysis", "checks"},
    {"metrics", "simulate"},
    {"codecs"},
    {"live"},
    {"container"},
    {"formats", "acelp"},
    {"jobs"},
    {"api"},
    {"bench", "transport", "integrations"},
    {"report"},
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
