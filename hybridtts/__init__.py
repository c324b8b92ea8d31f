"""Hybrid text-to-speech: natural segments woven together with statistically generated ones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybridtts.errors import HybridTTSError, HybridTTSWarning

if TYPE_CHECKING:
    from hybridtts.voice import Speech, Voice

__version__ = "0.4.0"
__all__ = ["HybridTTSError", "HybridTTSWarning", "Speech", "Voice"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` and `hybridtts.generation` stay light.
    if name in ("Speech", "Voice"):
        return getattr(import_module("hybridtts.voice"), name)
    raise AttributeError(f"module 'hybridtts' has no attribute {name!r}")
