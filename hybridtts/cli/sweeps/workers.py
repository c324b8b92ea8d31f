"""A sweep's processes on this machine: none outlives the command, and each dies alone."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import starmap
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock
from hydra.core.utils import JobReturn, JobStatus
from joblib.externals.loky.process_executor import ProcessPoolExecutor, TerminatedWorkerError
from joblib.parallel import LokyBackend, ThreadingBackend, register_parallel_backend

from hybridtts.errors import HybridTTSError
from hybridtts.reporting.run_folder import RunFolder
from hybridtts.runtime.cores import usable_cores

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@contextmanager
def lifeline() -> Iterator[Path]:
    """A lock for `end_with`, which comes free after this block, however the process ends."""
    with TemporaryDirectory() as folder, FileLock(lock := Path(folder, "command.lock")):
        yield lock


def end_with(lock: Path) -> None:
    def wait() -> None:
        try:
            FileLock(lock).acquire(poll_interval=0.5)
        finally:
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def worker_count(n_jobs: int, cores: int) -> int:
    """As joblib counts, with -1 for one a core."""
    return n_jobs if n_jobs > 0 else max(cores + 1 + n_jobs, 1)


@contextmanager
def separate_workers(n_jobs: int, lock: Path, folders: list[Path]) -> Iterator[None]:
    """Give each worker of Hydra's joblib launcher a pool to itself, and a thread that waits on it.

    In joblib's one pool, a killed worker ends all the others, and nothing tells whose job it had.
    Here that job fails, in its folder if `folders` are known.
    """
    count = worker_count(n_jobs, cores := usable_cores())
    threads = dict.fromkeys(_THREAD_VARIABLES, str(max(cores // count, 1)))
    pools: dict[int, ProcessPoolExecutor] = {}

    def run(job: Callable[..., JobReturn], given: Any, named: Any) -> JobReturn:
        if (own := threading.get_ident()) not in pools:
            pools[own] = ProcessPoolExecutor(1, initializer=_start, initargs=(lock,), env=threads)
        try:
            return pools[own].submit(job, *given, **named).result()
        except TerminatedWorkerError:
            del pools[own]
            number, overrides = given[:2]
            error = _killed(number, folders)
            return JobReturn(overrides, status=JobStatus.FAILED, _return_value=error)

    class Backend(ThreadingBackend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            return count

        def submit(self, batch: Any, callback: Any = None) -> Any:
            return super().submit(lambda: list(starmap(run, batch.items)), callback)

    register_parallel_backend("loky", Backend)  # the launcher takes no other name
    try:
        yield
    finally:
        register_parallel_backend("loky", LokyBackend)
        for pool in list(pools.values()):
            pool.shutdown(kill_workers=True)


def _killed(number: int, folders: list[Path]) -> HybridTTSError:
    cause = "its process was killed, perhaps for lack of memory"
    if not folders:
        return HybridTTSError(f"job {number}: {cause}")
    RunFolder(folders[number]).note_death(cause)
    return HybridTTSError(f"{cause} (recorded in {folders[number]})")


def _start(lock: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command answers Ctrl-C
    end_with(lock)
