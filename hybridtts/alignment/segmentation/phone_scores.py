"""How badly each frame fits each state of each phone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy, pad

from hybridtts.alignment.track import CEPSTRA, Track
from hybridtts.models.hmm.flat_start import Monophones
from hybridtts.runtime.devices import CPU, seeded

STATES = 3

_PRIOR_FRAMES = 10.0
_WIDTH, _BATCH, _EPOCHS, _LEAST_STEPS = 192, 256, 2, 300


@dataclass(frozen=True)
class PhoneScores:
    """From `Track.observed` to log likelihoods: `STATES` columns for each phone, pauses first."""

    log_likelihoods: Callable[[Tensor], Tensor]

    def misfit(self, track: Track, start: int, end: int) -> np.ndarray:
        """(frames, states): 0 for a frame's best state, and 1 for an average one."""
        with torch.no_grad():
            scores = self.log_likelihoods(track.observed(torch.arange(start, end)))
        deficit = scores.amax(1, keepdim=True) - scores
        deficit[:, 0] = deficit[:, :STATES].amin(1)
        return (deficit / (deficit.mean(1, keepdim=True) + 1e-6)).numpy()


def from_monophones(
    parent: Monophones, phones: Sequence[str], counts: Tensor, speech: Tensor
) -> PhoneScores:
    """Another speaker's models, moved to the mean and spread of these frames of `speech`.

    Args:
        counts: how often each phone is in the text.
    """
    rows = parent.rows(phones).view(len(phones), -1)
    chosen = torch.linspace(0, parent.states - 1, STATES).round().long()
    mean, share = parent.gaussians.mean[rows[:, chosen]], counts / counts.sum()
    mean = (mean - share @ mean.mean(1)) / parent.gaussians.variance[0].sqrt()
    mean = pad(mean.flatten(0, 1), (0, speech.shape[1] - 3 * CEPSTRA))
    centre, spread = speech.mean(0), speech.std(0) + 1e-6
    return PhoneScores(
        lambda frames: (frames - centre) / spread @ mean.T - mean.square().sum(1) / 2
    )


def fit_gaussians(frames: Tensor, states: Tensor, count: int) -> PhoneScores:
    """A mean for each state and one covariance for all, which a minute of speech can give."""
    centre = frames.mean(0)
    sums = frames.new_zeros(count, frames.shape[1]).index_add_(0, states, frames - centre)
    mean = sums / (states.bincount(minlength=count)[:, None] + _PRIOR_FRAMES)
    covariance = (frames - centre - mean[states]).T.cov()
    weights = torch.linalg.solve(covariance + 0.05 * covariance.diag().diag(), mean.T)
    bias = -(mean * weights.T).sum(1) / 2
    return PhoneScores(lambda observed: (observed - centre) @ weights + bias)


def fit_network(frames: Tensor, states: Tensor, count: int) -> PhoneScores:
    """Phone scores from a network, trained too briefly to learn a wrong transcript by heart.

    It is sharper than `fit_gaussians`, but needs minutes of speech.
    """
    steps = max(_LEAST_STEPS, _EPOCHS * len(frames) // _BATCH)
    log_prior = (states.bincount(minlength=count) + _PRIOR_FRAMES).log()
    centre, spread = frames.mean(0), frames.std(0) + 1e-6
    with seeded(0, CPU), torch.enable_grad():
        sizes = [(frames.shape[1], _WIDTH), (_WIDTH, _WIDTH)]
        hidden = (layer for size in sizes for layer in (nn.Linear(*size), nn.ReLU()))
        network = nn.Sequential(*hidden, nn.Linear(_WIDTH, count))
        optimiser = torch.optim.Adam(network.parameters())
        for step, batch in enumerate(torch.randint(len(frames), (steps, _BATCH))):
            optimiser.param_groups[0]["lr"] = 4e-3 * (1 - step / steps)
            optimiser.zero_grad()
            logits = network((frames[batch] - centre) / spread) + log_prior
            cross_entropy(logits, states[batch]).backward()
            optimiser.step()
    return PhoneScores(lambda observed: network((observed - centre) / spread))
