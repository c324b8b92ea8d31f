"""Growing context decision trees by minimum description length (Cabral 2010, §7.2.2.2).

The host keeps the trees and the members of their nodes. The device that holds the statistics
tallies and judges the questions, for as many nodes at once as its memory allows: on a card that is
usually a whole level of every tree, with one read-back.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.models.gaussians import JointEstimator
from hybridtts.models.trees.clustering import Trees
from hybridtts.runtime.devices import spare_bytes, split_until_it_fits
from hybridtts.runtime.parallel import thread_map

_BLOCK = 1024  # a node's contexts that are turned into floats at a time
# A sum is one statistic of one node's members that say yes to one question.
_CPU_SUMS = 2**18  # which stay in the processor's cache
_BYTES_PER_SUM = 160  # with what judging it takes, and the nodes that wait meanwhile


@dataclass(frozen=True)
class Untied:
    """The N occurrences of a phone's S states, in streams that are to share a tree for each state.

    Attributes:
        statistics: (N, S, F) for each stream.
        mdl_factor: scales the price of a leaf; larger gives smaller trees.
        questions: the numbers of those that the trees may ask.
        first: those of them that are asked before any other, for as long as one splits a node and
            whatever it gains.
    """

    statistics: Sequence[Tensor]
    estimator: JointEstimator
    mdl_factor: float
    questions: Sequence[int]
    first: Sequence[int] = ()


def grow_trees(linguistic: Tensor, groups: Sequence[Untied], min_contexts: int) -> list[Trees]:
    """Split while the gain in likelihood pays for the new leaf's parameters (eq. 7.2).

    Args:
        linguistic: (N, Q) bool on the CPU, a row for each occurrence.
        min_contexts: the fewest occurrences in a leaf.
    """
    device = groups[0].statistics[0].device
    answers = linguistic.view(torch.uint8).to(device)  # bytes become floats faster than bools do
    yes = linguistic.numpy().sum(0, dtype=np.int32)
    is_useful = np.minimum(yes, len(linguistic) - yes) >= min_contexts
    groups = [replace(own, questions=[n for n in own.questions if is_useful[n]]) for own in groups]

    def together(untied: Sequence[Untied], most_sums: int) -> list[Trees]:
        forests = [_Forest(own, linguistic, answers, min_contexts, most_sums) for own in untied]
        while growing := [forest for forest in forests if forest.waiting]:
            judged = [forest.judge() for forest in growing]
            verdicts = iter(torch.cat(judged).tolist())
            for forest, own in zip(growing, judged, strict=True):
                forest.split(list(islice(verdicts, len(own))))
        return [Trees.join([_numbered(root) for root in forest.roots]) for forest in forests]

    if device.type != "cpu":
        most = spare_bytes(device) // _BYTES_PER_SUM
        return split_until_it_fits(lambda parts: together(groups, most // parts), 2**10, device)
    # The CPU gives each tree a thread.
    counts = [own.statistics[0].shape[1] for own in groups]
    singles = [
        replace(own, statistics=[rows[:, state, None] for rows in own.statistics])
        for own, count in zip(groups, counts, strict=True)
        for state in range(count)
    ]
    grown = iter(thread_map(lambda own: together([own], _CPU_SUMS)[0], singles, "Decision trees"))
    return [Trees.join(list(islice(grown, count))) for count in counts]


@dataclass
class _Node:
    """A leaf, until it has a question and the children that say no and yes."""

    state: int
    members: np.ndarray
    question: int = -1
    children: list["_Node"] = field(default_factory=list)
    smaller: int = 0  # which child


@dataclass(frozen=True)
class _Tally:
    """M nodes that wait to be judged.

    Attributes:
        sums: (M, 1 + Q, 1 + F), the count and statistics of all a node's members, then of those
            that say yes to each of the (Q,) `questions`.
    """

    nodes: list[_Node]
    questions: Tensor
    sums: Tensor

    def useful(self, min_contexts: int) -> Tensor:
        """(M, Q) bool, the questions that leave enough contexts on both sides."""
        everyone, yes = self.sums[:, :1, 0], self.sums[:, 1:, 0]
        return yes.minimum(everyone - yes) >= min_contexts


class _Forest:
    """The growing trees of one group of streams."""

    def __init__(
        self, untied: Untied, linguistic: Tensor, answers: Tensor, min_contexts: int, most_sums: int
    ) -> None:
        self._untied, self._said_yes, self._answers = untied, linguistic.numpy(), answers
        self._min_contexts, self._most_sums = min_contexts, most_sums
        self._width = 1 + sum(rows.shape[2] for rows in untied.statistics)
        is_first = np.isin(np.arange(linguistic.shape[1]), untied.first)
        self._is_first = torch.from_numpy(is_first).to(answers.device)
        self._prices: dict[int, float] = {}
        states, everyone = untied.statistics[0].shape[1], np.arange(len(linguistic))
        self.roots = [_Node(state, everyone) for state in range(states)]
        self.waiting: list[_Tally] = []
        if untied.questions:
            questions = torch.tensor(untied.questions).to(answers.device)
            self._wait(_Tally(self.roots, questions, self._tally(self.roots, questions)))

    def judge(self) -> Tensor:
        """(M, 3) for the nodes that came last: the largest gain, its question, and the frames."""
        tally = self.waiting[-1]
        useful = tally.useful(self._min_contexts)
        # A question that cannot split a node cannot split its children. A card would have to be
        # waited for to say which those are, so it asks them all.
        if useful.device.type == "cpu" and len(left := useful.any(0).nonzero()[:, 0]):
            sums, useful = tally.sums.index_select(1, pad(left + 1, (1, 0))), useful[:, left]
            self.waiting[-1] = tally = _Tally(tally.nodes, tally.questions[left], sums)
        yes = tally.sums[..., 1:]
        sides = torch.cat([yes.float(), (yes[:, :1] - yes[:, 1:]).float()], 1)
        likelihood = self._untied.estimator.log_likelihood(sides)
        split = likelihood[:, 1:].unflatten(1, (2, -1)).sum(1).nan_to_num(-math.inf)
        owed = useful & self._is_first[tally.questions]
        must_split = owed.any(1, keepdim=True)
        highest, best = split.where(owed.where(must_split, useful), -math.inf).max(1)
        gain = (highest - likelihood[:, 0]).masked_fill(must_split[:, 0], math.inf)
        parts = gain, tally.questions[best], yes[:, 0, 0]
        return torch.stack([part.double() for part in parts], 1)

    def split(self, verdicts: list[list[float]]) -> None:
        """Split those of the judged nodes that gain enough, and tally their children."""
        tally, untied = self.waiting.pop(), self._untied
        parents, few, many = [], [], []
        for number, (node, verdict) in enumerate(zip(tally.nodes, verdicts, strict=True)):
            gain, question, frames = verdict
            if node.state not in self._prices:  # it is the root
                parameters = len(untied.estimator.floor)
                self._prices[node.state] = untied.mdl_factor * parameters * math.log(max(frames, 2))
            if not gain > self._prices[node.state]:
                continue
            node.question = int(question)
            yes = self._said_yes[node.members, node.question]
            node.children = [_Node(node.state, node.members[side]) for side in (~yes, yes)]
            node.smaller, node.members = int(2 * yes.sum() < len(yes)), np.empty(0)
            if self._may_split(larger := node.children[1 - node.smaller]):
                parents.append(number)
                few.append(node.children[node.smaller])
                many.append(larger)
        if not parents:
            return
        # Splits are lopsided, so it pays to count the small side and subtract.
        small = self._tally(few, tally.questions)
        kept = [number for number, node in enumerate(few) if self._may_split(node)]
        chosen = torch.tensor([*parents, *kept]).to(small.device).split([len(parents), len(kept)])
        large = tally.sums.index_select(0, chosen[0]).sub_(small)
        sums = torch.cat([large, small.index_select(0, chosen[1])]) if kept else large
        self._wait(_Tally([*many, *(few[number] for number in kept)], tally.questions, sums))

    def _may_split(self, node: _Node) -> bool:
        return len(node.members) >= 2 * self._min_contexts

    def _wait(self, tally: _Tally) -> None:
        """The last to come are judged first, so that few wait however wide the trees grow."""
        most = max(1, self._most_sums // math.prod(tally.sums.shape[1:]))
        for start in range(0, len(tally.nodes), most):
            part = slice(start, start + most)
            self.waiting.append(_Tally(tally.nodes[part], tally.questions, tally.sums[part]))

    def _tally(self, nodes: Sequence[_Node], questions: Tensor) -> Tensor:
        """The nodes' `sums`, from blocks of their members that are padded to one size."""
        usual = sum(len(node.members) for node in nodes) / len(nodes)
        size = math.ceil(usual / math.ceil(usual / _BLOCK))
        counts = [math.ceil(len(node.members) / size) for node in nodes]
        # A row is a block: its node, that node's state, and its members or -1.
        blocks = np.full((sum(counts), 2 + size), -1)
        blocks[:, :2] = np.repeat([[n, node.state] for n, node in enumerate(nodes)], counts, 0)
        lengths = np.array([len(node.members) for node in nodes])
        left = np.repeat(lengths + size * (np.cumsum(counts) - counts), counts)
        filled = np.arange(len(blocks) * size).reshape(-1, size) < left[:, None]
        blocks[:, 2:][filled] = np.concatenate([node.members for node in nodes])

        device, shape = self._answers.device, (1 + len(questions), self._width)
        sums = torch.zeros(len(nodes), *shape, dtype=torch.float64, device=device)
        at_once = max(1, 4 * self._most_sums // (math.prod(shape) + size * sum(shape)))
        for part in torch.from_numpy(blocks).to(device).split(at_once):
            owner, state, members = part[:, 0], part[:, 1:2], part[:, 2:]
            is_member, members = (members >= 0)[..., None], members.clamp(min=0)
            said = self._answers.index_select(0, members.ravel())
            said = said.gather(1, questions.expand(len(said), -1))
            asked = pad(said, (1, 0), value=1).double().unflatten(0, members.shape)
            rows = [own[members, state] for own in self._untied.statistics]
            counted = torch.cat([is_member, *rows], 2).mul_(is_member).double()
            sums.index_add_(0, owner, (counted.mT @ asked).mT)
        return sums


def _numbered(root: _Node) -> Trees:
    """Nodes and leaves are numbered depth first, with the smaller child first."""
    roots, nodes, leaves = [0], list[list[int]](), 0
    pending = [(root, roots, 0)]
    while pending:
        node, parent, slot = pending.pop()
        if not node.children:
            parent[slot], leaves = ~leaves, leaves + 1
            continue
        parent[slot] = len(nodes)
        nodes.append([node.question, 0, 0])
        pending += [(node.children[n], nodes[-1], 1 + n) for n in (1 - node.smaller, node.smaller)]
    return Trees(torch.tensor(roots), torch.tensor(nodes, dtype=torch.long).view(-1, 3))
