"""Padded batches: masks, shifts, and the map between states and frames."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.errors import require
from hybridtts.generation.checks import Faults, check_counts, refuse

# The normal equations square the conditioning, so they are solved in float64 where it exists.
_NARROW_DEVICES = {"mps": torch.float32}


def working_dtype(like: Tensor, wanted: torch.dtype | None = None) -> torch.dtype:
    valid = wanted in (None, torch.float32, torch.float64)
    require(valid, f"arithmetic must be torch.float32 or torch.float64, not {wanted}")
    return wanted or _NARROW_DEVICES.get(like.device.type, torch.float64)


def length_mask(lengths: Tensor | None, like: Tensor) -> tuple[Tensor, Faults]:
    """(B, T) bool, true inside each utterance of `like` (B, T, ...), and the faults to check."""
    batch, frames = like.shape[:2]
    if lengths is None:
        return like.new_ones((), dtype=torch.bool).expand(batch, frames), {}
    check_counts("lengths", lengths, (batch,))
    lengths = lengths.to(like.device)
    outside = (lengths < 0) | (lengths > frames)
    faults = {f"lengths must lie between 0 and {_in_words(frames)}": outside}
    return torch.arange(frames, device=like.device) < lengths.unsqueeze(1), faults


def _in_words(frames: int) -> str:
    """A compiled graph gives no message, and to print a length would tie it to that length."""
    return "T" if torch.compiler.is_compiling() else str(frames)


def shifted(tensor: Tensor, offset: int) -> Tensor:
    """`result[:, t] = tensor[:, t + offset]`, and zero beyond either end."""
    if offset == 0:
        return tensor
    longer = pad(tensor, (0, 0) * (tensor.ndim - 2) + (max(-offset, 0), max(offset, 0)))
    return longer.narrow(1, max(offset, 0), tensor.shape[1])


def masked(tensor: Tensor, mask: Tensor, fill: float = 0.0) -> Tensor:
    """`tensor` (B, T, D) where `mask` (B, T) holds and `fill` elsewhere, even in place of NaN."""
    return tensor.where(mask.unsqueeze(-1), fill)


def masked_mean(tensor: Tensor, mask: Tensor) -> Tensor:
    """(B, 1, D) mean over the frames in `mask`; zero where there are none."""
    return masked(tensor, mask).sum(1, keepdim=True) / mask.sum(1).clamp_min(1).view(-1, 1, 1)


def restore_pins(trajectory: Tensor, pinned: Tensor | None, values: Tensor | None) -> Tensor:
    """`trajectory` with `values` copied, not computed, into the pinned frames."""
    if pinned is None or values is None:
        return trajectory
    return torch.where(pinned.unsqueeze(-1), values.to(trajectory.dtype), trajectory)


def duration_faults(durations: Tensor, frames: int | None) -> Faults:
    faults = {"durations holds a negative value": durations < 0}
    if frames is not None:
        message = f"durations add up to more than the {_in_words(frames)} frames given"
        faults[message] = durations.sum(1) > frames
    return faults


def count_frames(durations: Tensor, frames: int | None, faults: Faults) -> int:
    """Refuse `faults` and bad durations, and return `frames` or else the longest total."""
    faults = duration_faults(durations, frames) | faults
    if frames is not None:
        refuse(faults)
        return frames
    (longest,) = refuse(faults, pad(durations.sum(1), (0, 1)).max())
    if torch.compiler.is_compiling():  # it cannot see the number, and must know which way to branch
        torch._check(longest >= 2)
    return longest


def state_of_frame(durations: Tensor, frames: int) -> tuple[Tensor, Tensor]:
    """(B, T) index of each frame's state, and (B, T) bool that is false in the padding."""
    batch, states = durations.shape
    ends = durations.cumsum(1).clamp(0, frames).long()
    ended = ends.new_zeros(batch, frames + 1).scatter_add(1, ends, torch.ones_like(ends))
    index = ended[:, :-1].cumsum(1)
    return index.clamp_max(states - 1), index < states


def gather_states(per_state: Tensor, state: Tensor) -> Tensor:
    """Rows of `per_state` (B, K, ...) picked by `state` (B, T)."""
    batch, states = per_state.shape[:2]
    first = torch.arange(batch, device=state.device).unsqueeze(1) * states
    rows = per_state.flatten(0, 1).index_select(0, (first + state).flatten())
    return rows.view(*state.shape, *per_state.shape[2:])


def state_sums(rows: Tensor, state: Tensor, durations: Tensor) -> Tensor:
    """(B, K, C) sums of (B, T, C) rows by their (B, T) `state`. The padding must hold zeros."""
    sums = rows.new_zeros(*durations.shape, rows.shape[2])
    return sums.scatter_add(1, state[..., None].expand_as(rows), rows)


def expand_states(per_state: Tensor, durations: Tensor, *, frames: int | None = None) -> Tensor:
    """Repeat each state's row for its duration (Tiomkin 2009, eq. 3.10).

    Args:
        per_state: (B, K, ...), of any dtype.
        durations: (B, K) frames, 0 for padding or a skipped state.
        frames: T, by default the longest utterance's.

    Returns:
        (B, T, ...), zero in the padding.

    Example:
        >>> expand_states(torch.tensor([[[1.0], [2.0]]]), torch.tensor([[2, 1]])).flatten()
        tensor([1., 1., 2.])
    """
    require(
        isinstance(per_state, Tensor) and per_state.ndim >= 2,
        "per_state must be a tensor of shape (batch, states, ...)",
    )
    check_counts("durations", durations, per_state.shape[:2])
    frames = count_frames(durations, frames, {})
    state, inside = state_of_frame(durations.to(per_state.device), frames)
    padding = ~inside.view(*inside.shape, *[1] * (per_state.ndim - 2))
    return gather_states(per_state, state).masked_fill_(padding, 0)
