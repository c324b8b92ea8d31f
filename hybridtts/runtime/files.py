"""Writing files that are never seen half-written, and naming a path that cannot be used."""

import hashlib
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from hybridtts.errors import HybridTTSError, require

STANDARD_STREAM = Path("-")


def check_writable(path: Path) -> None:
    """Make `path`'s folder and refuse now, before a long job, if the file cannot be written."""
    with _scratch_for(path) as scratch:
        scratch.touch()
        # Only a folder that exists says whether the name is too long for it.
        path.exists()


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the job's own inputs, even through a symbolic link."""
    originals = set(map(_target, inputs))
    for output in outputs:
        require(_target(output) not in originals, f"{output}: would overwrite an input")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    with _scratch_for(path) as scratch:
        yield scratch
        if _is_stream(path):
            with scratch.open("rb") as source, path.open("wb") as stream:
                shutil.copyfileobj(source, stream)
        else:
            scratch.replace(_target(path))


def write_bytes(path: Path, content: bytes, *, durable: bool = False) -> None:
    """Write atomically; `durable` also waits for the disk, to outlast a power cut."""
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode(errors="backslashreplace"))


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn an `OSError` in this block into a `HybridTTSError` that names the file."""
    try:
        yield
    except OSError as error:
        name = error.filename or path
        raise HybridTTSError(f"{name}: cannot read: {error.strerror or error}") from error


def file_hash(path: Path) -> str:
    """A file's SHA-256 for a cache's key, or "unreadable": whatever reads it next says why."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


@contextmanager
def spooled(path: Path) -> Iterator[Path]:
    """`path` as a file that can be sought in and read twice: a pipe, or `-`, is copied first."""
    with reading(path):
        is_stdin = path == STANDARD_STREAM and not path.exists()
        is_pipe = is_stdin or path.is_fifo()
    if not is_pipe:
        yield path
        return
    with reading(path), tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, path.name)
        with (
            nullcontext(sys.stdin.buffer) if is_stdin else path.open("rb") as pipe,
            copy.open("wb") as file,
        ):
            shutil.copyfileobj(pipe, file)
        try:
            yield copy
        except HybridTTSError as error:
            raise HybridTTSError(str(error).replace(str(copy), str(path))) from error


@contextmanager
def _scratch_for(path: Path) -> Iterator[Path]:
    try:
        require(not path.is_dir(), f"{path}: is a folder, where a file name is needed")
        # Renaming would get past a read-only file's protection.
        require(not path.exists() or os.access(path, os.W_OK), f"{path}: is read-only")
        folder = Path(tempfile.gettempdir()) if _is_stream(path) else _target(path).parent
        folder.mkdir(parents=True, exist_ok=True)
        scratch = folder / f".{uuid.uuid4().hex}.part"
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except FileExistsError as error:
        raise HybridTTSError(f"{path}: cannot write: {error.filename} is not a folder") from error
    except OSError as error:
        raise HybridTTSError(f"{path}: cannot write: {error.strerror or error}") from error


def _is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, which is written to and must never be replaced."""
    return path.exists() and not path.is_file()


def _target(path: Path) -> Path:
    """The file that a link points to."""
    return Path(os.path.realpath(path))
