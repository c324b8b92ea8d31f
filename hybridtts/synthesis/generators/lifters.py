"""Adaptive enhancement: a lifter for each state (Sorin, Shechtman and Pollet, §3)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, pad

from hybridtts.errors import HybridTTSError
from hybridtts.generation import mlpg
from hybridtts.generation.frames import gather_states, masked, state_of_frame
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import TrainedModel
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.flat_corpus import each_batch
from hybridtts.synthesis.timeline import Timeline, TimelineBatch

_SMOOTHING_TAPS = 5
_CPU_UTTERANCES = 16  # that are held at once
_STATE_BYTES = 40_000


@dataclass(frozen=True)
class Lifters:
    """Exponential lifters for the L leaves of the spectrum's trees.

    Attributes:
        slope: (L,), log ρ of eq. 10.
        knee: (L,), where the two-piece form changes from one of its `slopes` (L, 2) to the other.
    """

    slope: Tensor
    knee: Tensor
    slopes: Tensor

    @classmethod
    def fit(cls, ratio: Tensor) -> "Lifters":
        """By regression on the log of an (L, M) norm ratio, trying every knee."""
        log_ratio, k = ratio.log(), torch.arange(1.0, ratio.shape[1] + 1)
        designs = _pieces(k[:-1], len(k))
        slopes = torch.linalg.pinv(designs) @ log_ratio.T
        best = (designs @ slopes - log_ratio.T).square().sum(1).argmin(0)
        return cls(log_ratio @ k / (k @ k), k[best], slopes[best, :, torch.arange(len(ratio))])

    def times(self, ratio: Tensor) -> "Lifters":
        """Those for a norm ratio that is an (L, M) `ratio` times as large, with the same knees."""
        log_ratio, k = ratio.log(), torch.arange(1.0, ratio.shape[1] + 1)
        slopes = torch.linalg.pinv(_pieces(self.knee, len(k))) @ log_ratio[..., None]
        return Lifters(
            self.slope + log_ratio @ k / (k @ k), self.knee, self.slopes + slopes[..., 0]
        )

    def gains(self, leaves: Tensor, width: int, pieces: int) -> Tensor:
        """(K, width): what cepstra 1 to `width` of each of K states are multiplied by."""
        if pieces == 1:
            return (self.slope[leaves, None] * torch.arange(1, width + 1)).exp()
        return (_pieces(self.knee[leaves], width) @ self.slopes[leaves, :, None])[..., 0].exp()

    def applied(self, cepstra: Tensor, timelines: Sequence[Timeline], pieces: int) -> Tensor:
        """(B, T, M) cepstra with each frame multiplied by its state's lifter."""
        lines = TimelineBatch.of(timelines, cepstra.device)
        leaves = lines.sources.by_frame(lines.states.by_state(lambda states: states.leaves))
        gains = self.gains(torch.arange(len(self.slope)), cepstra.shape[2], pieces)
        return cepstra * gains.to(cepstra)[leaves]


def require_lifters(lifters: Lifters | None, method: str) -> Lifters:
    if lifters is None:
        raise HybridTTSError(
            f"{method} needs a voice built with analysis.basis=mcep, whose acoustic model has "
            "contexts: there is a lifter for each leaf of the decision trees"
        )
    return lifters


def norm_ratio(
    model: TrainedModel, utterances: Iterable[StateSequence], device: torch.device = CPU
) -> Tensor:
    """R of eq. 7, (L, M): each leaf's natural cepstra against those generated for `utterances`."""
    scale, leaves = model.scales["spectrum"], model.contexts["spectrum"].gaussians
    width = len(scale.centre)
    mean_square = scale.restore(leaves.mean[:, :width]).square()
    natural = mean_square + leaves.variance[:, :width] * scale.spread.square()

    def leaf_sums(group: list[StateSequence], members: list[int]) -> Tensor:
        """(L, 1 + M): each leaf's frames and squared cepstra, at the models' own durations."""
        states = StateBatch([group[n] for n in members], device)
        frames, durations = states.frames["spectrum"], states.by_state(lambda x: x.frame_durations)
        cepstra = scale.restore(mlpg(frames.mean, frames.variance, durations.sum(1)))
        state, inside = state_of_frame(durations, cepstra.shape[1])
        leaf = gather_states(states.by_state(lambda x: x.leaves), state).ravel()
        rows = masked(pad(cepstra.square(), (1, 0), value=1), inside).flatten(0, 1)
        return rows.new_zeros(len(natural), 1 + width).index_add_(0, leaf, rows).cpu()

    # Each leaf starts with its mean as one frame, in case no sentence reaches it.
    sums, waiting = pad(mean_square, (1, 0), value=1), iter(utterances)
    while group := list(islice(waiting, _CPU_UTTERANCES if device.type == "cpu" else None)):
        sizes = list(map(len, group))
        sums = sum(each_batch(partial(leaf_sums, group), sizes, device, _STATE_BYTES), sums)
    return (_smoothed(natural) / _smoothed(sums[:, 1:] / sums[:, :1]).clamp(min=1e-12)).sqrt()


def _pieces(knees: Tensor, width: int) -> Tensor:
    """(knees, width, 2): how far each quefrency lies along the first piece and along the second."""
    k = torch.arange(1.0, width + 1)
    first = k.minimum(knees[:, None])
    return torch.stack([first, k - first], 2)


def _smoothed(rows: Tensor) -> Tensor:
    return avg_pool1d(rows, _SMOOTHING_TAPS, 1, _SMOOTHING_TAPS // 2, count_include_pad=False)
