import itertools
import math

import pytest
import torch

from hybridtts.dsp.viterbi import cheapest_path


@pytest.mark.usefixtures("either_form")
@pytest.mark.parametrize("stages", [1, 2, 6])
@pytest.mark.parametrize("seed", range(4))
def test_finds_what_trying_every_path_finds(stages, seed):
    torch.manual_seed(seed)
    nodes, edges = torch.rand(stages, 3), torch.rand(stages - 1, 3, 3)
    edges[:, 0, 1] = math.inf

    def cost(path):
        steps = sum(edges[k, a, b] for k, (a, b) in enumerate(itertools.pairwise(path)))
        return steps + sum(nodes[k, n] for k, n in enumerate(path))

    best = min(itertools.product(range(3), repeat=stages), key=cost)
    assert tuple(cheapest_path(nodes, edges).tolist()) == best
