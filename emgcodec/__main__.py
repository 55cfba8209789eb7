"""``python -m emgcodec``."""

from emgcodec.cli import main

if __name__ == "__main__":
    main(prog_name="emgcodec")
