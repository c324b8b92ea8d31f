"""What the package raises and warns about when its input is at fault."""

from importlib import import_module
from types import ModuleType


class HybridTTSError(ValueError):
    """A mistake the user can correct. The message names the file or setting and the cause."""


class HybridTTSWarning(UserWarning):
    """Part of the input was mended or left out, and the work went on."""


def require(condition: bool, message: str) -> None:
    """Raise `HybridTTSError` with `message` unless `condition` holds."""
    if not condition:
        raise HybridTTSError(message)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise HybridTTSError(
            f"{module} is not installed ({error}); "
            f'in the hybridtts checkout, run: pip install ".[{extra}]"'
        ) from error
