import numpy as np
import pytest
import torch
from scipy.linalg import block_diag
from torch.testing import assert_close

from hybridtts.generation import (
    STEP_RULES,
    DescentTrace,
    expand_states,
    model_norm,
    segmentwise,
    segmentwise_to_norm,
)
from references.generation_peers import scipy_descent
from tests.generation import dense
from tests.generation.cases import make_case

ORIGIN = torch.zeros(3)


def dense_system(case):
    """W̃, m̃ and Ũ of one utterance, one dimension after another, and the replicated means."""
    durations = case.durations[0]
    mean, variance = (dense.by_dimension(each[0, durations > 0], 3) for each in case.states[:2])
    matrix = dense.segment_matrix(durations[durations > 0].tolist())
    return block_diag(*[matrix] * 3), mean, variance, case.frame_mean[0, :, :3].T.flatten().numpy()


def printed_descent(case, power, lambda0, theta, iterations):
    """(6.12) with the gradient of (6.16), which is (5.21) when nothing is pinned."""
    matrix, mean, variance, c = dense_system(case)
    p, q = dense.normal_equations(matrix, mean, variance)
    a = np.eye(len(c))[case.pinned[0].repeat(3).numpy()]
    natural = a @ case.values[0].T.flatten().numpy()
    c = c + a.T @ (natural - a @ c)
    for n in range(iterations):
        lam = lambda0 * theta**n
        g = p @ c - q + a.T @ a @ q - a.T @ a @ p @ c - lam * a.T @ natural + lam * c
        c = c - g / np.linalg.norm(g) ** power
    return c.reshape(3, -1).T


@pytest.mark.parametrize("pinned_share", [0, 0.3])
@pytest.mark.parametrize(("step", "power"), [("printed", 2), ("normalised", 1)])
def test_follows_the_printed_iteration(either_form, step, power, pinned_share):
    case = make_case([[3, 1, 1, 4, 0, 2, 5, 2] * 3, [0, 2, 6, 1] * 6], pinned_share=pinned_share)
    # Small variances keep the printed steps from overshooting, which would amplify rounding.
    case.mean, case.frame_mean = 100 * case.mean, 100 * case.frame_mean
    result = segmentwise(*case.states, step=step, centre=ORIGIN, **case.pins)
    for b, length in enumerate(case.lengths):
        expected = printed_descent(case.alone(b), power, -5.0, 0.95, 150)
        assert_close(result[b, :length].numpy(), expected, atol=1e-8, rtol=0)


def test_the_benchmarks_scipy_version_does_the_same_work():
    states = make_case([[3, 1, 4, 2, 5] * 4]).states
    expected = scipy_descent(*(each[0].numpy() for each in states), -5.0, 0.95, 30)
    result = segmentwise(*states, step="normalised", centre=ORIGIN, iterations=30)
    assert_close(result[0].numpy(), expected, atol=1e-8, rtol=0)


def test_bound_step_converges_to_the_least_squares_solution():
    case = make_case([[1, 2, 1, 1, 2, 1]], pinned_share=0)
    p, q = dense.normal_equations(*dense_system(case)[:3])
    result = segmentwise(*case.states, iterations=100_000)
    assert_close(result[0].T.flatten().numpy(), np.linalg.solve(p, q), atol=1e-8, rtol=0)


def test_bound_step_never_raises_the_cost_however_stiff_the_states():
    trace = DescentTrace()
    segmentwise(*make_case(decades=12).states, lambda0=0.0, iterations=40, trace=trace)
    cost = trace.static_cost + trace.delta_cost + trace.delta_delta_cost
    assert (cost.diff(dim=0) < 0).all()


def test_large_positive_lambda_shrinks_without_overshoot(either_form):
    case = make_case()
    result = segmentwise(*case.states, lambda0=1e6, theta=1.0, iterations=10, centre=ORIGIN)
    assert result.abs().max() < 1e-3


def test_bound_step_ignores_the_features_scale_and_offset():
    mean, variance, durations = make_case().states
    scale, offset = torch.tensor([[1e-3, 1.0, 50.0], [3.0, -40.0, 0.0]], dtype=mean.dtype)
    moved = mean * scale.repeat(3) + torch.cat([offset, torch.zeros(6)])
    result = segmentwise(moved, variance * scale.repeat(3) ** 2, durations)
    assert_close((result[0] - offset) / scale, segmentwise(mean, variance, durations)[0])


def test_bound_step_ignores_the_utterances_length():
    mean, variance, durations = make_case([[3, 2, 4, 3] * 5]).states

    def middle_of(copies):
        result = segmentwise(
            *(torch.cat([each] * copies, 1) for each in (mean, variance, durations))
        )
        return result[:, 60:120]

    assert_close(middle_of(3), middle_of(30))


def test_one_stiff_state_does_not_freeze_the_rest():
    mean, variance, durations = make_case([[3] * 60]).states
    usual = segmentwise(mean, variance, durations)
    variance[0, 5] = 1e-10
    assert_close(
        segmentwise(mean, variance, durations)[:, 40:], usual[:, 40:], atol=0.05, rtol=0.02
    )


def test_norm_grows_as_each_utterances_lambda_falls():
    lambda0 = torch.linspace(2, -20, 12)
    states = [each.expand(12, *each.shape[1:]) for each in make_case([[3, 2, 4] * 10]).states]
    result = segmentwise(*states, lambda0=lambda0, centre=ORIGIN)
    assert (result.square().sum((1, 2)).diff() > 0).all()
    assert_close(result[7], segmentwise(*states, lambda0=float(lambda0[7]), centre=ORIGIN)[0])


def test_descent_resumes_from_an_initial_trajectory():
    case = make_case()
    halfway = segmentwise(*case.states, iterations=10)
    resumed = segmentwise(*case.states, iterations=10, initial=halfway, lambda0=-5 * 0.95**10)
    assert_close(resumed, segmentwise(*case.states, iterations=20))


@pytest.mark.parametrize("step", STEP_RULES)
def test_a_stationary_start_stays_put(either_form, step):
    mean = torch.tensor([2.0, 0.0, 0.0]).expand(1, 4, 3)
    result = segmentwise(mean, mean + 1, torch.tensor([[2, 1, 4, 1]]), step=step, iterations=5)
    assert result.flatten().tolist() == [2.0] * 8


def test_trace_holds_the_terms_of_appendix_a():
    case, trace = make_case(), DescentTrace()
    result = segmentwise(*case.states, centre=ORIGIN, iterations=7, trace=trace)
    assert_close(trace.lambdas[:, 1], -5 * 0.95 ** torch.arange(8, dtype=torch.float64))
    assert trace.static_cost[0].max() < 1e-20

    c = result[1, : case.lengths[1]].numpy()
    matrix, mean, variance, _ = dense_system(case.alone(1))
    errors = ((matrix @ c.T.ravel() - mean.ravel()) ** 2 / variance.ravel()) * matrix.any(1)
    norms = ((dense.window_matrix(len(c)) @ c) ** 2).reshape(-1, 3, 3).sum((0, 2))
    recorded = [history[-1, 1].item() for history in list(vars(trace).values())[1:7]]
    assert recorded == pytest.approx([*norms, *(errors.reshape(-1, 3).sum(0) / 2)])


@pytest.mark.parametrize("factor", [1e-3, 0.7, 1.0, 1.5, 6.0])
def test_reaches_the_target_norm_over_the_free_frames(either_form, factor):
    case, centre = make_case(), torch.tensor([0.3, -0.2, 0.1], dtype=torch.float64)

    def free_norm(trajectory):
        return ((trajectory - centre).square().sum(2) * (case.inside & ~case.pinned)).sum(1)

    norm = model_norm(case.mean, case.durations, centre=centre, pinned=case.pinned)
    assert_close(norm, free_norm(case.frame_mean[..., :3]))
    result = segmentwise_to_norm(*case.states, factor * norm, centre=centre, **case.pins)
    assert_close(free_norm(result), factor * norm)


def test_target_norm_costs_less_than_scaling_the_means():
    case, solved, scaled = make_case(), DescentTrace(), DescentTrace()
    target = 1.44 * model_norm(case.mean, case.durations, centre=ORIGIN)
    segmentwise_to_norm(*case.states, target, centre=ORIGIN, trace=solved)
    initial = 1.2 * expand_states(case.mean[..., :3], case.durations)
    segmentwise(*case.states, centre=ORIGIN, initial=initial, iterations=0, trace=scaled)
    costs = [
        each.static_cost + each.delta_cost + each.delta_delta_cost for each in (solved, scaled)
    ]
    assert_close(solved.static_norm[-1], scaled.static_norm[-1])
    assert (costs[0][-1] < 0.8 * costs[1][-1]).all()


def test_only_the_emphasised_dimensions_grow(either_form):
    states = make_case([[3, 4, 2, 5, 3, 4] * 4]).states
    plain = segmentwise(*states, lambda0=0, centre=ORIGIN)
    grown = segmentwise(*states, lambda0=-4, centre=ORIGIN, emphasis=torch.tensor([0.0, 1, 2]))
    none, some, most = (grown.norm(dim=1) / plain.norm(dim=1))[0].tolist()
    assert none == pytest.approx(1) and 1.1 < some < most
