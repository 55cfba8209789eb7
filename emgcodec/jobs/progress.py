"""How a job tells its caller how far it is."""

from collections.abc import Callable

# It is called with the name of a stage and the share of it that is done, or NaN if that is unknown.
Progress = Callable[[str, float], None]


def unwatched(stage: str, share: float) -> None:
    """The `Progress` of a job that nobody watches."""
