"""The `device` setting."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import torch

from hybridtts.errors import HybridTTSError, require

Value = TypeVar("Value")

CPU = torch.device("cpu")


def resolve_device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    device = parse_device(name)
    present = device.type == "cpu" or (
        device.type == "cuda" and (device.index or 0) < torch.cuda.device_count()
    )
    require(present, f"device={name}: this machine has no such device")
    return device


def parse_device(name: str) -> torch.device:
    """The device that `name` stands for, whether or not this machine has it."""
    try:
        return CPU if name == "auto" else torch.device(name)
    except RuntimeError as error:
        raise HybridTTSError(f"device must be auto, cpu, cuda or cuda:N, not {name!r}") from error


def device_for_job(name: str, number: int) -> str:
    """The device of a sweep's job: jobs take this machine's GPUs in turn, unless one is named."""
    count = torch.cuda.device_count()
    return f"cuda:{number % count}" if name in ("auto", "cuda") and count > 1 else name


def moved(value: Value, device: torch.device) -> Value:
    """A tensor, or a dataclass with all the tensors in it, on `device`."""
    given: Any = value
    if is_dataclass(given) and not isinstance(given, type):
        parts = {item.name: moved(getattr(given, item.name), device) for item in fields(given)}
        given = replace(given, **parts)
    elif isinstance(given, torch.Tensor):
        given = given.to(device)
    return given
