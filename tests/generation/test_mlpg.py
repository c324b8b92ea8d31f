import doctest
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from hybridtts.generation import (
    DEFAULT_WINDOWS,
    append_deltas,
    expand_states,
    mlpg,
)
from hybridtts.generation.solvers import banded
from references import generation_peers as peers
from tests.generation import dense
from tests.generation.cases import make_case

FIVE_TAPS = ((-0.2, -0.1, 0.0, 0.1, 0.2), (0.25, 0.0, -0.5, 0.0, 0.25))
WINDOW_SETS = {
    "default": DEFAULT_WINDOWS,
    "lopsided": ((-0.3, -0.4, 0.7), (0.9, -2.0, 1.2)),
    "five taps": FIVE_TAPS,
    "mixed widths": ((-1.0, 1.0, 0.0), (0.1, -0.4, 0.2, 0.1, 0.0)),
    "delta only": ((0.0, -1.0, 1.0),),
    "static only": (),
}


@pytest.mark.parametrize("pinned_share", [0, 0.4])
@pytest.mark.parametrize("windows", WINDOW_SETS.values(), ids=WINDOW_SETS)
def test_solves_the_printed_equations(either_form, windows, pinned_share):
    case = make_case(
        [[n // 2, n - n // 2] for n in (1, 2, 3, 4, 5, 8, 13, 37)], pinned_share=pinned_share
    )
    columns = 3 * (1 + len(windows))
    generator = torch.Generator().manual_seed(1)
    jitter = torch.rand(*case.pinned.shape, columns, generator=generator)
    case.frame_mean = case.frame_mean[..., :columns] + jitter
    case.frame_variance = case.frame_variance[..., :columns] + jitter
    result = mlpg(*case.frames, **case.pins, windows=windows)
    for b, length in enumerate(case.lengths):
        assert_close(
            result[b, :length].numpy(), dense.mlpg(case.alone(b), windows), atol=1e-10, rtol=0
        )


@pytest.mark.parametrize("seed", range(4))
def test_variances_over_eight_orders_of_magnitude(either_form, seed):
    case = make_case([[1, 2] * 15], seed=seed, decades=8, pinned_share=0)
    assert_close(mlpg(*case.frames)[0].numpy(), dense.mlpg(case), atol=1e-6, rtol=1e-6)
    single = case.map_floats(torch.Tensor.float)
    exact = dense.mlpg(single.map_floats(torch.Tensor.double))
    assert_close(mlpg(*single.frames)[0].double().numpy(), exact, atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize("windows", [DEFAULT_WINDOWS, FIVE_TAPS])
def test_agrees_with_nnmnkwii(either_form, peer, windows):
    mean, variance, _ = make_case([[1, 2, 3] * 20]).frames
    expected = peer(peers.nnmnkwii_mlpg, windows)(mean[0].numpy(), variance[0].numpy())
    assert_close(mlpg(mean, variance, windows=windows)[0].numpy(), expected, atol=1e-10, rtol=0)


def test_agrees_with_sptk(either_form, peer):
    mean, variance, _ = make_case([[1, 2, 3] * 20]).frames
    expected = peer(peers.sptk_mlpg, 60)(mean[0].numpy(), variance[0].numpy())
    assert_close(mlpg(mean, variance)[0].float().numpy(), expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize("windows", [DEFAULT_WINDOWS, FIVE_TAPS])
def test_each_voiced_run_is_an_utterance_of_its_own(either_form, windows):
    case = make_case([[1] * 24], dimensions=1)
    runs = [slice(0, 6), slice(7, 8), slice(10, 12), slice(13, 24)]
    voiced, expected = torch.zeros_like(case.pinned), np.zeros((24, 1))
    for run in runs:
        voiced[:, run] = True
        names = ("frame_mean", "frame_variance", "pinned", "values")
        part = replace(case, **{name: getattr(case, name)[:, run] for name in names})
        expected[run] = dense.mlpg(part, windows)
    case.pinned[0, 6] = True
    for unread in (case.frame_mean, case.frame_variance, case.values):
        unread[~voiced] = torch.nan
    result = mlpg(*case.frames, **case.pins, windows=windows, voiced=voiced)
    assert_close(result[0].numpy(), expected, atol=1e-10, rtol=0)


def test_recovers_a_trajectory_from_its_own_deltas(either_form):
    case = make_case()
    trajectory = case.values * case.inside[..., None]
    result = mlpg(append_deltas(trajectory, case.lengths), case.frame_variance, case.lengths)
    assert_close(result, trajectory)


def test_zero_variance_holds_the_frame_at_its_mean(either_form):
    mean, variance, _ = make_case([[1] * 9]).frames
    variance[0, 4, :3] = 0
    assert_close(mlpg(mean, variance)[0, 4], mean[0, 4, :3])


@pytest.mark.parametrize("static", [1e-6, 1.0, 1e4, 1e12])
@pytest.mark.parametrize(("arithmetic", "error"), [(torch.float64, 1e-4), (torch.float32, 1e-2)])
def test_zero_dynamic_variances_keep_the_level(either_form, static, arithmetic, error):
    mean, variance = (torch.tensor([x, 0, 0]).expand(1, 100, 3) for x in (5.0, static))
    assert (mlpg(mean, variance, arithmetic=arithmetic) - 5).abs().max() < error


def test_gradients_match_finite_differences(either_form):
    case = make_case([[2, 1, 3], [1, 3, 0]], dimensions=1, pinned_share=0.4)

    def solve(mean, variance, values):
        return mlpg(mean, variance, case.lengths, pinned=case.pinned, values=values)

    inputs = [each.requires_grad_() for each in (case.frame_mean, case.frame_variance, case.values)]
    assert torch.autograd.gradcheck(solve, inputs)
    assert torch.autograd.gradgradcheck(solve, inputs, fast_mode=True)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("windows", WINDOW_SETS.values(), ids=WINDOW_SETS)
def test_the_closed_form_with_nan_padding_and_a_floored_variance(either_form, windows, dtype):
    case = make_case().map_floats(lambda each: each.to(dtype))
    mean, variance = (rows[..., : 3 * (1 + len(windows))].clone() for rows in case.frames[:2])
    variance[0, ~case.pinned[0], 0] = 0
    mean[~case.inside] = variance[~case.inside] = torch.nan

    def cost(mean, variance, values):
        pins = {"pinned": case.pinned, "values": values}
        return (mlpg(mean, variance, case.lengths, **pins, windows=windows) * case.values).sum()

    leaves = [rows.clone().requires_grad_() for rows in (mean, variance, case.values)]
    found = torch.autograd.grad(cost(*leaves), leaves)
    assert_close(found, torch.func.grad(cost, (0, 1, 2))(*leaves), rtol=1e-4, atol=1e-4)
    assert not found[1][0, :, 0].any() and found[0][0, :, 0].any()


def test_a_large_batch_is_solved_and_trained_as_its_utterances_are(either_form):
    case = make_case([[7, 6] * 40] * 9 + [[5, 4] * 40], dimensions=120)

    def solved(rows):
        leaves = [each[rows].clone().requires_grad_() for each in case.frames[:2]]
        result = mlpg(*leaves, case.lengths[rows])
        return result, *torch.autograd.grad(result, leaves, case.values[rows])

    assert_close([each[-1:] for each in solved(slice(None))], list(solved(slice(-1, None))))


def test_backward_pass_is_one_more_solve(monkeypatch):
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    solves, solve = [], banded.solve_by_cyclic_reduction
    monkeypatch.setattr(
        banded, "solve_by_cyclic_reduction", lambda *a: solves.append(1) or solve(*a)
    )
    case = make_case().map_floats(torch.Tensor.requires_grad_)
    mlpg(*case.frames, **case.pins).sum().backward()
    assert len(solves) == 2


def test_docstring_example():
    assert doctest.testmod(sys.modules[mlpg.__module__]) == (0, 2)


def test_deltas_repeat_each_utterances_own_edges():
    static = torch.tensor([[1.0, 4.0, 9.0, torch.nan]]).unsqueeze(-1)
    expected = [[1, 1.5, 3], [4, 4, 2], [9, 2.5, -5], [0, 0, 0]]
    assert append_deltas(static, torch.tensor([3]))[0].tolist() == expected


def test_states_are_repeated_skipped_and_padded():
    labels = torch.tensor([[7, 8, 9], [4, 5, 6]])
    durations = torch.tensor([[2, 0, 1], [0, 1, 0]])
    assert expand_states(labels, durations).tolist() == [[7, 7, 9], [5, 0, 0]]
    assert expand_states(labels, durations, frames=4).tolist() == [[7, 7, 9, 0], [5, 0, 0, 0]]
