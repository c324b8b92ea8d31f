"""Suffix instances clustered by KL divergence (Demiroğlu and Güner, §5.1)."""

import torch
from torch import Tensor

# Table 1 as (column, value): each level of stress, the end of a word, the end of a phrase.
_QUESTIONS = ((0, 0), (0, 1), (0, 2), (1, 1), (2, 1))


def mean_divergence(mean: Tensor, variance: Tensor) -> float:
    """Eqs. 10 and 11 for a set of (n, M) diagonal Gaussians, about their average."""
    centre, spread = mean.mean(0), variance.mean(0)
    terms = (spread + (mean - centre).square()) / variance + (variance / spread).log()
    return float(terms.sum(1).mean())


def cluster_for(
    wanted: tuple[int, ...], context: Tensor, mean: Tensor, variance: Tensor, smallest: int
) -> Tensor:
    """The instances in the leaf that the `wanted` context reaches.

    Each node takes the question whose two sides have the least divergence in sum, among those
    that leave `smallest` instances on both. Only the branch that is followed is grown.
    """
    members = torch.arange(len(context))
    while True:
        splits = []
        for column, value in _QUESTIONS:
            yes = context[members, column] == value
            sides = members[~yes], members[yes]
            if min(map(len, sides)) >= smallest:
                total = sum(mean_divergence(mean[side], variance[side]) for side in sides)
                splits.append((total, sides[wanted[column] == value]))
        if not splits:
            return members
        members = min(splits, key=lambda split: split[0])[1]
