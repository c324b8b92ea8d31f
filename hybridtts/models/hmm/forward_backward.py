"""Forward-backward for a left-to-right HMM in which some stretches may be skipped."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.runtime.kernels import lazy_kernel, use_kernels


def state_posteriors(log_density: Tensor, entry: Tensor, skip_from: Tensor) -> tuple[Tensor, float]:
    """Each state's probability at each frame, for paths from the first state to the last.

    Staying, advancing and skipping weigh the same, apart from `entry`.

    Args:
        log_density: (T, K).
        entry: (K,), the log weight of arriving from the state before.
        skip_from: (K,), an earlier state that may jump straight here, or -1.

    Returns:
        (T, K) posteriors and the log likelihood, which is -inf if no path fits the frames.
    """
    states = torch.arange(len(entry))
    skip_to = torch.full_like(skip_from, -1)
    skip_to[skip_from[skip_from >= 0]] = states[skip_from >= 0]
    mirrored_skip = torch.where(skip_to >= 0, len(entry) - 1 - skip_to, -1).flip(0)
    log_density = log_density.double()
    forward = _forward(log_density, entry, skip_from)
    backward = _forward(log_density.flip(0, 1), entry.roll(-1).flip(0), mirrored_skip).flip(0, 1)
    total = float(forward[-1, -1])
    if not math.isfinite(total):
        return torch.zeros_like(log_density).float(), -math.inf
    log_posterior = (forward + backward - log_density - total).float()
    return log_posterior.clamp(min=-40).exp(), total  # the clamp avoids slow denormals


def _forward(log_density: Tensor, entry: Tensor, skip_from: Tensor) -> Tensor:
    if use_kernels(log_density):
        arrays = (part.contiguous().numpy() for part in (log_density, entry.double(), skip_from))
        return torch.from_numpy(_forward_kernel(*arrays))
    rows = [pad(log_density[0, :1], (0, len(entry) - 1), value=-math.inf)]
    for density in log_density[1:]:
        before = pad(rows[-1], (1, 0), value=-math.inf)
        arrivals = torch.stack([rows[-1], before[:-1] + entry, before[skip_from + 1]])
        rows.append(arrivals.logsumexp(0) + density)
    return torch.stack(rows)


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
