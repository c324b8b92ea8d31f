"""The cost of borrowing a unit from another context (Hamza, Rashwan and Afify, §3)."""

import torch
from torch import Tensor

from hybridtts.models.trees.clustering import TiedStates

# These allow only a state's own leaf.
HARD_CONTEXTS = ("hard", "frequent")
CONTEXTS = ("mismatch", *HARD_CONTEXTS, "likelihood", "kl")
# Brings the distance between two leaves of one phone to about 1, the cost of a mismatch.
_SCALE = 10.0


def likelihood_lost(tied: TiedStates, wanted: Tensor, offered: Tensor) -> Tensor:
    """(A, B): the log likelihood lost by merging leaves, eq. 3 with its sign put right.

    N/2 ln|Σ| of the merged leaf, less the same of each of the two.
    """
    first, second = tied.gaussians[wanted[:, None]], tied.gaussians[offered]
    counts = tied.frames[wanted[:, None]], tied.frames[offered]
    total = counts[0] + counts[1]
    share = (counts[0] / total)[..., None]
    merged = torch.lerp(second.variance, first.variance, share)
    merged = merged + share * (1 - share) * (first.mean - second.mean).square()
    gains = [(merged / leaf.variance).log().sum(-1) for leaf in (first, second)]
    return ((counts[0] * gains[0] + counts[1] * gains[1]) / 2).clamp(min=0)


def kl_divergence(tied: TiedStates, wanted: Tensor, offered: Tensor) -> Tensor:
    """(A, B): the mean of the two Kullback-Leibler divergences between leaves."""
    first, second = tied.gaussians[wanted[:, None]], tied.gaussians[offered]
    squared = (first.mean - second.mean).square()
    terms = (first.variance + squared) / second.variance
    return (terms + (second.variance + squared) / first.variance - 2).sum(-1) / 4


def context_cost(tied: TiedStates, kind: str, wanted: Tensor, offered: Tensor) -> Tensor:
    """(P, U), in one state: the cost of (U,) or (P, U) units' leaves for P targets' leaves."""
    if kind in ("mismatch", *HARD_CONTEXTS):
        return (wanted[:, None].float() - offered.float()).abs_().clamp_(max=1)  # faster than !=
    if offered.ndim == 2:
        return _distance(tied, kind, wanted.long(), offered.long())
    (rows, row_of), (columns, column_of) = (
        leaves.long().unique(return_inverse=True) for leaves in (wanted, offered)
    )
    return _distance(tied, kind, rows, columns)[:, column_of][row_of]


def _distance(tied: TiedStates, kind: str, wanted: Tensor, offered: Tensor) -> Tensor:
    """For near leaves of the usual size, the squared difference of the means in variances."""
    if kind == "kl":
        table = 2 * kl_divergence(tied, wanted, offered)
    else:
        table = 4 * likelihood_lost(tied, wanted, offered) / tied.frames.mean()
    return table * (_SCALE / tied.gaussians.mean.shape[1])
