import numpy as np
import pytest
import torch
from scipy.stats import norm
from torch.distributions import Normal, kl

from hybridtts.models.gaussians import Gaussians
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.selection.search.context import context_cost, kl_divergence, likelihood_lost
from hybridtts.selection.search.costs import PRESET_WEIGHTS
from hybridtts.selection.search.weight_training import regress

LEAVES = torch.arange(3)


@pytest.fixture
def clusters():
    random = np.random.default_rng(0)
    return [random.normal(n, 1 + n / 2, (40 * (n + 1), 4)) for n in range(3)]


@pytest.fixture
def tied(clusters):
    mean, variance = (
        torch.tensor(np.array([f(x, 0) for x in clusters])) for f in (np.mean, np.var)
    )
    frames = torch.tensor([len(x) for x in clusters]).double()
    return TiedStates(None, Gaussians(torch.ones(3, 1), mean, variance), frames)


def test_the_likelihood_lost_is_that_of_the_frames_themselves(clusters, tied):
    def likelihood(frames):
        return norm.logpdf(frames, frames.mean(0), frames.std(0)).sum()

    expected = [
        [likelihood(a) + likelihood(b) - likelihood(np.vstack([a, b])) for b in clusters]
        for a in clusters
    ]
    np.testing.assert_allclose(likelihood_lost(tied, LEAVES, LEAVES), expected, atol=1e-9)


def test_the_divergence_is_pytorchs(tied):
    mean, spread = tied.gaussians.mean, tied.gaussians.variance.sqrt()
    one_way = kl.kl_divergence(Normal(mean[:, None], spread[:, None]), Normal(mean, spread)).sum(2)
    torch.testing.assert_close(kl_divergence(tied, LEAVES, LEAVES), (one_way + one_way.T) / 2)


@pytest.mark.parametrize("kind", ["likelihood", "kl"])
def test_a_near_context_costs_less_than_a_far_one(tied, kind):
    far, own, near = context_cost(tied, kind, torch.tensor([2, 0]), torch.tensor([2, 0, 1]))[1]
    assert own == pytest.approx(0, abs=1e-9)
    assert 0 < near < far


def test_regression_finds_the_weights_that_made_the_errors():
    torch.manual_seed(0)
    truth = torch.tensor([2.0, 0, 1, 0.5, 3, 0.25, 1])
    elements = torch.rand(200, 20, len(truth))
    errors = elements @ truth + 50 * torch.rand(200, 1) + 0.01 * torch.randn(200, 20)
    weights = regress(elements, errors)
    assert set(weights) == set(PRESET_WEIGHTS) - {"join"}
    found = torch.tensor(list(weights.values()))
    torch.testing.assert_close(found / found.sum(), truth / truth.sum(), atol=2e-3, rtol=0)
