import pytest
import torch

from hybridtts import generation as g
from hybridtts.errors import HybridTTSError
from tests.generation.cases import METHODS, make_case

CASE = make_case()
MEAN, VARIANCE, LENGTHS = CASE.frames
ONES, LEVELS = torch.ones(3), torch.ones(3, 4, 3)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mean", torch.nan),
        ("mean", -torch.inf),
        ("variance", torch.nan),
        ("variance", torch.inf),
        ("variance", -1.0),
        ("values", torch.nan),
    ],
)
def test_bad_values_are_refused_by_name(either_form, method, name, value):
    case = make_case()
    case.pinned[1, 1] = name == "values"
    for tensor in (getattr(case, name), getattr(case, f"frame_{name}", case.values)):
        tensor[1, 1, -1] = value
    with pytest.raises(HybridTTSError, match=f"^{name} holds"):
        method(case)


MISTAKES = [
    ("mean must be a tensor", lambda: g.mlpg(MEAN.numpy(), VARIANCE)),
    ("mean must have shape", lambda: g.mlpg(MEAN[0], VARIANCE[0])),
    ("mean must be floating", lambda: g.mlpg(MEAN.long(), VARIANCE)),
    ("mean has 8 columns", lambda: g.mlpg(MEAN[..., :8], VARIANCE[..., :8])),
    ("variance must have shape", lambda: g.mlpg(MEAN, VARIANCE[:, :2])),
    ("variance is on meta", lambda: g.mlpg(MEAN, VARIANCE.to("meta"))),
    ("lengths must lie", lambda: g.mlpg(MEAN, VARIANCE, LENGTHS + 1)),
    ("lengths must lie", lambda: g.append_deltas(MEAN, -LENGTHS)),
    ("static holds NaN", lambda: g.append_deltas(torch.tensor([[[100.0], [0], [100]]]).log())),
    ("trajectory holds NaN", lambda: g.global_variance(torch.tensor([[[100.0], [0]]]).log())),
    ("lengths must hold integers", lambda: g.mlpg(MEAN, VARIANCE, LENGTHS.float())),
    ("pinned and values", lambda: g.mlpg(MEAN, VARIANCE, pinned=CASE.pinned)),
    ("values must have shape", lambda: g.mlpg(MEAN, VARIANCE, pinned=CASE.pinned, values=MEAN)),
    ("voiced must be bool", lambda: g.mlpg(MEAN, VARIANCE, voiced=CASE.pinned.float())),
    ("windows must each", lambda: g.mlpg(MEAN, VARIANCE, windows=[(-1, 1), (1, -2, 1)])),
    ("windows must be sequences", lambda: g.mlpg(MEAN, VARIANCE, windows=(1, -2, 1))),
    ("gv_mean must have shape", lambda: g.gv_generate(MEAN, VARIANCE, ONES[:2], ONES)),
    ("gv_variance must be finite", lambda: g.gv_generate(MEAN, VARIANCE, ONES, -ONES)),
    ("weight must be", lambda: g.gv_generate(MEAN, VARIANCE, ONES, ONES, weight=-1)),
    ("durations holds a negative", lambda: g.expand_states(CASE.mean, CASE.durations - 1)),
    ("durations add up", lambda: g.segmentwise(*CASE.states, frames=17)),
    ("step must be one of", lambda: g.segmentwise(*CASE.states, step="newton")),
    ("theta must lie", lambda: g.segmentwise(*CASE.states, theta=1.1)),
    ("iterations must be", lambda: g.segmentwise(*CASE.states, iterations=-1)),
    ("lambda0 must be finite", lambda: g.segmentwise(*CASE.states, lambda0=torch.nan)),
    ("lambda0 must have shape", lambda: g.segmentwise(*CASE.states, lambda0=ONES[:2])),
    ("centre must have shape", lambda: g.segmentwise(*CASE.states, centre=ONES[:2])),
    ("initial holds NaN", lambda: g.segmentwise(*CASE.states, initial=CASE.values / 0)),
    ("target_norm must be", lambda: g.segmentwise_to_norm(*CASE.states, -ONES)),
    ("states_per_phone", lambda: g.transform_generate(*CASE.states, LEVELS, states_per_phone=3)),
    (
        "inter_harmonic must",
        lambda: g.transform_generate(*CASE.states, -LEVELS, states_per_phone=2),
    ),
]


@pytest.mark.parametrize(("message", "call"), MISTAKES, ids=[each[0] for each in MISTAKES])
def test_mistakes_are_named(message, call):
    with pytest.raises(HybridTTSError, match=f"^{message}"):
        call()
