"""Forward-backward and Viterbi against sums over every path."""

import itertools
import math

import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from scipy.stats import norm

from hybridtts.models.hmm.forward_backward import Chain, state_posteriors
from hybridtts.models.hmm.hsmm import Trellis, best_ends

pytestmark = pytest.mark.usefixtures("either_form")


@pytest.mark.parametrize("seed", range(3))
def test_hmm_with_a_skippable_state(seed):
    torch.manual_seed(seed)
    density, entry = torch.randn(6, 4), torch.tensor([0, 0.0, -1.5, 0])
    arcs = {
        (0, 0): 0,
        (1, 1): 0,
        (2, 2): 0,
        (3, 3): 0,
        (0, 1): 0,
        (1, 2): -1.5,
        (2, 3): 0,
        (1, 3): 0,
    }
    expected = np.zeros((6, 4))
    for middle in itertools.product(range(4), repeat=4):
        path = (0, *middle, 3)
        moves = sum(arcs.get(arc, -math.inf) for arc in itertools.pairwise(path))
        expected[range(6), path] += math.exp(moves + density[range(6), path].sum())
    longer = Chain(torch.randn(20, 6), torch.zeros(6), torch.full((6,), -1))
    _, (posteriors, total) = state_posteriors(
        [longer, Chain(density, entry, torch.tensor([-1, -1, -1, 1]))]
    )
    assert total == pytest.approx(math.log(expected[0].sum()), abs=1e-5)
    np.testing.assert_allclose(posteriors, expected / expected[0].sum(), atol=1e-5)


def test_hmm_with_too_few_frames_has_no_likelihood():
    assert (
        state_posteriors([Chain(torch.zeros(2, 4), torch.zeros(4), torch.full((4,), -1))])[0][1]
        == -math.inf
    )


@pytest.mark.parametrize("reach", [[9, 9, 9, 9], [1, 0, 2, 1]])
@pytest.mark.parametrize("seed", range(3))
def test_hsmm(seed, reach):
    torch.manual_seed(seed)
    density, centres = torch.randn(10, 4), torch.tensor([2, 5, 7, 10])
    mean, variance = torch.tensor([2, 3.0, 1, 4]), torch.tensor([1, 2.0, 0.5, 4])
    inner = itertools.combinations(range(1, 10), 3)
    ends = np.array([(*cuts, 10) for cuts in inner])
    ends = ends[(np.abs(ends - centres.numpy()) <= reach).all(1)]
    durations = np.diff(ends, prepend=0)
    states = np.array([np.repeat(range(4), row) for row in durations])
    scores = density.numpy()[range(10), states].sum(1)
    scores += norm.logpdf(durations, mean, variance.sqrt()).sum(1)
    weights = np.exp(scores - logsumexp(scores))

    trellis = Trellis.about(centres, torch.tensor(reach), density, mean, variance)
    found = trellis.expectation()
    assert found.log_likelihood == pytest.approx(logsumexp(scores), abs=1e-4)
    np.testing.assert_allclose(
        found.occupancy, np.tensordot(weights, np.eye(4)[states], 1), atol=1e-4
    )
    np.testing.assert_allclose(found.duration, weights @ durations, atol=1e-4)
    np.testing.assert_allclose(found.duration_squared, weights @ durations**2, atol=1e-3)
    assert best_ends([trellis])[0].tolist() == ends[scores.argmax()].tolist()
