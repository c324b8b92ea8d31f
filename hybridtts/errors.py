"""What the package raises and warns about when its input is at fault."""

import errno
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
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


def require_within(key: str, value: float, low: float, high: float) -> None:
    """Refuse a setting outside `low` to `high`, or NaN."""
    require(low <= value <= high, f"{key} must be from {low:g} to {high:g}, not {value}")


def require_choice(key: str, value: object, choices: Collection[str]) -> None:
    require(value in choices, f"{key} must be one of {', '.join(choices)}, not {value!r}")


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of the file at fault before this block's errors."""
    try:
        yield
    except HybridTTSError as error:
        raise HybridTTSError(f"{source}: {error}") from error


def warn(message: str) -> None:
    """Issue a `HybridTTSWarning` from the caller's line."""
    warnings.warn(message, HybridTTSWarning, stacklevel=2)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise HybridTTSError(
            f"{module} is not installed ({error}); "
            f'in the hybridtts checkout, run: pip install ".[{extra}]"'
        ) from error


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of our output has gone. Windows calls that an invalid argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)
