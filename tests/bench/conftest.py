from tests.cli.conftest import run, trial

__all__ = ["run", "trial"]
