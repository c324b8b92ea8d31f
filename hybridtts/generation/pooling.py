"""From a row a frame to a row a state."""

import torch
from torch import Tensor

from hybridtts.generation.checks import check_counts, check_features, check_mask, finite_faults
from hybridtts.generation.frames import count_frames, masked, state_of_frame, state_sums
from hybridtts.generation.streams import Streams, parts_of
from hybridtts.generation.windows import DEFAULT_WINDOWS, Windows


def pool_states(
    per_frame: Tensor,
    durations: Tensor,
    *,
    voiced: Tensor | None = None,
    streams: Streams | None = None,
    windows: Windows = DEFAULT_WINDOWS,
) -> Tensor:
    """Average each state's frames (Tiomkin 2009, eq. 5.1): the inverse of `expand_states`.

    Args:
        per_frame: (B, T, C), such as a network's means or variances.
        durations: (B, K) frames, 0 for padding or a skipped state.
        voiced: (B, T) bool, the frames that count.
        streams, windows: as for `mlpg`, to say which columns `voiced` applies to.

    Returns:
        (B, K, C), zero for a state in which no frame counts.

    Example:
        >>> pool_states(torch.tensor([[[1.0], [2], [6]]]), torch.tensor([[2, 1]])).flatten()
        tensor([1.5000, 6.0000])
    """
    if streams is not None:
        parts = parts_of("per_frame", per_frame, streams, voiced, windows)
        return torch.cat([pool_states(x.rows, durations, voiced=x.voiced) for x in parts], 2)
    check_features("per_frame", per_frame, "(batch, frames, columns)")
    batch, frames = per_frame.shape[:2]
    check_counts("durations", durations, (batch, *getattr(durations, "shape", (0,))[-1:]))
    check_mask("voiced", voiced, per_frame, frames)
    durations = durations.to(per_frame.device)
    state, counted = state_of_frame(durations, frames)
    if voiced is not None:
        counted = counted & voiced
    count_frames(durations, frames, finite_faults("per_frame", per_frame, counted))
    rows = masked(per_frame, counted).to(torch.promote_types(per_frame.dtype, torch.float32))
    sums, counts = (state_sums(x, state, durations) for x in (rows, counted[..., None].long()))
    return (sums / counts.clamp_min(1)).to(per_frame.dtype)
