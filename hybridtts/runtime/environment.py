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
def environment_variable(name: str, value: str | None) -> Iterator[None]:
    """Set an environment variable within this block, or with `None` remove it."""

    def assign(new: str | None) -> str | None:
        old = os.environ.pop(name, None)
        os.environ.update({} if new is None else {name: new})
        return old

    before = assign(value)
    try:
        yield
    finally:
        assign(before)


def kernels_off() -> AbstractContextManager[None]:
    """Within this block, every thread runs the PyTorch forms."""
    return environment_variable("HYBRIDTTS_KERNELS", "off")
