"""Building a voice for the page: one at a time, in a process of its own, into a new file."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from hybridtts.corpus.arctic import SAMPLE_CREDIT, download_arctic_sample
from hybridtts.errors import HybridTTSError, require
from hybridtts.reporting.explorer.controls import Explorer, noting
from hybridtts.runtime import cache
from hybridtts.runtime.files import check_writable
from hybridtts.runtime.parallel import progress_bars, using_threads
from hybridtts.voice import Recipe, Voice

_LONGEST_NAME = 50


@dataclass(frozen=True)
class Step:
    """A stage of a build, with `done` of its `total` items behind it."""

    label: str
    done: int = 0
    total: int | None = None


@dataclass(frozen=True)
class Status:
    """The latest build: its `step` while it runs, and then its `error`, or its file and report."""

    step: Step | None = None
    started: float = 0.0
    error: str | None = None
    path: Path | None = None
    report: list[str] = field(default_factory=list)


class Builder:
    """Holds the voice that the page speaks with, until a build gives it another.

    Args:
        open_voice: an explorer of a voice file.
        report: what a build says of a voice, from its `info`.
        arctic_url: a mirror for `download_arctic_sample`.
    """

    def __init__(
        self,
        explorer: Explorer,
        open_voice: Callable[[Path], Explorer],
        report: Callable[[dict[str, Any]], str],
        arctic_url: str | None = None,
    ) -> None:
        self.explorer, self.status = explorer, Status()
        self._open_voice, self._report, self._arctic_url = open_voice, report, arctic_url
        self._lock = threading.Lock()
        self._running: tuple[BaseProcess, threading.Thread] | None = None

    def start(self, folder: str | None, language: str = "en-us") -> None:
        """Build from `folder`, or with `None` from CMU ARCTIC; but not while a build runs."""
        with self._lock:
            if self.status.step is not None:
                return
            # A fork would inherit the server's threads and any GPU in a broken state.
            context = multiprocessing.get_context("spawn")
            news, sender = context.Pipe(duplex=False)
            given = sender, folder, language, self._arctic_url
            process = context.Process(target=_build_and_tell, args=given)
            with sender:
                process.start()
            self.status = Status(Step("Starting"), time.monotonic())
            self._running = process, threading.Thread(target=self._follow, args=(process, news))
            self._running[1].start()

    def stop(self) -> None:
        """End any build. Its finished stages stay in the cache."""
        if self._running is not None:
            process, follower = self._running
            process.terminate()
            follower.join()

    def _follow(self, process: BaseProcess, news: Connection) -> None:
        outcome = Status(error="the build ended unfinished; the terminal may say why")
        try:
            with news, suppress(EOFError):
                while isinstance(told := news.recv(), Step):
                    self.status = replace(self.status, step=told)
                outcome = self._adopt(told) if told.path else told
        finally:
            process.join()
            self.status = outcome

    def _adopt(self, built: Status) -> Status:
        assert built.path is not None
        self.status = replace(self.status, step=Step("Trying each method on it"))
        try:
            explorer = self._open_voice(built.path)
        except HybridTTSError as error:
            return Status(error=f"{built.path} is built, but cannot be opened: {error}")
        self.explorer.stop_preparing()
        self.explorer = explorer
        explorer.start_preparing()
        lines = self._report(explorer.voice.info()).splitlines()
        return replace(built, report=[*built.report, *lines])


def _build_and_tell(sender: Connection, folder: str | None, language: str, url: str | None) -> None:
    """Sends each `Step`, and last a `Status`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the server ends this process

    def bar(items: Iterable[Any], label: str, total: int | None) -> Iterator[Any]:
        total = len(items) if isinstance(items, Sized) else total
        sender.send(Step(label, 0, total))
        for done, item in enumerate(items, 1):
            yield item
            sender.send(Step(label, done, total))
        sender.send(Step("Building"))

    try:
        with progress_bars(bar), using_threads(), noting() as notes:
            path = _build(folder, language, url)
        sender.send(Status(path=path, report=notes))
    except HybridTTSError as error:
        sender.send(Status(error=str(error)))


def _build(folder: str | None, language: str, arctic_url: str | None) -> Path:
    check_writable(next(path for path in _voice_files("my") if not path.exists()))
    if folder is None:
        downloads = cache.cache_folder() / "corpora" / "arctic"
        corpus, name = download_arctic_sample(downloads, arctic_url), "bdl"
        recipe = Recipe(credit=SAMPLE_CREDIT)
    else:
        require(bool(folder.strip()), "name a folder of recordings with their text")
        corpus, recipe = typed_path(folder), Recipe(language=language.strip())
        name = corpus.absolute().name.lstrip(".")[:_LONGEST_NAME] or "my"
    return save_as_new(Voice.build(corpus, recipe), name)


def typed_path(text: str) -> Path:
    """As a shell would take it: with `~`, and without the quotes that file managers copy."""
    path = Path(text.strip().strip('"'))
    with suppress(RuntimeError):  # ~name, of no user
        return path.expanduser()
    return path


def save_as_new(voice: Voice, name: str) -> Path:
    """In the current folder, under the first of name.voice, name-2.voice, ... that is free."""
    for path in _voice_files(name):
        with suppress(FileExistsError):
            path.touch(exist_ok=False)
            break
    try:
        voice.save(path)
    except HybridTTSError:
        path.unlink()
        raise
    return path


def _voice_files(name: str) -> Iterator[Path]:
    return (Path.cwd() / f"{name}{f'-{n}' if n > 1 else ''}.voice" for n in count(1))
