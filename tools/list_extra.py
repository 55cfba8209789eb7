"""Prints the requirements of one of the installed package's extras, for pip to read."""

import sys
from collections.abc import Iterator
from importlib.metadata import requires

from packaging.requirements import Requirement


def requirements_of(extra: str) -> Iterator[str]:
    """Those that apply here, with the package's references to its own extras followed."""
    for requirement in map(Requirement, requires("emgcodec") or []):
        if requirement.marker and requirement.marker.evaluate({"extra": extra}):
            if requirement.name == "emgcodec":
                for inner in sorted(requirement.extras):
                    yield from requirements_of(inner)
            else:
                requirement.marker = None
                yield str(requirement)


if __name__ == "__main__":
    print("\n".join(requirements_of(sys.argv[1])))
