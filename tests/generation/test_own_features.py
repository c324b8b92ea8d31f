"""What a user with their own network needs: Merlin's layout, gaps, windows and calibration."""

import math

import numpy as np
import pytest
import torch
from torch._subclasses import FakeTensorMode
from torch.testing import assert_close

from hybridtts import HybridTTSError
from hybridtts import generation as g
from tests.generation import dense
from tests.generation.cases import METHODS, make_case, poison
from tests.generation.test_devices import fake_cuda

FIVE_TAP = (-0.2, -0.1, 0.0, 0.1, 0.2)
WINDOWS = [dense.WINDOWS, [FIVE_TAP, (1.0, -2.0, 1.0)], [(-1.0, 1.0, 0.0)], [(0.3, 0.4, 0.3)]]
MERLIN = 2, g.Stream(1, voiced_only=True), g.Stream(1, dynamic=False), 1
CASE = make_case()
LONG = [[3, 1, 4, 6, 0, 2, 5, 2, 7, 3], [2, 6, 1, 3, 5, 4, 0, 0, 0, 0]]


def voicing(case):
    time = torch.arange(case.pinned.shape[1])
    return torch.stack([(time != 10) & ((time < 21) | (time > 24)), time > 3])


def dense_rows(durations, voiced, windows):
    """W̃ as each state's average of its voiced frames' rows of W, if they all lie in one run."""
    blocks, frames = 1 + len(windows), len(voiced)
    rows = np.zeros((frames, blocks, frames))
    edges = np.flatnonzero(np.diff(np.r_[0, voiced, 0]))
    for start, end in edges.reshape(-1, 2):
        run = dense.window_matrix(end - start, windows)
        rows[start:end, :, start:end] = run.reshape(end - start, blocks, -1)
    state, matrix = np.repeat(np.arange(len(durations)), durations), []
    for k in range(len(durations)):
        own = rows[(state == k) & voiced]
        matrix.append(own.mean(0) * own.any(2).all(0)[:, None] if len(own) else 0 * rows[0])
    return np.vstack(matrix)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("shape", [(9,), (1, 1, 9), (3, 1, 9)])
def test_variances_broadcast(name, shape):
    case = make_case()
    variance = torch.rand(shape, dtype=torch.float64) + 0.1
    case.variance = case.frame_variance = variance
    result = METHODS[name](case)
    case.variance = variance.expand_as(case.mean).clone()
    case.frame_variance = variance.expand_as(case.frame_mean).clone()
    assert result.equal(METHODS[name](case))


@pytest.mark.parametrize("windows", WINDOWS)
@pytest.mark.parametrize("gaps", [False, True])
def test_the_descent_follows_the_dense_rows_of_any_windows_and_runs(either_form, windows, gaps):
    case, blocks = poison(make_case(LONG, dimensions=1, pinned_share=0.2)), 1 + len(windows)
    mean, variance = case.mean[..., :blocks], case.variance[..., :blocks]
    voiced = voicing(case) if gaps else None
    given = {"windows": windows, "voiced": voiced, "centre": torch.zeros(1), **case.pins}
    result = g.segmentwise(mean, variance, case.durations, step="normalised", iterations=9, **given)
    for b, length in enumerate(case.lengths):
        active = voiced[b, :length].numpy() if gaps else np.ones(length, bool)
        matrix = dense_rows(case.durations[b].numpy(), active, windows)
        p, q = dense.normal_equations(
            matrix, mean[b].nan_to_num().numpy(), variance[b].nan_to_num(1).numpy()
        )
        pinned = case.pinned[b, :length].numpy()
        c = np.where(pinned, case.values[b, :length, 0], case.frame_mean[b, :length, 0]) * active
        for n in range(9):
            gradient = (p @ c - q - 5 * 0.95**n * c) * (active & ~pinned)
            c -= gradient / np.linalg.norm(gradient)
        assert_close(result[b, :length, 0].numpy(), c, atol=1e-9, rtol=0)
        assert not result[b, length:].any()


@pytest.mark.parametrize("windows", WINDOWS[1:])
def test_the_bound_step_of_other_windows_never_raises_the_cost(windows):
    case, trace, columns = make_case(LONG, decades=12), g.DescentTrace(), 3 + 3 * len(windows)
    gaussians = case.mean[..., :columns], case.variance[..., :columns], case.durations
    g.segmentwise(*gaussians, lambda0=0.0, iterations=30, windows=windows, trace=trace)
    assert ((trace.static_cost + trace.delta_cost + trace.delta_delta_cost).diff(dim=0) < 0).all()


def test_windows_in_another_order_and_scale_give_the_kernels_descent():
    mean, variance, durations = make_case([[3, 2, 4, 6, 2, 5]], dimensions=1).states
    scale, windows = torch.tensor([1.0, 1, 2]), [(1.0, -2.0, 1.0), (-1.0, 0.0, 1.0)]
    other = mean[..., [0, 2, 1]] * scale, variance[..., [0, 2, 1]] * scale**2, durations
    assert_close(g.segmentwise(*other, windows=windows), g.segmentwise(mean, variance, durations))


@pytest.mark.parametrize("windows", WINDOWS[:2])
def test_gradients_pass_through_gaps_and_windows(windows):
    case = make_case([[2, 3, 2, 3]], dimensions=1)
    voiced = torch.arange(10)[None] != 8

    def descend(mean, variance, values):
        given = {"voiced": voiced, "windows": windows, "pinned": case.pinned, "values": values}
        return g.segmentwise(mean, variance, case.durations, iterations=3, **given)

    floats = [x.clone().requires_grad_() for x in (case.mean, case.variance[0, 0], case.values)]
    assert torch.autograd.gradcheck(descend, floats, fast_mode=True)


def test_deltas_treat_each_voiced_run_as_an_utterance():
    f0 = torch.tensor([[0, 100, 110, 130, 0, 0, 90, 0, 80, 85.0]])
    result = g.append_deltas(f0.log()[..., None], torch.tensor([9]), voiced=f0 > 0)
    expected = torch.zeros(1, 10, 3)
    for run in (slice(1, 4), slice(6, 7), slice(8, 9)):
        expected[:, run] = g.append_deltas(f0[:, run, None].log())
    assert result.equal(expected)


def test_pooling_averages_the_frames_that_count():
    case = make_case(LONG)
    rows, voiced = case.values.where(case.inside[..., None], torch.nan), voicing(case)
    pooled = g.pool_states(rows, case.durations, voiced=voiced, streams=[2, MERLIN[1]], windows=())
    for b, durations in enumerate(case.durations.tolist()):
        each = (x[b, : sum(durations)].split(durations) for x in (rows, voiced))
        for found, own, counts in zip(pooled[b], *each, strict=True):
            expected = torch.cat([own[:, :2].mean(0), own[counts, 2:].mean(0)]).nan_to_num()
            assert_close(found, expected)


@pytest.fixture
def merlin():
    """Natural features in Merlin's layout, with no F0 in the gaps."""
    case = make_case(LONG, dimensions=5)
    voiced, natural = voicing(case) & case.inside, case.values.cumsum(1) * case.inside[..., None]
    natural[..., 2], natural[..., 3] = (natural[..., 2] + 5) * voiced, voiced
    layout = {"streams": MERLIN, "voiced": voiced}
    return case, natural, g.append_deltas(natural, case.lengths, **layout), layout


def test_merlins_layout_comes_back_as_the_features_that_made_it(merlin):
    case, natural, observed, layout = merlin
    assert observed[..., [0, 1, 6, 9, 10]].equal(natural) and observed.shape[2] == 13
    assert_close(g.mlpg(observed, torch.rand(13) + 0.1, case.lengths, **layout), natural)


def test_each_of_merlins_streams_is_generated_as_it_would_be_alone(merlin):
    case, natural, observed, layout = merlin
    variance, spread = torch.rand(13) + 0.1, 2 * g.global_variance(natural, case.lengths, **layout)
    states = g.pool_states(observed, case.durations, **layout)
    wide = g.gv_generate(observed, variance, spread, spread / 9, case.lengths, **layout)
    lively = g.segmentwise(
        states, variance, case.durations, lambda0=[-1, -2, -9, -3], initial=natural, **layout
    )
    streams = (0, 6, 0, 2, None, -1), (6, 9, 2, 3, layout["voiced"], -2), (10, 13, 4, 5, None, -3)
    for *edges, voiced, lambda0 in streams:
        own, static = slice(*edges[:2]), slice(*edges[2:])
        target = spread[:, static], spread[:, static] / 9, case.lengths
        alone = g.gv_generate(observed[..., own], variance[own], *target, voiced=voiced)
        assert_close(wide[..., static], alone)
        given = {"lambda0": lambda0, "initial": natural[..., static], "voiced": voiced}
        alone = g.segmentwise(states[..., own], variance[own], case.durations, **given)
        assert_close(lively[..., static], alone)
    assert_close(wide[..., 3], natural[..., 3])
    assert_close(lively[..., 3], natural[..., 3])


@pytest.mark.slow
def test_streams_compile_into_one_graph(merlin):
    case, _, observed, layout = merlin

    def generate(mean):
        initial = g.mlpg(mean, torch.ones(13), case.lengths, **layout)
        states = g.pool_states(mean, case.durations, **layout), torch.ones(13), case.durations
        return g.segmentwise(*states, initial=initial, iterations=2, **layout)

    compiled = torch.compile(generate, fullgraph=True, backend="eager")
    assert_close(compiled(observed), generate(observed))


@pytest.mark.parametrize(("theta", "share"), [(0.95, 1.0), (0.5, 3.0), (1.0, 20.0)])
def test_calibration_gives_each_stream_its_share_of_the_natural_variance(merlin, theta, share):
    case, natural, observed, layout = merlin
    given = g.pool_states(observed, case.durations, **layout), torch.ones(13), case.durations
    lambda0 = g.calibrate_lambda0(*given, natural, share=share, theta=theta, **layout)
    result = g.segmentwise(*given, lambda0=lambda0, theta=theta, **layout)

    def variances(rows, column):
        counted = case.inside & layout["voiced"] if column == 2 else case.inside
        return sum(rows[b, counted[b], column].var(correction=0) for b in range(2)).item()

    ratios = [variances(result, column) / variances(natural, column) for column in range(5)]
    assert [np.mean(ratios[:2]), ratios[2], ratios[4]] == pytest.approx([share] * 3, rel=1e-3)


def test_calibration_leaves_alone_what_lacks_no_variance_or_has_none_to_widen():
    case = make_case(LONG)
    assert g.calibrate_lambda0(*case.states, case.values / 9) == 0
    assert g.calibrate_lambda0(0 * case.mean, *case.states[1:], case.values) == 0
    assert g.calibrate_lambda0(*case.states, 0 * case.values) == 0


def test_calibration_has_the_gradient_of_its_root():
    case, scale = make_case(LONG), torch.tensor(1.0, dtype=torch.float64, requires_grad=True)

    def calibrated(scale):
        return g.calibrate_lambda0(scale * case.mean, *case.states[1:], 2 * case.values)

    (gradient,) = torch.autograd.grad(calibrated(scale), scale)
    assert_close(gradient, (calibrated(1.001) - calibrated(0.999)) / 0.002, rtol=1e-3, atol=0)


def test_all_of_it_stays_on_the_device():
    with FakeTensorMode(allow_non_fake_inputs=True):
        case = fake_cuda(CASE)
        layout = {"streams": (2, MERLIN[1]), "voiced": case.pinned, "windows": WINDOWS[1]}
        observed = g.append_deltas(case.values, case.lengths, **layout)
        given = g.pool_states(observed, case.durations, **layout), *case.states[1:]
        lambda0 = g.calibrate_lambda0(*given, case.values, iterations=1, **layout)
        result = g.segmentwise(*given, lambda0=lambda0, iterations=1, **layout)
    assert (result.device.type, result.shape) == ("cuda", case.values.shape)


@pytest.mark.parametrize(
    ("lambda0", "theta"), [(-5.0, 0.95), (-10.0, 0.9), (-0.7, 1.0), (-30.0, 0)]
)
def test_the_closed_form_bounds_the_growth_and_the_null_space_nearly_reaches_it(lambda0, theta):
    durations, emphasis, trace = [4, 9, 2, 5, 8], 3.0, g.DescentTrace()
    frames = sum(durations)
    # With means of 0 and a static variance of 1, the spread is 1 and the descent is a matrix.
    variance, starts = torch.tensor([1, 0.2, 0.1]).double(), torch.eye(frames).double()[..., None]
    states = torch.zeros(frames, 5, 3).double(), variance, torch.tensor([durations] * frames)
    given = {"lambda0": lambda0, "theta": theta, "emphasis": torch.tensor([emphasis])}
    solver = g.segmentwise(*states, initial=starts, **given)[..., 0].T.numpy()

    matrix = dense.segment_matrix(durations)
    precision, lambdas = np.tile(1 / variance.numpy(), 5), lambda0 * theta ** np.arange(150.0)
    steps = 1 / (250 + abs(matrix).T @ (precision * abs(matrix).sum(1)))
    hessian, product = matrix.T * precision @ matrix, np.eye(frames)
    for lam in lambdas:
        product -= steps[:, None] * (hessian @ product + lam * emphasis * product)
    assert_close(solver, product, atol=1e-9, rtol=0)

    assert g.kappa(lambda0, theta, 150) == pytest.approx(-lambdas.sum())
    bound = math.exp(emphasis * g.kappa(lambda0, theta, 150) / 250)
    growth = abs(np.linalg.eigvals(solver)).max()
    assert growth == pytest.approx(np.prod(1 - steps.max() * emphasis * lambdas), rel=1e-3)
    assert 0.94 * bound < growth <= bound
    g.segmentwise(*states, **given, trace=trace)
    assert trace.growth_bound[-1, 0].item() == pytest.approx(bound)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("mean has 9 columns, but", lambda: g.mlpg(*CASE.frames, streams=(2, 2))),
        ("streams must each", lambda: g.mlpg(*CASE.frames, streams=(3, 0))),
        ("streams must list", lambda: g.mlpg(*CASE.frames, streams=3)),
        ("voiced applies to none", lambda: g.mlpg(*CASE.frames, streams=[3], voiced=CASE.pinned)),
        ("centre must", lambda: g.segmentwise(*CASE.states, streams=[3], centre=torch.ones(2))),
        ("lambda0 must list", lambda: g.segmentwise(*CASE.states, streams=[3], lambda0=[0, 0])),
        ("lambda0 must be a number", lambda: g.segmentwise(*CASE.states, lambda0=[0])),
        ("durations add up", lambda: g.segmentwise(*CASE.states, voiced=CASE.pinned[:, 1:])),
        ("voiced must be bool", lambda: g.segmentwise(*CASE.states, voiced=CASE.pinned.int())),
        ("durations add up", lambda: g.pool_states(CASE.values[:, 1:], CASE.durations)),
        ("durations must have", lambda: g.pool_states(CASE.values, CASE.lengths)),
        ("natural must have", lambda: g.calibrate_lambda0(*CASE.states, CASE.frame_mean)),
        ("takes no step", lambda: g.calibrate_lambda0(*CASE.states, CASE.values, step="printed")),
    ],
)
def test_a_mistake_is_refused_by_name(message, call):
    with pytest.raises(HybridTTSError, match=message):
        call()
