"""Forward-backward and Viterbi for a hidden semi-Markov model (Cabral 2010, §3.3.4).

Each state's last frame is sought in a band about an earlier alignment. That makes a trellis of
K stages whose edges are state durations, with no limit on how long a state may last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.runtime.kernels import lazy_kernel, use_kernels


@dataclass(frozen=True)
class Expectation:
    """What Baum-Welch needs from one utterance.

    Attributes:
        occupancy: (T, K), each state's probability at each frame.
        duration: (K,), the expected frames in each state.
        duration_squared: (K,), the expected square of that.
    """

    occupancy: Tensor
    duration: Tensor
    duration_squared: Tensor
    log_likelihood: float


@dataclass(frozen=True)
class Trellis:
    """All segmentations of an utterance within the band.

    Attributes:
        boundaries: (K + 1, N), the frames at which each state may start, then the utterance's end.
        log_weight: (K, N, N), of each state between a start (rows) and an end (columns).
    """

    boundaries: Tensor
    log_weight: Tensor

    @classmethod
    def about(
        cls,
        ends: Tensor,
        reach: Tensor,
        log_density: Tensor,
        duration_mean: Tensor,
        duration_variance: Tensor,
    ) -> "Trellis":
        """The band of `reach` (K,) frames to either side of the state `ends` (K,).

        The trellis is on the device of the (T, K) `log_density`.
        """
        frames = len(log_density)
        offsets = torch.arange(-int(reach.max()), int(reach.max()) + 1)
        boundaries = pad(ends, (1, 0))[:, None] + offsets
        allowed = offsets.abs() <= pad(reach[:-1], (1, 1))[:, None]
        allowed &= (boundaries >= 0) & (boundaries <= frames)
        device = log_density.device
        boundaries, allowed = boundaries.clamp(0, frames).to(device), allowed.to(device)
        running = pad(log_density.T.double().cumsum(1), (1, 0))
        until_start = running.gather(1, boundaries[:-1]).masked_fill(~allowed[:-1], math.inf)
        until_end = running.gather(1, boundaries[1:]).masked_fill(~allowed[1:], -math.inf)
        duration = _durations(boundaries)
        mean, variance = (
            part.to(running)[:, None, None] for part in (duration_mean, duration_variance)
        )
        log_weight = (duration - mean).square_().div_(variance).add_((2 * math.pi * variance).log())
        log_weight.mul_(-0.5).add_(until_end[:, None, :]).sub_(until_start[:, :, None])
        return cls(boundaries, log_weight.masked_fill_(duration < 1, -math.inf))

    def expectation(self) -> Expectation:
        return expectations([self])[0]

    def given_sums(self, forward: Tensor, backward: Tensor) -> Expectation:
        total = forward[-1].logsumexp(0)
        edges = (forward[:-1, :, None] - total + self.log_weight + backward[1:, None, :]).float()
        edges = edges.clamp_(min=-40).exp_()  # the clamp avoids slow denormals
        duration = _durations(self.boundaries)
        weighted = edges * duration
        frames = int(self.boundaries.max())
        passed = forward.new_zeros(len(forward), frames + 1)
        passed.scatter_add_(1, self.boundaries, (forward + backward - total).exp()).cumsum_(1)
        occupancy = (passed[:-1] - passed[1:])[:, :frames].T.float()
        return Expectation(
            occupancy * (occupancy > 1e-6),
            weighted.sum((1, 2)),
            (weighted * duration).sum((1, 2)),
            float(total),
        )


def _durations(boundaries: Tensor) -> Tensor:
    frames = boundaries.float()
    return frames[1:, None, :] - frames[:-1, :, None]


def expectations(trellises: Sequence[Trellis]) -> list[Expectation]:
    weights = [trellis.log_weight for trellis in trellises]
    sums = _forward([*weights, *(edges.flip(0).mT for edges in weights)])
    both = zip(trellises, sums, sums[len(weights) :], strict=False)
    return [trellis.given_sums(forward, back.flip(0)) for trellis, forward, back in both]


def best_ends(trellises: Sequence[Trellis]) -> list[Tensor]:
    """For each, the (K,) frame after each state's last on the most likely path, on the CPU."""
    weights = [trellis.log_weight for trellis in trellises]
    if use_kernels(*weights):
        nodes = (torch.zeros(trellis.boundaries.shape).double() for trellis in trellises)
        paths = [cheapest_path(free, -edges) for free, edges in zip(nodes, weights, strict=True)]
    else:
        edges = _stacked(weights)
        total, survivors = torch.zeros_like(edges[0, :, 0]), []
        for stage in edges:
            total, survivor = (total[..., None] + stage).max(1)
            survivors.append(survivor)
        path = [total.argmax(1, keepdim=True)]
        for survivor in reversed(survivors):
            path.append(survivor.gather(1, path[-1]))
        paths = list(torch.cat(path[::-1], 1))
    pairs = zip((trellis.boundaries for trellis in trellises), paths, strict=True)
    return [frames.gather(1, path[: len(frames), None])[1:, 0].cpu() for frames, path in pairs]


def _stacked(weights: Sequence[Tensor]) -> Tensor:
    """(K, B, N, N), in which a path that has ended stays at its node for nothing."""
    nodes, stages = max(edges.shape[1] for edges in weights), max(map(len, weights))
    stay = torch.eye(nodes, dtype=torch.float64, device=weights[0].device).log()
    wide = (pad(edges, (0, nodes - edges.shape[1]) * 2, value=-math.inf) for edges in weights)
    return torch.stack([torch.cat([x, stay.expand(stages - len(x), -1, -1)]) for x in wide], 1)


def _forward(weights: Sequence[Tensor]) -> list[Tensor]:
    if use_kernels(*weights):
        return [torch.from_numpy(_forward_kernel(x.contiguous().numpy())) for x in weights]
    edges = _stacked(weights)
    rows = [torch.zeros_like(edges[0, :, 0])]
    for stage in edges:
        rows.append((rows[-1][..., None] + stage).logsumexp(1))
    pairs = zip(torch.stack(rows, 1), weights, strict=True)
    return [sums[: len(given) + 1, : given.shape[1]] for sums, given in pairs]


@lazy_kernel
def _forward_kernel(log_weight: np.ndarray) -> np.ndarray:
    states, nodes, _ = log_weight.shape
    alpha = np.zeros((states + 1, nodes))
    for k in range(states):
        for j in range(nodes):
            highest = -np.inf
            for i in range(nodes):
                highest = max(highest, alpha[k, i] + log_weight[k, i, j])
            total = 0.0
            for i in range(nodes):
                score = alpha[k, i] + log_weight[k, i, j]
                if score > highest - 20:
                    total += math.exp(score - highest)
            alpha[k + 1, j] = highest + math.log(total) if total > 0 else -np.inf
    return alpha
