"""The commands and their `key=value` settings. Nothing else in the package knows Hydra."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybridtts.cli.config import parse_settings
    from hybridtts.cli.schema import Settings

__all__ = ["Settings", "parse_settings"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` stays light.
    if name in __all__:
        return getattr(import_module("hybridtts.cli.config"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
