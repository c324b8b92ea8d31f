"""Running a Numba kernel over a batch, on as many threads as PyTorch may use."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch
from torch import Tensor

# Starting a thread costs about as much as solving this many values.
VALUES_PER_THREAD = 100_000
# Several, so that a thread that shares its core does not hold up the rest.
SHARES_PER_THREAD = 8


def run_kernel(kernel: Callable[..., None], batch: int, work: int, *arguments: object) -> None:
    """Call `kernel(first, stride, *arguments)` so that the calls cover every utterance.

    Tensors are passed as contiguous arrays, so outputs must be contiguous already. The threads
    last for one call: a pool that outlived it, as Numba's own does, would not survive a fork.
    """
    arrays = [
        np.ascontiguousarray(x.numpy(force=True)) if isinstance(x, Tensor) else x for x in arguments
    ]
    threads = min(torch.get_num_threads(), batch, work // VALUES_PER_THREAD)
    if threads <= 1:
        kernel(0, 1, *arrays)
        return
    shares = min(batch, SHARES_PER_THREAD * threads)
    waiting = iter(range(shares))

    def take_shares() -> None:
        for first in waiting:
            kernel(first, shares, *arrays)

    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(take_shares) for _ in range(threads - 1)]
        take_shares()
        for other in others:
            other.result()
