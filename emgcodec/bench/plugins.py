"""A researcher's own codecs, named on the command line."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from emgcodec.bench.codec import Codec
from emgcodec.errors import InputError


def load_codecs(text: str) -> list[Codec]:
    """Load ``module``, ``file.py``, or either with ``:name``.

    What is named is a `Codec`, a list of them, or anything with `encode` and `decode`.
    """
    place, colon, name = text.rpartition(":")
    if not (colon and name.isidentifier()):
        place, name = text, ""
    try:
        module = _import(place)
        found: Any = getattr(module, name) if name else module
        found = found() if isinstance(found, type) else found
    except (Exception, SystemExit) as error:
        raise InputError(f"--codec {text}: {type(error).__name__}: {error}") from error
    codecs = list(found) if isinstance(found, list | tuple) else [found]
    if codecs and all(isinstance(each, Codec) for each in codecs):
        return codecs
    if isinstance(found, str) or not (hasattr(found, "encode") and hasattr(found, "decode")):
        raise InputError(
            f"--codec {text} is not a Codec or a list of them, and has no encode and decode"
        )
    return [Codec(name or module.__name__, found.encode, found.decode)]


def _import(place: str) -> ModuleType:
    path = Path(place)
    is_file = path.suffix == ".py"
    # Last on the path, so that no file of the user's hides an installed library.
    sys.path.append(str(path.resolve().parent if is_file else Path.cwd()))
    importlib.invalidate_caches()
    spec = importlib.util.spec_from_file_location(path.stem, path) if is_file else None
    if not (spec and spec.loader):
        return importlib.import_module(place)
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(path.stem, module)
    spec.loader.exec_module(module)
    return module
