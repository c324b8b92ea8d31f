"""The searches among suffix instances (Demiroğlu and Güner, §5.2, §6.2 and §6.3)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.models.gaussians import Gaussians
from hybridtts.selection.suffixes.instances import Instances
from hybridtts.vocoders.features import Features


@dataclass(frozen=True)
class Slot:
    """A suffix to be spoken.

    Attributes:
        states: its states in the utterance, and `frames` its frames in the synthetic one.
        candidates: the instances that passed the filters.
        before_pause: nothing follows it that its pitch would have to meet.
    """

    states: slice
    frames: slice
    instances: Instances
    candidates: Tensor
    before_pause: bool

    def cheapest(self, costs: Tensor) -> int:
        return int(self.candidates[costs.argmin()])


def target_costs(slot: Slot, stream: str, model: Gaussians) -> Tensor:
    """Each candidate's log likelihood a frame under (M,) states (eq. 15), negated."""
    first, second = slot.instances.moments[stream][slot.candidates].chunk(2, 2)
    frames = slot.instances.durations[slot.candidates][..., None]
    squared = second - 2 * first * model.mean + frames * model.mean.square()
    cost = (squared / model.variance + frames * model.variance.log()).sum((1, 2))
    return cost / frames.sum((1, 2)) / 2


def cheapest(
    chain: Sequence[Slot],
    targets: Sequence[Tensor],
    synthetic: Features,
    join_weights: Mapping[str, float],
    taper: Tensor,
) -> list[int]:
    """Viterbi search through suffixes that follow each other between two roots (eqs. 14 and 16).

    A join costs Σ σ(f) |Pⱼ(f) - Pⱼ₋₁(end - f)|² in each stream (eq. 17), where `taper` is σ.

    Args:
        targets: the weighted target costs of each slot's candidates.
    """
    away = torch.arange(len(taper))

    def points(features: Features, frames: Tensor) -> Tensor:
        at = frames.clamp(0, len(features) - 1)
        rows = torch.cat([features[name][at] * w**0.5 for name, w in join_weights.items()], 1)
        return (rows * taper.sqrt()[:, None]).ravel()

    def cost(tails: Tensor, heads: Tensor) -> Tensor:
        return (heads - tails[:, None]).square().sum(2)

    heads, tails = [], []
    for slot in chain:
        instances = [slot.instances.frames[number] for number in slot.candidates.tolist()]
        heads.append(torch.stack([points(item, away) for item in instances]))
        tails.append(torch.stack([points(item, len(item) - 1 - away) for item in instances]))
    root_before = points(synthetic, chain[0].frames.start - 1 - away)[None]
    nodes = [targets[0] + cost(root_before, heads[0])[0], *targets[1:]]
    if not chain[-1].before_pause:
        root_after = points(synthetic, chain[-1].frames.stop + away)[None]
        nodes[-1] = nodes[-1] + cost(tails[-1], root_after)[:, 0]
    node_cost = pad_sequence(nodes, batch_first=True, padding_value=math.inf)
    edge_cost = torch.zeros(len(chain) - 1, node_cost.shape[1], node_cost.shape[1])
    for edges, before, after in zip(edge_cost, tails, heads[1:], strict=False):
        edges[: len(before), : len(after)] = cost(before, after)
    path = cheapest_path(node_cost, edge_cost).tolist()
    return [int(slot.candidates[node]) for slot, node in zip(chain, path, strict=True)]


def most_natural(count: int, allowed: Callable[[int, bool, bool], bool]) -> list[bool]:
    """Which of `count` suffixes in a row stay natural: as many as their boundaries allow (§6.2).

    Args:
        allowed: whether boundary n, the one before suffix n, is smooth enough when the morphemes
            before and after it are natural or not. Roots lie beyond the first and the last.
    """
    edges = torch.zeros(count + 1, 2, 2)
    for n, before, after in product(range(count + 1), (False, True), (False, True)):
        natural_root = (before and n == 0) or (after and n == count)
        if natural_root or ((before or after) and not allowed(n, before, after)):
            edges[n, int(before), int(after)] = math.inf
    nodes = torch.tensor([0.0, -1.0]).expand(count + 2, 2)
    return cheapest_path(nodes, edges)[1:-1].bool().tolist()


def energy_gain(unit: Tensor, synthetic: Tensor, peak_ratio: float) -> float:
    """§6.3 on frames' log RMS: the step to the synthetic suffix's mean, less for a high peak."""
    recorded, wanted = ((2 * log_rms).exp() for log_rms in (unit, synthetic))
    by_mean, by_peak = wanted.mean() / recorded.mean(), wanted.max() / recorded.max() / peak_ratio
    return math.log(min(by_mean, by_peak)) / 2
