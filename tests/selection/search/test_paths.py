import itertools
import math

import pytest
import torch

from hybridtts.selection import MODEL, Hybrid
from hybridtts.selection.search.lattice import Lattice
from hybridtts.selection.search.paths import forced_path, priced_path, unit_path

SEAM_DB = 5.0


def random_lattice(seed, stages=30, nodes=4):
    torch.manual_seed(seed)
    units = torch.arange(stages * nodes).view(stages, nodes)
    target, distance = torch.rand(stages, nodes), 1 + 8 * torch.rand(stages - 1, nodes, nodes)
    return Lattice(units, target, distance=distance)


def natural_joins(lattice, path):
    nodes = lattice.units.shape[1]
    return [
        float(lattice.distance[k, a % nodes, b % nodes])
        for k, (a, b) in enumerate(itertools.pairwise(path.tolist()))
        if MODEL not in (a, b)
    ]


@pytest.mark.parametrize("model_cost", [None, 0.3, 5.0])
@pytest.mark.parametrize("seed", range(5))
def test_no_natural_join_exceeds_epsilon(seed, model_cost):
    lattice = random_lattice(seed)
    for epsilon in (0.0, 1.5, 3.0, 6.0):
        path = Hybrid(model_cost=model_cost).path(None, lattice, 0.5, epsilon)
        assert max(natural_joins(lattice, path), default=0) <= epsilon
    assert MODEL not in unit_path(lattice, 0.5)


@pytest.mark.parametrize("model_cost", [None, 0.3, 5.0])
def test_an_infinite_epsilon_is_all_natural_and_a_negative_one_all_model(voice, model_cost):
    for epsilon, natural in ((math.inf, True), (-1.0, False)):
        selection = Hybrid(epsilon=epsilon, model_cost=model_cost)
        speech = voice.say("Old habits die hard.", selection=selection)
        assert {segment.natural for segment in speech.segments} == {natural}


def test_the_thesis_replaces_only_a_unit_that_nothing_can_precede():
    distance = torch.tensor([0.0, 9, 1, 0]).view(4, 1, 1)
    lattice = Lattice(torch.arange(5)[:, None], torch.ones(5, 1), distance=distance)
    assert forced_path(lattice, 1.0, 2.0).tolist() == [0, 1, MODEL, 3, 4]
    assert forced_path(lattice, 1.0, 0.0).tolist() == [0, 1, MODEL, MODEL, 4]


@pytest.mark.parametrize("seed", range(5))
def test_a_replaced_unit_continues_the_best_path_for_nothing(seed):
    lattice, epsilon = random_lattice(seed, stages=7, nodes=3), 3.0
    survivors = [(float(cost), [n]) for n, cost in enumerate(lattice.target[0])]
    for k, distance in enumerate(lattice.distance, 1):
        before, survivors = survivors, []
        for n in range(3):
            joins = zip(before, distance[:, n].tolist(), strict=True)
            permitted = [(cost + d, path) for (cost, path), d in joins if d <= epsilon]
            cost, path = min(permitted or before)  # eqs. 6.1 and 6.2
            node = 3 * k + n if permitted else MODEL
            survivors.append((cost + float(lattice.target[k, n]), [*path, node]))
    assert forced_path(lattice, 1.0, epsilon).tolist() == min(survivors)[1]


@pytest.mark.parametrize("seam_db", [2.0, SEAM_DB])
@pytest.mark.parametrize("seed", range(5))
def test_the_priced_path_is_the_cheapest_of_all(seed, seam_db, monkeypatch):
    # A join's price is tuned, and the search must be exact at any.
    if seam_db != SEAM_DB:
        monkeypatch.setattr("hybridtts.selection.search.paths._MODEL_JOIN_DB", seam_db)
    lattice, epsilon, price, weight = random_lattice(seed, stages=6, nodes=2), 4.0, 0.3, 0.25

    def cost(path):
        total = sum(
            price * epsilon if n == MODEL else lattice.target[k, n] for k, n in enumerate(path)
        )
        for k, (a, b) in enumerate(itertools.pairwise(path)):
            if MODEL in (a, b):
                total += weight * seam_db * (a != b)
            else:
                distance = lattice.distance[k, a, b]
                total += weight * distance if distance <= epsilon else math.inf
        return total

    best = min(itertools.product((MODEL, 0, 1), repeat=6), key=cost)
    expected = [MODEL if n == MODEL else 2 * k + n for k, n in enumerate(best)]
    assert priced_path(lattice, weight, price * epsilon, epsilon).tolist() == expected
