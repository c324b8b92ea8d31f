import math

import numpy as np
import pytest
import torch

from hybridtts.models.gaussians import Estimator, frame_statistics
from hybridtts.models.trees.clustering import Trees, grow_tree


def grow(answers, values, mdl_factor=2.0, min_contexts=5):
    statistics = frame_statistics(values, torch.ones(len(values), 1))
    estimator = Estimator.of(statistics.sum(0), 1, 1e-4)
    return grow_tree(answers, statistics, estimator, mdl_factor, min_contexts)


@pytest.fixture
def planted():
    torch.manual_seed(0)
    answers = torch.rand(600, 12) < 0.5
    group = torch.where(answers[:, 3], 2 + answers[:, 7].long(), 0)
    return answers, group, 3.0 * group[:, None] + torch.randn(600, 4)


def test_recovers_planted_groups_and_nothing_more(planted):
    answers, group, values = planted
    tree = grow(answers, values)
    assert tree.nodes[:, 0].tolist() == [3, 7]
    assert len(set(zip(tree.leaves(answers)[:, 0].tolist(), group.tolist(), strict=True))) == 3


def test_splits_exactly_when_the_description_gets_shorter(planted):
    answers, _, values = planted
    said, values = answers[:, 7].numpy(), values.numpy()

    def cost(rows):
        return len(rows) / 2 * np.log(rows.var(0)).sum()

    gain = cost(values) - cost(values[said]) - cost(values[~said])
    break_even = gain / (4 * math.log(600))
    sizes = [
        grow(answers[:, 7:8], torch.tensor(values), break_even * factor).leaf_count
        for factor in (0.99, 1.01)
    ]
    assert sizes == [2, 1]


def test_leaves_hold_the_least_number_of_contexts(planted):
    answers, _, values = planted
    leaves = grow(answers, values, mdl_factor=0.01, min_contexts=40).leaves(answers)
    assert leaves.max() > 4
    assert leaves.ravel().bincount().min() >= 40


def test_joined_trees_number_their_leaves_in_one_run(planted):
    answers, _, values = planted
    parts = [grow(answers, values), grow(answers, values, 1e5), grow(answers, values, 0.3)]
    expected = torch.cat([part.leaves(answers) for part in parts], 1) + torch.tensor([0, 3, 4])
    assert torch.equal(Trees.join(parts).leaves(answers), expected)
