"""The switch between PyTorch definitions and their Numba kernels."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.forward_ad import unpack_dual

_NUMPY_TYPES = {torch.float32: np.float32, torch.float64: np.float64}
_LARGE = 2**19  # values


def use_kernels(*tensors: Tensor) -> bool:
    """Whether a recurrence over `tensors` may run as a Numba kernel: on the CPU only."""
    if os.environ.get("HYBRIDTTS_KERNELS", "on").lower() in ("off", "0", "false"):
        return False
    return all(tensor.device.type == "cpu" for tensor in tensors)


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Numba's decorator, with the machine code kept in the project's cache if that is writable."""
    import numba

    from hybridtts.runtime.environment import cache_folder

    config: Any = numba.config

    def decorate(function: Callable[..., Any]) -> Any:
        chosen = config.CACHE_DIR
        folder = Path(chosen or cache_folder() / "kernels")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        # Numba reads the folder now, so other code's own kernels keep theirs.
        config.CACHE_DIR = str(folder)
        try:
            return numba.njit(cache=os.access(folder, os.W_OK), nogil=True, **options)(function)
        finally:
            config.CACHE_DIR = chosen

    return decorate


def lazy_kernel(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """Compile with Numba at the first call, since loading Numba takes most of a second."""

    @cache
    def compiled() -> Callable[..., np.ndarray]:
        return jit()(function)

    return wraps(function)(lambda *arrays: compiled()(*arrays))


def holds_values(tensor: Tensor) -> bool:
    """False for meta and fake tensors, which have a shape but nothing to read."""
    return tensor.untyped_storage().device.type != "meta"


def uninitialised(like: Tensor, *shape: int) -> Tensor:
    """`like.new_empty(shape)`, for a large tensor that nothing will follow.

    On the CPU it is NumPy's, which asks for huge pages. The first touch of small ones takes longer
    than a solver's arithmetic.
    """
    kind = _NUMPY_TYPES.get(like.dtype)
    if kind and math.prod(shape) >= _LARGE and like.device.type == "cpu" and holds_values(like):
        return torch.from_numpy(np.empty(shape, kind))
    return like.new_empty(shape)


def under_func_transform() -> bool:
    """Whether `torch.func.grad`, `jvp` or `vmap` is active: their tensors have no storage."""
    return torch._C._are_functorch_transforms_active()


def is_followed(*tensors: Tensor) -> bool:
    """Whether a forward derivative or `torch.func` follows the arithmetic on `tensors`."""
    return under_func_transform() or any(unpack_dual(x).tangent is not None for x in tensors)


def is_transformed(*tensors: Tensor) -> bool:
    """Whether anything follows the arithmetic on `tensors`: a derivative, or `vmap`."""
    needs_gradient = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    return needs_gradient or is_followed(*tensors)
