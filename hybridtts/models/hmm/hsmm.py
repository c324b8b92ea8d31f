"""Forward-backward and Viterbi for a hidden semi-Markov model (Cabral 2010, §3.3.4).

Each state's last frame is sought in a band about an earlier alignment. That makes a trellis of
K stages whose edges are state durations, with no limit on how long a state may last.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.runtime.kernels import with_kernels


@dataclass(frozen=True)
class Expectation:
    """What Baum-Welch needs from a batch of utterances.

    Attributes:
        occupancy: (B, T, K), each state's probability at each frame; 0 in the padding.
        duration: (B, K), the expected frames in each state.
        duration_squared: (B, K), the expected square of that.
        log_likelihood: (B,).
    """

    occupancy: Tensor
    duration: Tensor
    duration_squared: Tensor
    log_likelihood: Tensor

    def __getitem__(self, index: int) -> "Expectation":
        return Expectation(*(part[index] for part in vars(self).values()))


@dataclass(frozen=True)
class Trellis:
    """All segmentations within the band, for a batch. A state of the padding lasts 0 frames.

    Attributes:
        boundaries: (B, K + 1, N), the frames at which each state may start, then the end.
        log_weight: (B, K, N, N), of each state between a start (rows) and an end (columns).
        real: (B, K) bool, false in the padding.
        frames: T.
    """

    boundaries: Tensor
    log_weight: Tensor
    real: Tensor
    frames: int

    @classmethod
    def about(
        cls,
        ends: Tensor,
        reach: Tensor | int,
        widest: int,
        log_density: Tensor,
        duration_mean: Tensor,
        duration_variance: Tensor,
    ) -> "Trellis":
        """The band of `reach` frames, at most `widest`, to either side of the states' `ends`.

        `log_density` is (B, T, K) and the others are (B, K). Only `ends` must be padded with zeros.
        """
        centres = ends.cummax(1).values
        real, offsets = ends == centres, torch.arange(-widest, widest + 1, device=ends.device)
        boundaries, last = pad(centres, (1, 0))[..., None] + offsets, centres[:, -1:, None]
        # An utterance's start and end stay where they are.
        reach = pad(reach * pad(real[:, 1:], (0, 1)), (1, 0))
        barred = (offsets.abs() > reach[..., None]) | (boundaries < 0) | (boundaries > last)
        boundaries = boundaries.clamp(min=0).minimum(last)
        running = pad(log_density.mT.double().cumsum(2), (1, 0))
        until_start, until_end = (
            running.gather(2, edge).where(real[..., None], 0)
            for edge in (boundaries[:, :-1], boundaries[:, 1:])
        )
        until_start = until_start.masked_fill_(barred[:, :-1], math.inf)[..., None]
        until_end = until_end.masked_fill_(barred[:, 1:], -math.inf)[..., None, :]
        # The padding's Gaussian has a density of 1 at 0 frames.
        mean = duration_mean.double().where(real, 0)[..., None, None]
        variance = duration_variance.double().where(real, 0.5 / math.pi)[..., None, None]
        duration = _durations(boundaries)
        log_weight = (duration - mean).square_().div_(variance).add_((2 * math.pi * variance).log())
        log_weight.mul_(-0.5).add_(until_end).sub_(until_start)
        log_weight.masked_fill_(duration < real.float()[..., None, None], -math.inf)
        return cls(boundaries, log_weight, real, log_density.shape[1])

    def expectation(self) -> Expectation:
        forward, backward = path_sums(self.log_weight)
        total = forward[:, -1].logsumexp(1)
        forward = forward - total[:, None, None]
        edges = (forward[:, :-1, :, None] + self.log_weight).add_(backward[:, 1:, None]).float()
        edges = edges.clamp_(min=-40).exp_()  # the clamp avoids slow denormals
        duration = _durations(self.boundaries)
        weighted = edges.mul_(duration)
        passed = forward.new_zeros(*forward.shape[:2], self.frames + 1)
        passed.scatter_add_(2, self.boundaries, (forward + backward).exp()).cumsum_(2)
        occupancy = (passed[:, :-1] - passed[:, 1:])[..., :-1].mT.float()
        moments = weighted.sum((2, 3)), (weighted * duration).sum((2, 3))
        return Expectation(occupancy * (occupancy > 1e-6), *moments, total)

    def best_ends(self) -> Tensor:
        """(B, K), the frame after each state's last on the most likely path; 0 in the padding."""
        free = torch.zeros_like(self.boundaries, dtype=torch.float64)
        path = cheapest_path(free, -self.log_weight)
        return self.boundaries.gather(2, path[..., None])[:, 1:, 0] * self.real


def _durations(boundaries: Tensor) -> Tensor:
    frames = boundaries.float()
    return frames[:, 1:, None, :] - frames[:, :-1, :, None]


@with_kernels("numba", "triton")
def path_sums(log_weight: Tensor) -> Tensor:
    """(2, B, K + 1, N), the log weight of all paths to each node from the start, and from the end.

    `log_weight` is (B, K, N, N) float64, and -inf forbids an edge.
    """
    stages = torch.stack([log_weight, log_weight.flip(1).mT]).unbind(2)
    rows = [torch.zeros_like(stages[0][..., 0])]
    for stage in stages:
        rows.append((rows[-1][..., None] + stage).logsumexp(2))
    forward, backward = torch.stack(rows, 2)
    return torch.stack([forward, backward.flip(1)])
