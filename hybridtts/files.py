"""Writing files that are never seen half-written."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hybridtts.errors import HybridTTSError, require


def check_writable(path: Path) -> None:
    """Make `path`'s folder and refuse now, before a long job, if the file cannot be written."""
    require(not path.is_dir(), f"{path}: is a folder, where a file name is needed")
    with _scratch_beside(path) as scratch:
        scratch.touch()


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    with _scratch_beside(path) as scratch:
        yield scratch
        scratch.replace(path)


def write_bytes(path: Path, content: bytes, *, durable: bool = False) -> None:
    """Write atomically; `durable` also waits for the disk, to outlast a power cut."""
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode())


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    scratch = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise HybridTTSError(f"{path}: cannot write: {error.strerror or error}") from error
