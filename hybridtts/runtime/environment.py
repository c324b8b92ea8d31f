"""The environment's variables: the cache's place, and settings that hold for one block."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """`HYBRIDTTS_CACHE`, or the user's cache folder."""
    chosen = os.environ.get("HYBRIDTTS_CACHE") or user_cache_path("hybridtts")
    return Path(chosen).expanduser().absolute()


@contextmanager
def environment_variable(name: str, value: str) -> Iterator[None]:
    """Set an environment variable within this block."""
    before = {name: os.environ[name]} if name in os.environ else {}
    os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)
        os.environ.update(before)


def kernels_off() -> AbstractContextManager[None]:
    """Within this block, every thread runs the PyTorch forms."""
    return environment_variable("HYBRIDTTS_KERNELS", "off")
