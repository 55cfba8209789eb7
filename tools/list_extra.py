"""Prints the requirements of one of the installed package's extras, for pip to read."""

import sys
from importlib.metadata import requires

if __name__ == "__main__":
    marker = f'; extra == "{sys.argv[1]}"'
    for requirement in requires("emgcodec") or []:
        if requirement.endswith(marker):
            print(requirement.removesuffix(marker))
