"""The choice between a recurrence's PyTorch definition and its Numba and Triton kernels."""

import math
import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.autograd.forward_ad import unpack_dual

from hybridtts.errors import HybridTTSError, require_choice, warn
from hybridtts.runtime.environment import cache_folder

Given = ParamSpec("Given")
Result = TypeVar("Result")

KERNELS_VARIABLE = "HYBRIDTTS_KERNELS"
_FORM_BY_DEVICE = {"cpu": "numba", "cuda": "triton"}
_NUMPY_TYPES = {torch.float32: np.float32, torch.float64: np.float64}
_LARGE = 2**19  # values

# Why each Triton kernel that has failed in this process did, by its recurrence and device.
triton_faults: dict[tuple[str, torch.device], str] = {}
_reporting = threading.Lock()


def form_on(device: torch.device) -> str:
    """`pytorch`, `numba` or `triton`: what `HYBRIDTTS_KERNELS` asks for on this device."""
    setting = os.environ.get(KERNELS_VARIABLE, "").lower() or "on"
    require_choice(KERNELS_VARIABLE, setting, ("on", "off", "triton"))
    by_setting = {"on": _FORM_BY_DEVICE.get(device.type), "triton": "triton"}
    return by_setting.get(setting) or "pytorch"


def with_kernels(*forms: str) -> Callable[[Callable[Given, Result]], Callable[Given, Result]]:
    """Make a PyTorch definition in `NAME.py` choose between itself and its kernels.

    A kernel is the function of the same name and arguments in `NAME_numba.py` or `NAME_triton.py`.
    It leaves its arguments as they are, and returns `NotImplemented` for any that it does not
    cover. The definition runs then, and whenever the arithmetic is differentiated or compiled.
    """

    def decorate(definition: Callable[Given, Result]) -> Callable[Given, Result]:
        name = f"{definition.__module__}.{definition.__name__}"

        @wraps(definition)
        def choose(*given: Given.args, **named: Given.kwargs) -> Result:
            if torch.compiler.is_compiling():
                return definition(*given, **named)
            tensors = _tensors_in((*given, *named.values()))
            device, result = tensors[0].device, NotImplemented
            form = form_on(device)
            is_usable = form in forms and not (form == "triton" and (name, device) in triton_faults)
            if is_usable and not is_transformed(*tensors) and all(map(holds_values, tensors)):
                result = _run_kernel(name, form, device, given, named)
            return definition(*given, **named) if result is NotImplemented else result

        return choose

    return decorate


def _tensors_in(values: Sequence[object]) -> list[Tensor]:
    """Those in tuples and lists too. PyTorch's `tree_leaves` takes as long as a small solve."""
    found = [value for value in values if isinstance(value, Tensor)]
    nested = (value for value in values if isinstance(value, tuple | list))
    return found + [tensor for value in nested for tensor in _tensors_in(value)]


def _run_kernel(
    name: str, form: str, device: torch.device, given: tuple[Any, ...], named: dict[str, Any]
) -> Any:
    module, _, function = name.rpartition(".")
    try:
        return getattr(import_module(f"{module}_{form}"), function)(*given, **named)
    except Exception as error:  # a missing package, compiler or header, or a refused launch
        if form != "triton" or isinstance(error, HybridTTSError | torch.OutOfMemoryError):
            raise
        cause = f"{type(error).__name__}: {error}".strip().splitlines()[-1][:200]
        with _reporting:
            if not triton_faults:
                warn(f"a Triton kernel cannot run, so its slower PyTorch form does ({cause})")
            triton_faults[name, device] = cause
        return NotImplemented


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Numba's decorator, with the machine code kept in the project's cache if that is writable."""
    import numba

    from hybridtts.runtime.kernel_cache import KernelCache

    config: Any = numba.config

    def decorate(function: Callable[..., Any]) -> Any:
        kernel: Any = numba.njit(nogil=True, **options)(function)
        chosen = config.CACHE_DIR
        # Numba reads the folder now, so other code's own kernels keep theirs.
        config.CACHE_DIR = chosen or str(cache_folder() / "kernels")
        with suppress(RuntimeError):  # the folder cannot be written
            kernel._cache = KernelCache(function)
        config.CACHE_DIR = chosen
        return kernel

    return decorate


def holds_values(tensor: Tensor) -> bool:
    """False for meta and fake tensors, which have a shape but nothing to read."""
    return tensor.untyped_storage().device.type != "meta"


def uninitialised(like: Tensor, *shape: int) -> Tensor:
    """`like.new_empty(shape)`, for a large tensor that needs no derivative.

    On the CPU it is NumPy's, which asks for huge pages. The first touch of small ones takes longer
    than a solver's arithmetic.
    """
    kind = _NUMPY_TYPES.get(like.dtype)
    if kind and math.prod(shape) >= _LARGE and like.device.type == "cpu" and holds_values(like):
        return torch.from_numpy(np.empty(shape, kind))
    return like.new_empty(shape)


def under_func_or_forward_mode(*tensors: Tensor | None) -> bool:
    """Whether a `torch.func` transform is active, or one of `tensors` has a forward derivative."""
    return torch._C._are_functorch_transforms_active() or any(
        unpack_dual(tensor).tangent is not None for tensor in tensors if tensor is not None
    )


def is_transformed(*tensors: Tensor) -> bool:
    """Whether the arithmetic on `tensors` is differentiated, or mapped by `vmap`."""
    needs_gradient = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    return needs_gradient or under_func_or_forward_mode(*tensors)
