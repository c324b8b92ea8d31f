import numpy as np
import torch
from scipy.stats import norm

from hybridtts.models.gaussians import Estimator, Gaussians, frame_statistics


def test_density_is_the_multi_space_one():
    weight, mean, spread = [0.8, 0.3], np.array([1.0, -2, 0.5, 3]), np.array([1.0, 2, 0.5, 3])
    model = Gaussians(
        *(torch.tensor(part, dtype=torch.float64) for part in (weight, mean, spread**2))
    )
    values = np.array([0.3, -1.0, 1.0, 2.0])
    observed = frame_statistics(torch.tensor(values)[None], torch.tensor([[True, False]]))
    expected = np.log(0.8) + norm.logpdf(values, mean, spread)[:2].sum() + np.log(1 - 0.3)
    np.testing.assert_allclose(observed @ model.coefficients(), expected)


def test_fit_uses_the_present_frames_and_the_floor():
    torch.manual_seed(0)
    values = torch.randn(500, 2) * torch.tensor([2.0, 1.0]) + 1
    present = torch.rand(500, 1) < 0.6
    estimator = Estimator.of(frame_statistics(values, present).sum(0), 1, floor_share=0.1)
    values[:, 1] = 4
    fitted = estimator.fit(frame_statistics(values, present).sum(0))
    seen = values[present[:, 0]].numpy()
    np.testing.assert_allclose(fitted.weight, present.float().mean(), rtol=1e-4)
    np.testing.assert_allclose(fitted.mean, seen.mean(0), rtol=1e-4)
    np.testing.assert_allclose(fitted.variance, [seen[:, 0].var(), estimator.floor[1]], rtol=1e-3)


def test_a_state_with_no_frames_takes_the_overall_distribution():
    total = frame_statistics(torch.tensor([[1.0], [3.0]]), torch.ones(2, 1)).sum(0)
    fitted = Estimator.of(total, 1, 0.01).fit(torch.zeros_like(total))
    np.testing.assert_allclose([fitted.mean, fitted.variance], [[2], [1]], rtol=1e-5)
