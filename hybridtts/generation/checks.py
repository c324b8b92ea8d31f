"""Input checks. Shapes are checked for free; values cost one read-back, before a solver starts."""

from typing import Any

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.kernels import holds_values, under_func_or_forward_mode

# A variance below this, zero included, is raised to it: training data can be constant.
VARIANCE_FLOOR = 1e-12

# A message, and a boolean tensor that is true wherever the input deserves it.
Faults = dict[str, Tensor]


def check_features(name: str, tensor: Tensor, layout: str) -> None:
    require(isinstance(tensor, Tensor), f"{name} must be a tensor, not {type(tensor).__name__}")
    require(
        tensor.ndim == 3 and tensor.shape[2] > 0,
        f"{name} must have shape {layout}, not {tuple(tensor.shape)}",
    )
    require(tensor.is_floating_point(), f"{name} must be floating point, not {tensor.dtype}")


def check_shape(name: str, tensor: Tensor, *shapes: tuple[int, ...]) -> None:
    require(isinstance(tensor, Tensor), f"{name} must be a tensor, not {type(tensor).__name__}")
    if tensor.shape not in shapes:
        expected = " or ".join(str(tuple(shape)) for shape in shapes)
        raise HybridTTSError(f"{name} must have shape {expected}, not {tuple(tensor.shape)}")


def check_mask(name: str, mask: Tensor | None, like: Tensor, frames: int) -> None:
    """Refuse a mask that is not (B, frames) bool on the device of `like`."""
    if mask is not None:
        check_shape(name, mask, (len(like), frames))
        require(mask.dtype == torch.bool, f"{name} must be bool, not {mask.dtype}")
        check_device(name, mask, like)


def check_counts(name: str, counts: Tensor, shape: tuple[int, ...]) -> None:
    check_shape(name, counts, shape)
    whole = not (counts.is_floating_point() or counts.is_complex() or counts.dtype == torch.bool)
    require(whole, f"{name} must hold integers, not {counts.dtype}")


def check_device(name: str, tensor: Tensor, like: Tensor) -> None:
    require(tensor.device == like.device, f"{name} is on {tensor.device}, not {like.device}")


def check_iterations(iterations: int, least: int = 0) -> None:
    require(
        isinstance(iterations, int) and iterations >= least,
        f"iterations must be an integer of at least {least}, not {iterations!r}",
    )


def check_means(mean: Tensor, blocks: int) -> int:
    """Check (B, rows, blocks * D) means, and return D."""
    check_features("mean", mean, f"(batch, rows, {blocks} * dimensions)")
    require(
        mean.shape[2] % blocks == 0,
        f"mean has {mean.shape[2]} columns, which is not a multiple of {blocks} "
        "(the static features and one block for each window)",
    )
    return mean.shape[2] // blocks


def broadcast_variance(mean: Tensor, variance: Tensor) -> Tensor:
    """A view of `variance` in the shape of the checked `mean`."""
    sizes = zip(getattr(variance, "shape", ())[::-1], mean.shape[::-1], strict=False)
    fits = all(own == wanted or own == 1 for own, wanted in sizes)
    if not (isinstance(variance, Tensor) and variance.ndim <= mean.ndim and fits):
        check_shape("variance", variance, mean.shape, mean.shape[2:])
    check_device("variance", variance, mean)
    return variance if variance.shape == mean.shape else variance.expand_as(mean)


def check_pins(
    pinned: Tensor | None, values: Tensor | None, like: Tensor, frames: int, dimensions: int
) -> None:
    require((pinned is None) == (values is None), "pinned and values must be given together")
    check_mask("pinned", pinned, like, frames)
    if values is not None:
        check_shape("values", values, (len(like), frames, dimensions))
        check_device("values", values, like)


def finite_faults(name: str, rows: Tensor, used: Tensor) -> Faults:
    """NaN or infinity in those of the (B, T, D) `rows` that are `used` (B, T)."""
    total = rows.detach().sum(-1, dtype=torch.promote_types(rows.dtype, torch.float32))
    return {f"{name} holds NaN or infinity": used & ~total.isfinite()}


def gaussian_faults(mean: Tensor, variance: Tensor, used: Tensor) -> Faults:
    faults = finite_faults("mean", mean, used) | finite_faults("variance", variance, used)
    return faults | {"variance holds a negative value": used & (variance.detach().amin(-1) < 0)}


def refuse(faults: Faults, fetch: Tensor | None = None) -> list[int]:
    """Raise the first fault that holds. The integers in `fetch` share the one read-back.

    A compiled graph checks no values, since it would have to wait for the device. Under `vmap`,
    each fetched number is the largest over the mapped dimension.
    """
    if torch.compiler.is_compiling():
        return [] if fetch is None else fetch.flatten().tolist()
    wrapped = under_func_or_forward_mode()
    readable = {text: fault for text, fault in faults.items() if wrapped or holds_values(fault)}
    parts = [fault.any().long().view(1) for fault in readable.values()]
    if fetch is not None:
        parts.append(fetch.long().flatten())
    if not parts:
        return []
    together = torch.cat([part.to(parts[0].device) for part in parts])
    numbers = _ReadBack.apply(together) if wrapped else together.tolist()
    for message, found in zip(readable, numbers, strict=False):
        require(not found, message)
    return numbers[len(readable) :]


class _ReadBack(torch.autograd.Function):
    """`tolist` under `torch.func`, which hands a function's `forward` the plain tensor."""

    forward: Any = staticmethod(lambda numbers: numbers.tolist())
    setup_context: Any = staticmethod(lambda ctx, inputs, output: None)

    @staticmethod
    def vmap(info: Any, dims: tuple[int], numbers: Tensor) -> tuple[list[int], None]:
        return _ReadBack.apply(numbers.amax(dims[0])), None
