"""Forward-backward for a left-to-right HMM in which some stretches may be skipped."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.runtime.batching import padded
from hybridtts.runtime.kernels import lazy_kernel, use_kernels


class Chain(NamedTuple):
    """An utterance's K states. Staying, advancing and skipping weigh the same, but for `entry`.

    Attributes:
        log_density: (T, K), on any device. The others are on the CPU.
        entry: (K,), the log weight of arriving from the state before.
        skip_from: (K,), an earlier state that may jump straight here, or -1.
    """

    log_density: Tensor
    entry: Tensor
    skip_from: Tensor

    def reversed(self) -> "Chain":
        count, skips = len(self.entry), self.skip_from >= 0
        skip_to = torch.full_like(self.skip_from, -1)
        skip_to[self.skip_from[skips]] = count - 1 - torch.arange(count)[skips]
        return Chain(self.log_density.flip(0, 1), self.entry.roll(-1).flip(0), skip_to.flip(0))


def state_posteriors(chains: Sequence[Chain]) -> list[tuple[Tensor, float]]:
    """Each state's (T, K) probability, for paths from the first state to the last.

    With it comes the log likelihood, which is -inf if no path fits the frames.
    """
    chains = [chain._replace(log_density=chain.log_density.double()) for chain in chains]
    sums, results = _forward([*chains, *map(Chain.reversed, chains)]), []
    totals = torch.stack([forward[-1, -1] for forward in sums[: len(chains)]]).tolist()
    for chain, total, forward, back in zip(chains, totals, sums, sums[len(chains) :], strict=False):
        log_posterior = (forward + back.flip(0, 1) - chain.log_density - total).float()
        posterior = log_posterior.clamp(min=-40).exp()  # the clamp avoids slow denormals
        results.append((posterior if math.isfinite(total) else torch.zeros_like(posterior), total))
    return results


def _forward(chains: Sequence[Chain]) -> list[Tensor]:
    densities, entries, skips = zip(*chains, strict=True)
    if use_kernels(*densities):
        arrays = ([part.contiguous().numpy() for part in chain] for chain in chains)
        return [torch.from_numpy(_forward_kernel(*parts)) for parts in arrays]
    device, states = densities[0].device, max(map(len, entries))
    density = padded((pad(rows, (0, states - rows.shape[1])) for rows in densities), device)
    entry, source = padded(entries, device), padded(skips, device, -1) + 1
    rows = [pad(density[:, 0, :1], (0, states - 1), value=-math.inf)]
    for frame in density.unbind(1)[1:]:
        before = pad(rows[-1], (1, 0), value=-math.inf)
        stepped = rows[-1].logaddexp(before[:, :-1] + entry)
        rows.append(stepped.logaddexp(before.gather(1, source)).add_(frame))
    pairs = zip(torch.stack(rows, 1), densities, strict=True)
    return [sums[: len(given), : given.shape[1]] for sums, given in pairs]


@lazy_kernel
def _forward_kernel(log_density: np.ndarray, entry: np.ndarray, skip: np.ndarray) -> np.ndarray:
    def log_add(a: float, b: float) -> float:
        high, low = max(a, b), min(a, b)
        return high + math.log1p(math.exp(low - high)) if low > high - 20 else high

    frames, states = log_density.shape
    alpha = np.full((frames, states), -np.inf)
    alpha[0, 0] = log_density[0, 0]
    for t in range(1, frames):
        alpha[t, 0] = alpha[t - 1, 0] + log_density[t, 0]
        for k in range(1, states):
            total = log_add(alpha[t - 1, k], alpha[t - 1, k - 1] + entry[k])
            if skip[k] >= 0:
                total = log_add(total, alpha[t - 1, skip[k]])
            alpha[t, k] = total + log_density[t, k]
    return alpha
