import numpy as np
import pytest
import torch
from torch.testing import assert_close

from hybridtts.generation import enhance_phones, inter_harmonic_amplitudes, transform_generate
from tests.generation import dense
from tests.generation.cases import make_case

DIMENSIONS = 6
LEVELS = torch.tensor([3.0, 2.0, 1.0, 1.0, 2.0, 3.0], dtype=torch.float64)


def long_dft(segment):
    """|DFT| of length D·T as (D, T): a harmonic, then the bins up to the next one."""
    return np.abs(np.fft.fft(segment.numpy().ravel())).reshape(DIMENSIONS, -1)


def one_state_phones(durations):
    case = make_case([durations], dimensions=DIMENSIONS)
    return case.frame_mean[..., :DIMENSIONS], case.durations, LEVELS.expand(1, len(durations), -1)


def test_amplitudes_are_those_of_the_long_dft():
    lengths = torch.tensor([2, 7, 1, 40, 8, 0, 3])
    segments = make_case([[40]] * 7, dimensions=DIMENSIONS).values
    segments[torch.arange(40) >= lengths[:, None]] = torch.nan
    expected = [
        long_dft(segment[:n])[:, 1:].mean(1) / n**0.5 if n > 1 else np.zeros(DIMENSIONS)
        for segment, n in zip(segments, lengths.tolist(), strict=True)
    ]
    assert_close(inter_harmonic_amplitudes(segments, lengths).numpy(), np.array(expected))


def test_amplitudes_of_one_process_do_not_depend_on_length():
    noise = make_case([[40]] * 400, dimensions=DIMENSIONS).values
    short, long = (inter_harmonic_amplitudes(noise, torch.full((400,), n)).mean() for n in (3, 40))
    assert short.item() == pytest.approx(long.item(), rel=0.05)


@pytest.mark.parametrize("match_level", [False, True])
def test_phones_get_the_least_squares_parabola_and_keep_their_harmonics(match_level):
    durations = [2, 5, 1, 12]
    static, *rest = one_state_phones(durations)
    enhanced = enhance_phones(static, *rest, match_level=match_level)
    for before, after in zip(static[0].split(durations), enhanced[0].split(durations), strict=True):
        frames, expected = len(before), long_dft(before)
        harmonics = expected[:, 0]
        for k in range(DIMENSIONS if frames > 1 else 0):
            level = LEVELS[k].item() * frames**0.5
            points = [harmonics[k], *[level] * (frames - 1), harmonics[(k + 1) % DIMENSIONS]]
            bins = np.arange(frames + 1)
            fit = np.polyval(np.polyfit(bins, points, 2), bins[1:-1]).clip(0)
            expected[k, 1:] = fit * level / fit.mean() if match_level else fit
        assert_close(long_dft(after), expected)


def test_a_phone_that_moves_enough_already_is_left_alone():
    static = 100 * make_case([[9]], dimensions=DIMENSIONS).values
    assert_close(enhance_phones(static, torch.tensor([[9]]), LEVELS.expand(1, 1, -1)), static)


def test_the_seed_chooses_the_phases():
    phones = one_state_phones([4, 6])
    first, again, other = (enhance_phones(*phones, seed=seed) for seed in (1, 1, 2))
    assert torch.equal(first, again)
    assert (first - other).abs().max() > 0.1


@pytest.mark.parametrize("pins", [False, True])
def test_utterance_solves_the_modified_transformation(either_form, pins):
    case = make_case([[2, 3, 1, 0, 4, 4, 3, 2]], dimensions=DIMENSIONS, pinned_share=0)
    # Equal static variances share the movement equally.
    for variance in (case.variance, case.frame_variance):
        variance[..., :DIMENSIONS] = variance[..., :1].clone()
    case.pinned[0, 6:10] = pins
    levels, phone_durations = 3 * LEVELS.expand(1, 4, -1), torch.tensor([[5, 1, 8, 5]])
    result = transform_generate(*case.states, levels, states_per_phone=2, **case.pins)

    static = case.frame_mean[..., :DIMENSIONS]
    static.copy_(enhance_phones(static, phone_durations, levels))
    inside_phones = torch.ones(19, dtype=torch.bool)
    inside_phones[[4, 5, 6, 13, 14] + [9, 10] * pins] = False
    case.frame_variance[0, inside_phones, DIMENSIONS:] = torch.inf
    assert_close(result[0].numpy(), dense.mlpg(case), atol=1e-10, rtol=0)


def test_movement_is_shared_by_each_dimensions_deviation():
    deviation = torch.tensor([4.0, 2.0, 1.0, 0.5, 0.1, 0.01])
    mean, variance = torch.zeros(1, 1, 18), deviation.repeat(3).square().expand(1, 1, -1)
    levels = torch.ones(1, 1, DIMENSIONS)
    result = transform_generate(mean, variance, torch.tensor([[300]]), levels, states_per_phone=1)
    relative = result[0].std(0) / deviation
    assert relative.max() / relative.min() < 1.3
