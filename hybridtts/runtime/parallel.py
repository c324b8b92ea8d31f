"""Work spread over the cores, with a progress bar when a person is watching."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import torch
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from hybridtts.runtime.cores import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# Gives back the items, and shows how far they have come, under a label and out of a total.
Bar = Callable[[Iterable[Any], str, int | None], Iterable[Any]]

_bar = ContextVar[Bar | None]("bar", default=None)


def _terminal_bar(items: Iterable[Item], label: str, total: int | None) -> Iterable[Item]:
    return tqdm(items, desc=label, total=total, disable=None, leave=False, delay=0.5)


@contextmanager
def progress_bars(bar: Bar = _terminal_bar) -> Iterator[None]:
    """Show progress in this block, by default on a terminal. The library is silent otherwise."""
    token = _bar.set(bar)
    try:
        yield
    finally:
        _bar.reset(token)


def progress(items: Iterable[Item], label: str | None, total: int | None = None) -> Iterable[Item]:
    """`items`, with a bar if bars are on and there is a label."""
    bar = _bar.get()
    return bar(items, label, total) if label and bar else items


def thread_map(
    function: Callable[[Item], Result], items: Sequence[Item], label: str | None = None
) -> list[Result]:
    """`function` of each item, in order, on as many threads as PyTorch may use.

    Each call runs single-threaded, so results do not depend on the number of cores.
    WORLD, PyTorch and the kernels all release the interpreter lock.
    """
    if len(items) == 1 or torch.get_num_threads() == 1:
        with single_threaded():
            return [function(item) for item in progress(items, label)]
    with thread_pool() as pool:
        return list(progress(pool.map(function, items), label, len(items)))


def map_ahead(
    pool: Executor, function: Callable[[Item], Result], items: Iterable[Item], ahead: int
) -> Iterator[Result]:
    """`pool.map`, with no more than `ahead` items in hand, so that memory stays bounded."""
    pending: deque[Future[Result]] = deque()
    for item in items:
        pending.append(pool.submit(function, item))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


@contextmanager
def thread_pool() -> Iterator[ThreadPoolExecutor]:
    """A pool of as many threads as PyTorch may use. The caller is single-threaded meanwhile."""
    # NumPy's own threads would fight the pool's, and on 16 cores take ten times as long as one.
    with single_threaded() as workers, _native_pools().limit(limits=1, user_api="blas"):
        pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(1,))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


@cache
def _native_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_threaded() -> Iterator[int]:
    """Run PyTorch on one thread, so sums do not depend on the cores. Yields the former count."""
    workers = torch.get_num_threads()
    with using_threads(1):
        yield workers


@contextmanager
def using_threads(count: int | None = None) -> Iterator[None]:
    """Run PyTorch on `count` threads: by default its usual number, within a container's quota."""
    before = torch.get_num_threads()
    count = count or min(before, usable_cores())
    if count == before:  # as on a pool's own threads, which must leave the setting alone
        yield
        return
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
