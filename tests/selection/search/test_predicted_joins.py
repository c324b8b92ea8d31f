from dataclasses import replace

import pytest
import torch

from hybridtts.models.state_batch import StateBatch
from hybridtts.selection.search.costs import join_points
from hybridtts.selection.search.lattice import Lattice, Search
from hybridtts.selection.search.paths import MODEL, priced_path
from hybridtts.selection.search.predicted_joins import PredictedJoins
from hybridtts.vocoders import Features

TEXTS = "She sells six shells by the shore.", "No."


def predicted(voice, texts):
    utterances, index = [voice.predict(text)[0] for text in texts], voice.unit_source().index
    units = index.lattice(index.shortlist(utterances, Search()), range(len(texts))).units
    states, scales = StateBatch(utterances, index.device), voice.dimensions.scales
    return (
        utterances[-1],
        units,
        PredictedJoins.of(states, units, index.tables, scales, voice.layout),
    )


def test_a_cost_is_the_distance_from_the_models_frame_over_the_expected_one(voice):
    states, units, joins = predicted(voice, TEXTS[:1])
    scales, inventory, state = voice.dimensions.scales, voice.inventory, 12
    frame = int(states.frame_durations[: state + 1].sum()) - 1
    mean, spread = {}, {}
    for name in ("spectrum", "energy", "pitch"):
        gaussians, width = states.frames[name], len(scales[name].centre)
        mean[name] = scales[name].restore(gaussians.mean[[frame], :width])
        spread[name] = scales[name].spread * gaussians.variance[[frame], :width].sqrt()
    voiced = states.frames["pitch"].weight[[frame], 0] > 0.5
    model = join_points(Features(mean, voiced), voice.layout)
    expected = join_points(Features(spread, torch.tensor([False])), voice.layout).square().sum()
    ends = inventory.starts[units[0, state] + 1] - 1
    starts = inventory.starts[units[0, state + 1]]
    for frames, costs in ((ends, joins.leaving), (starts, joins.entering)):
        distances = (join_points(inventory.features(frames), voice.layout) - model).square().sum(1)
        torch.testing.assert_close(costs[0, state], distances / expected, rtol=1e-3, atol=1e-3)


def test_the_costs_do_not_depend_on_the_batch(voice):
    (short, _, alone), (_, _, together) = predicted(voice, TEXTS[1:]), predicted(voice, TEXTS)
    for name, costs in vars(alone).items():
        torch.testing.assert_close(getattr(together, name)[1, : len(short) - 1], costs[0])


@pytest.mark.parametrize("nearer", [0, 1])
def test_the_path_takes_the_unit_that_meets_the_model(nearer):
    units, target = torch.arange(6).view(1, 3, 2), torch.tensor([[[99.0, 99], [0, 0], [99, 99]]])
    costs = torch.full((1, 2, 2), 0.5)
    costs[..., nearer] = 0.1
    joins = PredictedJoins(torch.ones(1, 2), costs, costs)
    lattice = Lattice(units, target, torch.ones(1, 2, 2, 2), predicted=joins)
    assert priced_path(lattice, 1.0, 9.0).tolist() == [[MODEL, 2 + nearer, MODEL]]
    far = replace(joins, leaving=costs * 99)
    assert priced_path(replace(lattice, predicted=far), 1.0, 9.0).tolist() == [[MODEL] * 3]
