"""The `device` setting."""

import torch

from hybridtts.errors import HybridTTSError, require


def resolve_device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        device = torch.device(name)
    except RuntimeError as error:
        raise HybridTTSError(f"device must be auto, cpu, cuda or cuda:N, not {name!r}") from error
    present = device.type == "cpu" or (
        device.type == "cuda" and (device.index or 0) < torch.cuda.device_count()
    )
    require(present, f"device={name}: this machine has no such device")
    return device
