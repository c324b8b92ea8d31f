"""Context decision trees, grown by minimum description length (Cabral 2010, §7.2.2.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.models.gaussians import Estimator, Gaussians, JointEstimator
from hybridtts.runtime.devices import CPU, moved

_BLOCK = 1024  # contexts turned into floats at a time


@dataclass(frozen=True)
class Trees:
    """One tree for each state of a phone, in shared arrays.

    A reference n ≥ 0 is an inner node and n < 0 is leaf ~n. Children come after their parents.

    Attributes:
        roots: (S,) references.
        nodes: (inner nodes, 3): the question, and the references for no and for yes.
    """

    roots: Tensor
    nodes: Tensor

    @property
    def leaf_count(self) -> int:
        return len(self.nodes) + len(self.roots)

    def leaves(self, linguistic: Tensor) -> Tensor:
        """The leaf of each phone and state, (N, S), from (N, Q) linguistic features."""
        # NumPy takes these many small steps three times as fast as PyTorch.
        nodes, said_yes, states = self.nodes.numpy(), linguistic.numpy(), len(self.roots)
        at = np.tile(self.roots.numpy(), len(linguistic))
        waiting = np.flatnonzero(at >= 0)
        while len(waiting):
            question, no, yes = nodes[at[waiting]].T
            at[waiting] = reached = np.where(said_yes[waiting // states, question], yes, no)
            waiting = waiting[reached >= 0]
        return torch.from_numpy(~at).view(len(linguistic), states)

    @classmethod
    def join(cls, parts: Sequence["Trees"]) -> "Trees":
        """The trees of all parts, with their nodes and leaves numbered in one run."""
        roots, nodes = [], []
        node_count = leaf_count = 0
        for part in parts:
            root, children = (
                torch.where(old >= 0, old + node_count, old - leaf_count)
                for old in (part.roots, part.nodes[:, 1:])
            )
            roots.append(root)
            nodes.append(torch.cat([part.nodes[:, :1], children], 1))
            node_count, leaf_count = node_count + len(part.nodes), leaf_count + part.leaf_count
        return cls(torch.cat(roots), torch.cat(nodes))


@dataclass(frozen=True)
class TiedStates:
    """One stream's trees, with a distribution and a count of training frames for each leaf."""

    trees: Trees
    gaussians: Gaussians
    frames: Tensor


def grow_tree(
    linguistic: Tensor,
    statistics: Tensor,
    estimator: Estimator | JointEstimator,
    mdl_factor: float,
    min_contexts: int,
    device: torch.device = CPU,
) -> Trees:
    """Split while the gain in likelihood pays for the new leaf's parameters (eq. 7.2).

    Args:
        linguistic: (N, Q) bool, a row for each occurrence of the state.
        statistics: (N, F), the occurrences' sufficient statistics.
        mdl_factor: scales the price of a leaf; larger gives smaller trees.
        min_contexts: the fewest occurrences in a leaf.
        device: where the questions are tallied and judged. It is given a block at a time.
    """
    price = mdl_factor * len(estimator.floor) * math.log(max(float(statistics[:, 0].sum()), 2))
    estimator = moved(estimator, device)

    def tally(members: Tensor, questions: Tensor) -> _Node:
        shape = 1 + len(questions), 1 + statistics.shape[1]
        sums = torch.zeros(shape, dtype=torch.float64, device=device)
        for block in members.split(_BLOCK):
            said = torch.from_numpy(linguistic.numpy()[block.numpy()].take(questions.numpy(), 1))
            # Bytes become floats several times as fast as bools do.
            given = said.view(torch.uint8), statistics[block]
            asked, counted = (pad(rows.to(device), (1, 0), value=1).double() for rows in given)
            sums.addmm_(asked.T, counted)
        return _Node(members, questions, sums)

    nodes: list[list[int]] = []
    root, leaf_count = [0], 0
    pending = [(tally(torch.arange(len(linguistic)), torch.arange(linguistic.shape[1])), root, 0)]
    while pending:
        node, parent, slot = pending.pop()
        node = node.with_useful_questions(min_contexts)
        gain, question = node.best_split(estimator)
        if gain <= price:
            parent[slot] = ~leaf_count
            leaf_count += 1
            continue
        parent[slot] = len(nodes)
        nodes.append([question, 0, 0])
        said_yes = linguistic[node.members, question]
        sides = [(node.members[~said_yes], 1), (node.members[said_yes], 2)]
        (few, few_slot), (many, many_slot) = sorted(sides, key=lambda side: len(side[0]))
        # Splits are lopsided, so it pays to count the small side and subtract.
        small = tally(few, node.questions)
        large = _Node(many, node.questions, node.sums - small.sums)
        pending += [(large, nodes[-1], many_slot), (small, nodes[-1], few_slot)]
    return Trees(torch.tensor(root), torch.tensor(nodes, dtype=torch.long).view(-1, 3))


@dataclass(frozen=True)
class _Node:
    """A node of a growing tree.

    Attributes:
        sums: the count and statistics of all `members`, then of those that say yes to each of
            `questions`.
    """

    members: Tensor
    questions: Tensor
    sums: Tensor

    def with_useful_questions(self, min_contexts: int) -> "_Node":
        yes = self.sums[1:, 0]
        useful = ((yes >= min_contexts) & (yes <= len(self.members) - min_contexts)).nonzero()[:, 0]
        return _Node(self.members, self.questions[useful.cpu()], self.sums[pad(useful + 1, (1, 0))])

    def best_split(self, estimator: Estimator | JointEstimator) -> tuple[float, int]:
        """The largest gain in log likelihood, and the question that gives it."""
        if len(self.questions) == 0:
            return -math.inf, 0
        groups = torch.cat([self.sums, self.sums[0] - self.sums[1:]])[:, 1:].float()
        likelihood = estimator.log_likelihood(groups)
        gain, best = likelihood[1:].view(2, -1).sum(0).nan_to_num(-math.inf).max(0)
        return float(gain - likelihood[0]), int(self.questions[int(best)])
