import itertools
import math
import random
from types import SimpleNamespace

import pytest
import torch
from torch.distributions import Normal, kl

from hybridtts.selection.suffixes.clustering import cluster_for, mean_divergence
from hybridtts.selection.suffixes.searches import Slot, cheapest, energy_gain, most_natural
from hybridtts.vocoders import Features


def test_the_divergence_is_twice_pytorchs_plus_the_dimension():
    torch.manual_seed(0)
    mean, variance = torch.randn(9, 4), torch.rand(9, 4) + 0.2
    whole = Normal(mean.mean(0), variance.mean(0).sqrt())
    expected = 2 * kl.kl_divergence(whole, Normal(mean, variance.sqrt())).sum(1).mean() + 4
    assert mean_divergence(mean, variance) == pytest.approx(float(expected), rel=1e-5)


def test_the_tree_asks_about_what_changes_the_pitch():
    torch.manual_seed(0)
    context = torch.randint(2, (60, 3))
    mean = 3.0 * context[:, 2:] + 0.1 * torch.randn(60, 5)
    leaf = cluster_for((0, 0, 1), context, mean, torch.ones(60, 5), smallest=20)
    assert leaf.tolist() == context[:, 2].nonzero()[:, 0].tolist()
    assert len(cluster_for((0, 0, 1), context, mean, torch.ones(60, 5), smallest=31)) == 60


@pytest.mark.parametrize("seed", range(5))
def test_sscc_finds_the_least_of_equation_14(seed):
    torch.manual_seed(seed)

    def frames(count):
        streams = {"pitch": torch.randn(count, 1), "spectrum": torch.randn(count, 3)}
        return Features(streams, torch.ones(count, dtype=torch.bool))

    synthetic, taper, chain, targets = frames(40), torch.tensor([1, 0.5, 0.3]), [], []
    weights = {"pitch": 1.0, "spectrum": 0.4 * seed}
    for n, count in enumerate((3, 5, 2)):
        instances = SimpleNamespace(frames=[frames(int(n)) for n in torch.randint(3, 10, (6,))])
        span = slice(5 + 10 * n, 15 + 10 * n)
        chain.append(Slot(None, span, instances, torch.randperm(6)[:count], False))
        targets.append(seed * 3 * torch.rand(6))

    def cost(picks):
        units = [slot.instances.frames[n] for slot, n in zip(chain, picks, strict=True)]
        parts = [synthetic.frames(slice(5)), *units, synthetic.frames(slice(35, None))]
        return sum(own[n] for own, n in zip(targets, picks, strict=True)) + sum(
            weight * taper[f] * (b[name][f] - a[name][-1 - f]).square().sum()
            for a, b in itertools.pairwise(parts)
            for name, weight in weights.items()
            for f in range(3)
        )

    best = min(itertools.product(*(slot.candidates.tolist() for slot in chain)), key=cost)
    offered = [own[slot.candidates] for own, slot in zip(targets, chain, strict=True)]
    assert cheapest(chain, offered, synthetic, weights, taper) == list(best)


@pytest.mark.parametrize("seed", range(20))
def test_the_local_search_keeps_as_many_units_as_brute_force(seed):
    chance = random.Random(seed)
    keys = itertools.product(range(5), (False, True), (False, True))
    smooth = {key: not any(key[1:]) or chance.random() < 0.7 for key in keys}

    def valid(natural):
        return all(smooth[n, *pair] for n, pair in enumerate(itertools.pairwise([0, *natural, 0])))

    found = most_natural(4, lambda *key: smooth[key])
    assert valid(found)
    assert sum(found) == max(map(sum, filter(valid, itertools.product((0, 1), repeat=4))))


@pytest.mark.parametrize(
    ("power", "scale"), [([4.0, 4, 4, 4], 0.25), ([1.0, 1, 1, 9], 1 / 9 / 0.8)]
)
def test_energy_matches_the_mean_unless_the_peak_is_too_high(power, scale):
    unit, synthetic = (torch.tensor(p).log() / 2 for p in (power, [1.0, 1, 1]))
    assert math.exp(2 * energy_gain(unit, synthetic, 0.8)) == pytest.approx(scale)
