"""Libraries that only some formats and integrations need."""

from importlib import import_module
from types import ModuleType

from emgcodec.errors import UnsupportedError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UnsupportedError(
            f"this needs {module}, which cannot be imported ({error}); "
            f'install it with: pip install "emgcodec[{extra}]"'
        ) from error
