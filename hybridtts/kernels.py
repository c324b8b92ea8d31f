"""The switch between PyTorch definitions and their Numba kernels."""

import os

from torch import Tensor


def use_kernels(*tensors: Tensor) -> bool:
    """Whether a recurrence over `tensors` may run as a Numba kernel: real CPU tensors only."""
    if os.environ.get("HYBRIDTTS_KERNELS", "on").lower() in ("off", "0", "false"):
        return False
    return all(tensor.device.type == "cpu" for tensor in tensors)
