"""Arrays as C definitions."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

CSRC = Path(__file__).resolve().parents[1] / "csrc"


def definition(declaration: str, values: NDArray[Any]) -> str:
    """Integers are written as they are, and floats with the digits that a C float needs."""
    if values.ndim == 1:
        body = _wrapped(values, "    ")
    else:
        body = "\n".join(f"    {{\n{_wrapped(row, ' ' * 8)}\n    }}," for row in values)
    return f"{declaration} = {{\n{body}\n}};\n"


def source_file(comment: str, header: str, definitions: list[str]) -> str:
    lines = "\n * ".join(textwrap.wrap(comment, 94))
    return "\n".join([f'/* {lines} */\n#include "{header}"\n', *definitions])


def _wrapped(values: NDArray[Any], indent: str) -> str:
    if values.dtype.kind == "f":
        words = [np.format_float_positional(np.float32(v + 0.0), trim="0") + "f" for v in values]
    else:
        words = [str(value) for value in values]
    return textwrap.fill(
        ", ".join(words) + ",",
        100,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
