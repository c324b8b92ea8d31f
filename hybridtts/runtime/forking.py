"""Work spread over copies of this process, for code that threads would spend in Python's lock.

The copies share the loaded voice. Each of joblib's workers would take seconds to import PyTorch,
and would hold a voice of its own.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from itertools import chain
from typing import Any

import torch

from hybridtts.errors import HybridTTSError
from hybridtts.runtime.parallel import Item, Result, map_ahead

# Each has its own working memory, of some hundred megabytes.
_MOST_PROCESSES = 8
_ITEMS_A_SHARE, _SHARES_AHEAD = 20, 64
_work: list[Callable[[int], Any]] = []


def process_map(
    function: Callable[[Sequence[Item]], Iterable[Result]], items: Sequence[Item]
) -> Iterator[Result]:
    """The results of `function` for each share of the items, in order.

    The first item is done here, which loads what the copies will share. Their results are pickled,
    and their changes to memory are lost. Only Linux can fork safely, and no copy may touch a GPU.
    """
    yield from function(items[:1])
    shares = [items[n : n + _ITEMS_A_SHARE] for n in range(1, len(items), _ITEMS_A_SHARE)]
    can_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
    count = min(torch.get_num_threads(), _MOST_PROCESSES, len(shares)) if can_fork else 1
    if count <= 1:
        yield from chain.from_iterable(map(function, shares))
        return
    sys.stdout.flush()
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, _start, (lambda n: list(function(shares[n])),))
    try:
        yield from chain.from_iterable(map_ahead(pool, _run, range(len(shares)), _SHARES_AHEAD))
    except BrokenProcessPool as error:
        raise HybridTTSError(
            "a worker process was killed, perhaps for lack of memory; OMP_NUM_THREADS=1 uses none"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start(work: Callable[[int], Any]) -> None:
    _work.append(work)
    torch.set_num_threads(1)  # OpenMP's threads were not copied
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _run(number: int) -> Any:
    return _work[-1](number)
