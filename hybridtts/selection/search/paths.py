"""Paths through a lattice: natural units alone, or woven with model segments.

Each function returns a unit for every state, or `MODEL`. In both hybrid paths no join between
two natural segments is longer than ε.
"""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad, threshold

from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.selection.search.lattice import Lattice

MODEL = -1
# Passing between a natural and a model segment costs as much as a join of this many dB.
_MODEL_JOIN_DB = 5.0


def unit_path(lattice: Lattice, join_weight: float) -> Tensor:
    """(K,) units on the path of least target and join cost (Tiomkin 2009, eq. 2.1)."""
    return _pick(lattice.units, cheapest_path(lattice.target, lattice.joins(join_weight)))


def forced_path(lattice: Lattice, join_weight: float, epsilon: float) -> Tensor:
    """The hybrid dynamic path of §6.2.2: the model stands in for a unit nothing can precede.

    A unit farther than ε from every candidate before it (eq. 6.1) is replaced. It continues the
    best path so far (eq. 6.2), at the cost of a join of ε and of passing into the model and out
    again. The next stage measures its distances from the unit that was replaced.
    """
    edges = _permitted_joins(lattice, join_weight, epsilon)
    replaced = edges.isinf().all(1)
    edges.masked_fill_(replaced[:, None, :], join_weight * (epsilon + 2 * _MODEL_JOIN_DB))
    units = lattice.units.masked_fill(pad(replaced, (0, 0, 1, 0)), MODEL)
    return _pick(units, cheapest_path(lattice.target, edges))


def priced_path(
    lattice: Lattice, join_weight: float | Tensor, price: float | Tensor, epsilon: float = math.inf
) -> Tensor:
    """(K,) units or `MODEL` on the cheapest path, when any state may take the model at a price.

    Args:
        join_weight: the cost of a dB of join distance; one number, or (K - 1, 1, 1).
        price: a model segment's target cost; one number, or (K,).
        epsilon: no two units that are farther apart, in dB, may join.
    """
    edges = pad(_permitted_joins(lattice, join_weight, epsilon), (1, 0, 1, 0))
    edges[:, :1] = edges[:, :, :1] = join_weight * _MODEL_JOIN_DB
    if lattice.bound is not None:
        edges[lattice.bound, 0] = edges[lattice.bound, :, 0] = math.inf
    edges[:, 0, 0] = 0
    nodes = pad(lattice.target, (1, 0))
    nodes[:, 0] = torch.as_tensor(price)
    return _pick(pad(lattice.units, (1, 0), value=MODEL), cheapest_path(nodes, edges))


def _permitted_joins(lattice: Lattice, weight: float | Tensor, epsilon: float) -> Tensor:
    """Each join's cost, and infinity beyond ε. A mask would branch, and take ten times as long."""
    least = threshold(lattice.distance.detach(), epsilon, -2.0).add_(1).mul_(math.inf)
    return lattice.joins(weight).maximum(least)


def _pick(units: Tensor, path: Tensor) -> Tensor:
    return units.gather(1, path[:, None])[:, 0]
