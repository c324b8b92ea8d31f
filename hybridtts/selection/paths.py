"""Paths through a lattice: natural units alone, or woven with model segments.

Each function returns a unit for every state, or `MODEL`. In both hybrid paths no join between
two natural segments is longer than ε.
"""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.selection.lattice import Lattice

MODEL = -1
# Passing between a natural and a model segment costs as much as a join of this many dB.
_SEAM_DB = 2.0


def unit_path(lattice: Lattice, join_weight: float) -> Tensor:
    """Unit selection (Tiomkin 2009, eq. 2.1)."""
    return _pick(lattice.units, cheapest_path(lattice.target, join_weight * lattice.distance))


def forced_path(lattice: Lattice, join_weight: float, epsilon: float) -> Tensor:
    """The hybrid dynamic path of §6.2.2: the model stands in for a unit nothing can precede.

    A unit farther than ε from every candidate before it (eq. 6.1) is replaced. It continues the
    best path so far (eq. 6.2), at the cost of the worst permitted join and two seams, and the
    next stage measures its distances from the unit it replaced.
    """
    too_far = lattice.distance > epsilon
    replaced = too_far.all(1)
    edges = (join_weight * lattice.distance).masked_fill(too_far, math.inf)
    edges.masked_fill_(replaced[:, None, :], join_weight * (epsilon + 2 * _SEAM_DB))
    units = lattice.units.masked_fill(pad(replaced, (0, 0, 1, 0)), MODEL)
    return _pick(units, cheapest_path(lattice.target, edges))


def priced_path(lattice: Lattice, join_weight: float, epsilon: float, model_cost: float) -> Tensor:
    """The trade that §7.4 asks for: any state may take the model, at `model_cost` × ε.

    A stricter ε forbids more joins and cheapens the model together, so ε alone spans every
    share of model segments.
    """
    joins = (join_weight * lattice.distance).masked_fill_(lattice.distance > epsilon, math.inf)
    edges = pad(joins, (1, 0, 1, 0), value=join_weight * _SEAM_DB)
    edges[:, 0, 0] = 0
    nodes = pad(lattice.target, (1, 0), value=model_cost * epsilon)
    return _pick(pad(lattice.units, (1, 0), value=MODEL), cheapest_path(nodes, edges))


def hybrid_path(
    lattice: Lattice, join_weight: float, epsilon: float, model_cost: float | None
) -> Tensor:
    """The priced path, or the forced one if there is no `model_cost`; all model if ε < 0."""
    if epsilon < 0:
        return torch.full((len(lattice.units),), MODEL)
    if epsilon == math.inf:
        return unit_path(lattice, join_weight)
    if model_cost is None:
        return forced_path(lattice, join_weight, epsilon)
    return priced_path(lattice, join_weight, epsilon, model_cost)


def _pick(units: Tensor, path: Tensor) -> Tensor:
    return units.gather(1, path[:, None])[:, 0]
