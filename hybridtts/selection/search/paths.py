"""Paths through a lattice: natural units alone, or woven with model segments.

Each function returns a unit for every state, or `MODEL`. In both hybrid paths no join between
two natural segments is longer than ε. For a batch of lattices, ε may be (B, 1).
"""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.selection.search.lattice import Lattice

MODEL = -1
# Passing between a natural and a model segment costs as much as a join of this many dB, or,
# with predicted joins, so much where the unit is as far from the model as speech usually is.
_MODEL_JOIN_DB = 5.0
_LEAST_SHARE = 1e-3  # of that, so that a forbidden join stays so


def unit_path(lattice: Lattice, join_weight: float) -> Tensor:
    """(K,) units on the path of least target and join cost (Tiomkin 2009, eq. 2.1)."""
    return _cheapest(lattice, lattice.units, lattice.target, lattice.joins(join_weight))


def forced_path(lattice: Lattice, join_weight: float, epsilon: float | Tensor) -> Tensor:
    """The hybrid dynamic path of §6.2.2: the model stands in for a unit nothing can precede.

    A unit farther than ε from every candidate before it (eq. 6.1) is replaced. It continues the
    best path so far (eq. 6.2) with no join to pay for. It keeps the target cost of the unit that
    was replaced, and the next stage measures its distances from that unit.
    """
    edges = _permitted_joins(lattice, join_weight, epsilon)
    replaced = edges.isinf().all(-2)
    units = lattice.units.masked_fill(pad(replaced, (0, 0, 1, 0)), MODEL)
    return _cheapest(lattice, units, lattice.target, edges.masked_fill(replaced[..., None, :], 0))


def priced_path(
    lattice: Lattice,
    join_weight: float | Tensor,
    price: float | Tensor,
    epsilon: float | Tensor = math.inf,
) -> Tensor:
    """(K,) units or `MODEL` on the cheapest path, when any state may take the model at a price.

    Args:
        join_weight: the cost of a dB of join distance; one number, or (K - 1, 1, 1).
        price: a model segment's target cost; one number, or (K,).
        epsilon: no two units that are farther apart, in dB, may join.
    """
    edges = pad(_permitted_joins(lattice, join_weight, epsilon), (1, 0, 1, 0))
    passing = join_weight * _MODEL_JOIN_DB
    if lattice.bound is not None:
        passing = torch.where(lattice.bound[..., None, None], math.inf, passing)
    edges[..., :1, :] = edges[..., :1] = passing
    if lattice.predicted is not None:
        edges[..., 0, 1:] *= _LEAST_SHARE + lattice.predicted.entering
        edges[..., 1:, 0] *= _LEAST_SHARE + lattice.predicted.leaving
    edges[..., 0, 0] = 0
    nodes = pad(lattice.target, (1, 0))
    nodes[..., 0] = torch.as_tensor(price)
    return _cheapest(lattice, pad(lattice.units, (1, 0), value=MODEL), nodes, edges)


def _permitted_joins(lattice: Lattice, weight: float | Tensor, epsilon: float | Tensor) -> Tensor:
    """Each join's cost, and infinity beyond ε. A mask would branch, and take ten times as long."""
    excess = lattice.distance.detach() - _by_join(epsilon, lattice.distance)
    return lattice.joins(weight).maximum(torch.threshold_(excess, 0, -1).mul_(math.inf))


def _by_join(epsilon: float | Tensor, joins: Tensor) -> float | Tensor:
    return epsilon.to(joins)[..., None, None] if isinstance(epsilon, Tensor) else epsilon


def _cheapest(lattice: Lattice, units: Tensor, nodes: Tensor, edges: Tensor) -> Tensor:
    return units.gather(-1, cheapest_path(nodes, edges, lattice.lengths)[..., None])[..., 0]
