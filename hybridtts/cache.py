"""Results kept between runs, under keys that cover their inputs, settings and format."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from filelock import FileLock
from platformdirs import user_cache_path

from hybridtts import storage
from hybridtts.files import check_writable, write_bytes

Value = TypeVar("Value")

# Raise this when analysis or training would give other numbers for the same input.
CACHE_VERSION = 2
SECTIONS = ("features", "training", "voices", "corpora", "scores")


def cache_folder() -> Path:
    """`HYBRIDTTS_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("HYBRIDTTS_CACHE") or user_cache_path("hybridtts")).absolute()


def entry_path(section: str, *key: object) -> Path:
    return cache_folder() / section / storage.digest(CACHE_VERSION, *key)


def remember(
    path: Path,
    kind: type[Value],
    compute: Callable[[], Value],
    keep: Callable[[Value], bool] = lambda value: True,
) -> Value:
    """The value at `path`; if it is missing or damaged, `compute()`, stored if worth a `keep`."""
    try:
        with path.open("rb") as file:
            return storage.read_value(file, kind)
    except (OSError, storage.DamagedError):
        pass
    value = compute()
    if keep(value):
        write_bytes(path, storage.to_bytes(value))
    return value


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Wait until no other job is making `path`. The lock dies with its process."""
    lock = path.with_name(f"{path.name}.lock")
    check_writable(lock)
    with FileLock(lock):
        yield
