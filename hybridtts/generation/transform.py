"""Transform-domain generation of whole utterances (Tiomkin 2009, §4.2)."""

import numpy as np
import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.generation.checks import VARIANCE_FLOOR, broadcast_variance, refuse
from hybridtts.generation.frame_model import FrameModel
from hybridtts.generation.frames import (
    duration_faults,
    gather_states,
    masked,
    restore_pins,
    shifted,
    state_of_frame,
    working_dtype,
)
from hybridtts.generation.inter_harmonic import amplitude_faults, phone_movement
from hybridtts.generation.mlpg import most_likely
from hybridtts.generation.segment_model import check_states, given_frames, state_faults
from hybridtts.generation.windows import DEFAULT_WINDOWS


def transform_generate(
    mean: Tensor,
    variance: Tensor,
    durations: Tensor,
    inter_harmonic: Tensor,
    *,
    states_per_phone: int,
    seed: int = 0,
    pinned: Tensor | None = None,
    values: Tensor | None = None,
    match_level: bool = True,
    arithmetic: torch.dtype | None = None,
) -> Tensor:
    """c = (ŴᵀÛ⁻¹Ŵ)⁻¹ ŴᵀÛ⁻¹M̂, for phones enhanced as by `enhance_phones` (eqs. 4.1 and 4.2).

    Ŵ has every static row, and the dynamic rows of the two frames at each phone boundary. The
    edge of a pinned run counts as a boundary. The added movement is shared among the dimensions
    in proportion to the phone's static deviations, so the features need not be standardised.

    Args:
        mean, variance, durations, pinned, values, arithmetic: as for `segmentwise`.
        inter_harmonic: (B, K // states_per_phone, D), averages of `inter_harmonic_amplitudes`.
        states_per_phone: how many consecutive states make a phone.
        seed, match_level: as for `enhance_phones`.

    Returns:
        (B, T, D), zero in the padding.
    """
    dimensions, states = check_states(mean, durations, pinned, values), mean.shape[1]
    variance = broadcast_variance(mean, variance)
    faults = state_faults(mean, variance, durations, pinned, values)
    is_count = isinstance(states_per_phone, int) and states_per_phone > 0
    require(
        is_count and states % states_per_phone == 0,
        f"states_per_phone must be a positive divisor of the {states} states, "
        f"not {states_per_phone!r}",
    )
    frames = given_frames(None, pinned)
    phone_durations = durations.unflatten(1, (-1, states_per_phone)).sum(2)
    faults |= amplitude_faults(inter_harmonic, phone_durations, dimensions)
    counts = refuse(duration_faults(durations, frames) | faults, phone_durations)
    host_durations = np.array(counts, dtype=np.int64).reshape(phone_durations.shape)
    if frames is None:
        frames = int(host_durations.sum(1).max(initial=0))

    durations = durations.to(mean.device)
    state, inside = state_of_frame(durations, frames)
    phone = state // states_per_phone
    target = gather_states(mean, state).to(working_dtype(mean, arithmetic))
    static = target[..., :dimensions]
    movement = phone_movement(static, host_durations, inter_harmonic, seed, match_level)
    shares = _movement_shares(variance[..., :dimensions].to(target), durations, states_per_phone)
    enhanced = static + movement.to(static) * gather_states(shares, phone)
    target = torch.cat([enhanced, target[..., dimensions:]], -1)

    ends_run = phone != shifted(phone, 1)
    if pinned is not None:
        ends_run |= pinned != shifted(pinned, 1)
    spread = gather_states(variance, state).to(target)
    # An infinite variance drops a row.
    dynamic = masked(spread[..., dimensions:], ends_run | shifted(ends_run, -1), torch.inf)
    gaussians = target, torch.cat([spread[..., :dimensions], dynamic], -1), inside.sum(1)
    model = FrameModel.of(*gaussians, pinned, values, DEFAULT_WINDOWS, None, arithmetic)
    trajectory = most_likely(model._replace(trusted=True)).to(mean.dtype)
    return restore_pins(trajectory, None if pinned is None else pinned & inside, values)


def _movement_shares(variance: Tensor, durations: Tensor, states_per_phone: int) -> Tensor:
    """(B, P, D) gains whose squares average 1 and follow each phone's static variances."""
    frames = durations.unsqueeze(-1)
    total = (variance.where(frames > 0, 0.0) * frames).unflatten(1, (-1, states_per_phone)).sum(2)
    total = total.clamp_min(VARIANCE_FLOOR)
    return (total / total.mean(-1, keepdim=True)).sqrt()
