"""How a job tells its caller how far it is."""

from collections.abc import Callable

Progress = Callable[[str, float], None]  # the stage, and the share of it that is done


def unwatched(stage: str, share: float) -> None:
    """The `Progress` of a job that nobody watches."""
