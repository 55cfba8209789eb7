"""Bounds how far a compressed file may inflate, so that a small one cannot fill the disk."""

from pathlib import Path

from emgcodec.errors import InputError

PIECE_BYTES = 1 << 20  # This much is inflated or deflated at a time.

_MOST_RATIO = 100  # Recordings deflate by 1 to 20 times, and constant bytes by 1,000.
_ALWAYS_ALLOWED = 1 << 28  # bytes


class InflationError(InputError):
    """A compressed file holds far more than a recording of its size could."""


def most_inflated(path: Path) -> int:
    """Return how many bytes a file may inflate to."""
    return max(_ALWAYS_ALLOWED, _MOST_RATIO * path.stat().st_size)


def check_inflation(path: Path, size: int) -> None:
    """Refuse a file whose contents take `size` bytes or more, if that is too many for its size."""
    if size > (most := most_inflated(path)):
        raise InflationError(
            f"the file inflates to over {most:,} bytes, the limit for a file of its size; "
            "save it uncompressed, or store it as it is with plain lossless"
        )
