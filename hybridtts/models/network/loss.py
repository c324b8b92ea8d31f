"""What the sequence network is trained to lower."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torch.nn.functional import binary_cross_entropy_with_logits, poisson_nll_loss

from hybridtts.generation.frames import gather_states, state_of_frame
from hybridtts.generation.windows import append_deltas_unchecked
from hybridtts.models.dataset import Dimensions
from hybridtts.models.network.layers import Dropout, SequenceNetwork, no_dropout
from hybridtts.vocoders.features import is_voiced_only

_STREAM_WEIGHTS = {"spectrum": 1.0, "energy": 0.3}
_OTHER_STREAM_WEIGHT = 0.1
_VOICING_WEIGHT = 0.2
_STATE_DURATION_WEIGHT, _PHONE_DURATION_WEIGHT = 0.1, 0.3
_VARIANCE_WEIGHT = 0.05
_PAUSE_WEIGHT = 0.15
# Pitch is only bridged there, but a frame wrongly taken for voiced still needs a sane value.
_UNVOICED_WEIGHT = 0.1


def sequence_loss(
    network: SequenceNetwork, batch: Mapping[str, Any], dropout: float = 0.0
) -> Tensor:
    """What a build's training lowers, for a batch of an `AlignedCorpus` on the network's device.

    It is the error in the frames' means, the voicing and the durations, plus the misfit of the
    variances.

    Args:
        dropout: the share dropped in the layers over phones. A build drops 0.15.
    """
    error, misfit = error_and_misfit(network, batch, partial(functional.dropout, p=dropout))
    return error + misfit


def error_and_misfit(
    network: SequenceNetwork,
    batch: Mapping[str, Any],
    dropout: Dropout = no_dropout,
    columns: Tensor | None = None,
    each_alone: bool = False,
) -> tuple[Tensor, Tensor]:
    """A collated batch's error in the means and durations, and the misfit of its variances.

    Args:
        columns: the `column_weights`, if they are on the batch's device already.
        each_alone: give the sum of the utterances' own losses, not the mean over all their frames.
    """
    durations, voiced = batch["durations"], batch["voiced"].float()
    inside = durations[..., 0] > 0
    phone_weight = inside * torch.where(batch["speech"], 1, _PAUSE_WEIGHT)
    phone, is_frame = state_of_frame(durations.sum(2), voiced.shape[1])
    frame_weight = gather_states(phone_weight, phone) * is_frame
    phone_weight, frame_weight = (
        weight / weight.sum(1 if each_alone else (0, 1), keepdim=True)
        for weight in (phone_weight, frame_weight)
    )

    phones = network.encode(batch["linguistic"].float(), inside, dropout)
    log_frames, duration_log_variance = network.durations(phones)
    frames = durations.clamp(min=1).float()
    # Poisson's loss aims at the mean duration, where a loss on the logs would speak too fast.
    by_state = poisson_nll_loss(log_frames, frames, reduction="none") + frames * (frames.log() - 1)
    by_phone = (log_frames.logsumexp(2) - frames.sum(2).log()).square()
    duration_error = _STATE_DURATION_WEIGHT * by_state.mean(2) + _PHONE_DURATION_WEIGHT * by_phone

    predicted = network.decode(phones, durations, voiced.shape[1])
    residual = predicted.mean - batch["streams"]
    columns = column_weights(network.dimensions).to(residual) if columns is None else columns
    always, when_voiced = (residual.square() @ columns).unbind(2)
    voicing = binary_cross_entropy_with_logits(predicted.voicing, voiced, reduction="none")
    frame_error = always + when_voiced * voiced.clamp(min=_UNVOICED_WEIGHT)
    frame_error = frame_error + _VOICING_WEIGHT * voicing

    frame_misfit = _misfit(append_deltas_unchecked(residual.detach()), predicted.log_variance)
    duration_misfit = _misfit(log_frames.detach().exp() - frames, duration_log_variance)
    error = (frame_weight * frame_error).sum() + (phone_weight * duration_error).sum()
    misfit = (frame_weight * frame_misfit).sum() + (phone_weight * duration_misfit).sum()
    return error, _VARIANCE_WEIGHT * misfit


def _misfit(residual: Tensor, log_variance: Tensor) -> Tensor:
    return log_variance.addcmul(residual.square(), (-log_variance).exp()).mean(2)


def column_weights(dimensions: Dimensions) -> Tensor:
    """(D, 2), for all frames and for voiced ones. A column counts by its natural spread."""
    rows = []
    for name, scale in dimensions.scales.items():
        weight = _STREAM_WEIGHTS.get(name, _OTHER_STREAM_WEIGHT) * scale.spread / scale.spread.sum()
        rows.append(weight[:, None] * torch.eye(2)[int(is_voiced_only(name))])
    return torch.cat(rows)
