"""MLPG's equations, assembled here and solved by cuSPARSE or by LAPACK.

A batch of systems is (6, T, N): A[t, t - 2] to A[t, t + 2], and then the right-hand sides. That is
cuSPARSE's interleaved layout. A solver overwrites all six, and leaves the solutions in the last.
"""

import ctypes
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
import torch
from scipy.linalg import solve_banded
from torch import Tensor

_WINDOWS = ((0.0, 1.0, 0.0), (-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))
_BY_QR = 0  # cuSPARSE's only algorithm


def assembled(mean: Tensor, variance: Tensor) -> Tensor:
    """A system for each dimension of each utterance, from (B, T, 3 D) Gaussians."""
    mean, precision = (
        rows.unflatten(2, (3, -1)).permute(2, 1, 0, 3).flatten(2) for rows in (mean, 1 / variance)
    )
    precision[1:, [0, -1]] = 0  # these windows cross an edge, so nothing rolls round it either
    systems = mean.new_zeros(6, *mean.shape[1:])
    for window, target, weight in zip(_WINDOWS, mean, precision, strict=True):
        for i in range(3):
            systems[5] += window[i] * (weight * target).roll(i - 1, 0)
        for i, j in product(range(3), repeat=2):
            systems[2 + j - i] += window[i] * window[j] * weight.roll(i - 1, 0)
    return systems


def lapack(systems: Tensor) -> Callable[[], None]:
    def solve() -> None:
        for *diagonals, rhs in systems.permute(2, 0, 1).numpy():
            by_column = [np.roll(diagonals[2 + k], k) for k in (2, 1, 0, -1, -2)]
            rhs[:] = solve_banded((2, 2), by_column, rhs)

    return solve


def cusparse(systems: Tensor) -> Callable[[], None]:
    """`gpsvInterleavedBatch` on the current card, with its handle and workspace made beforehand."""
    library, handle, size = loaded_cusparse(), ctypes.c_void_p(), ctypes.c_size_t()

    def call(name: str, *arguments: object) -> None:
        if status := getattr(library, name)(*arguments):
            raise RuntimeError(f"{name} returned status {status}")

    name = f"cusparse{'D' if systems.dtype == torch.float64 else 'S'}gpsvInterleavedBatch"
    call("cusparseCreate", ctypes.byref(handle))
    given = handle, _BY_QR, systems.shape[1], *map(_address, systems), systems.shape[2]
    call(f"{name}_bufferSizeExt", *given, ctypes.byref(size))
    # PyTorch aligns it to 512 bytes, and cuSPARSE asks for 128.
    workspace = systems.new_empty(size.value, dtype=torch.uint8)
    return lambda: call(name, *given, _address(workspace))


def loaded_cusparse() -> ctypes.CDLL:
    """The library that PyTorch's CUDA build has brought into this process."""
    mapped = Path("/proc/self/maps").read_text().splitlines()
    for path in (line.split(maxsplit=5)[-1] for line in mapped if "/libcusparse.so" in line):
        return ctypes.CDLL(path)
    raise RuntimeError("this PyTorch has not loaded cuSPARSE")


def _address(tensor: Tensor) -> ctypes.c_void_p:
    return ctypes.c_void_p(tensor.data_ptr())
