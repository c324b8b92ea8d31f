import math
import re
from itertools import product

import numpy as np
import pytest
import torch
from scipy import signal, stats

from hybridtts import HybridTTSError, evaluation
from hybridtts.dsp.bases import mel_cepstral_basis
from hybridtts.evaluation import judging, scoring


def test_distortion_is_the_rms_difference_of_the_log_spectra_in_db():
    torch.manual_seed(0)
    first, second = torch.randn(2, 1, 20, dtype=torch.float64)
    basis = mel_cepstral_basis(20, 4097, 0.0)
    decibels = 20 / math.log(10) * basis.decode(torch.zeros(1, 1), (first - second)[:, 1:])
    expected = float(decibels.square().mean().sqrt())
    assert evaluation.mel_cepstral_distortion(first, second) == pytest.approx(expected, rel=1e-2)


def test_pitch_measures_use_frames_voiced_in_both():
    natural = torch.tensor([0.0, 100, 110, 130, 0, 90])
    generated = torch.tensor([80.0, 103, 106, 130, 0, 0])
    assert evaluation.f0_rmse(natural, generated) == pytest.approx(math.sqrt(25 / 3))
    expected = stats.pearsonr([100, 110, 130], [103, 106, 130]).statistic
    assert evaluation.f0_correlation(natural, generated) == pytest.approx(expected)
    assert evaluation.voicing_error(natural, generated) == pytest.approx(2 / 6)
    assert math.isnan(evaluation.f0_rmse(natural, torch.zeros(6)))
    assert math.isnan(evaluation.f0_correlation(natural, torch.zeros(6)))


def test_shrunken_features():
    natural = torch.randn(400, 3, generator=torch.Generator().manual_seed(0))
    assert evaluation.variance_ratio(natural, 0.5 * natural + 7) == pytest.approx(0.25, rel=1e-4)
    assert evaluation.modulation_distance(natural, 0.5 * natural) == pytest.approx(6.02, abs=0.01)
    assert evaluation.frame_movement(torch.tensor([[0.0, 0], [3, 4], [3, 4]])) == 2.5
    assert evaluation.duration_rmse(torch.tensor([10, 20]), torch.tensor([13, 17])) == 3


@pytest.mark.parametrize(
    ("measures", "shapes"),
    [
        (
            "f0_rmse f0_correlation voicing_error duration_rmse spectrum_error bootstrap_mean",
            [[(9, 1), (9,)], [(9,), (9, 1)], [(9,), (1,)], [(9,), (8,)], [(2, 9), (2, 9)]],
        ),
        (
            "mel_cepstral_distortion variance_ratio modulation_distance",
            [[(2, 9, 4), (2, 9, 4)], [(9, 4), (1, 9, 4)], [(9, 4), (9, 1)], [(9, 4), (9, 2)]],
        ),
        ("mel_cepstral_distortion", [[(9, 4), (1, 4)]]),
        ("frame_movement modulation_spectrum", [[(2, 9, 4)], [(9,)]]),
    ],
)
def test_batches_and_shapes_that_would_broadcast_are_refused(measures, shapes):
    for name, given in product(measures.split(), shapes):
        with pytest.raises(HybridTTSError, match=re.escape(str(given[-1]))):
            getattr(evaluation, name)(*map(torch.rand, given))


def test_audio_with_a_channel_axis_is_refused():
    with pytest.raises(HybridTTSError, match=r"\(1, 800\)"):
        evaluation.long_term_spectrum([np.ones((1, 800))], 8000)


def test_modulation_spectrum_is_welchs():
    rows = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(20000, 2)), axis=0)
    expected = signal.welch(rows, nperseg=128, detrend=False, axis=0)[1] / 2
    found = evaluation.modulation_spectrum(torch.tensor(rows))
    np.testing.assert_allclose(found[1:-1], 10 * np.log10(expected[1:-1]), atol=0.1)


def test_interval_is_close_to_students_for_normal_values():
    values = np.random.default_rng(1).normal(3, 1, 200)
    found = evaluation.bootstrap_mean([*values, math.nan])
    expected = stats.t.interval(0.95, 199, values.mean(), stats.sem(values))
    assert (found.low, found.high) == pytest.approx(expected, abs=0.015)
    assert evaluation.bootstrap_mean([0.0, 1.0], [3, 1]).mean == 0.25
    assert math.isnan(evaluation.bootstrap_mean([2.0]).low)


def test_scores_prefer_a_recording_to_its_noisy_copy(data):
    pytest.importorskip("distillmos")
    import soundfile

    clean, rate = soundfile.read(data / "arctic_slt" / "wav" / "arctic_a0003.flac")
    noisy = clean + np.random.default_rng(0).normal(0, clean.std(), len(clean))
    text = "For the twentieth time that evening the two men shook hands."
    assert evaluation.predicted_mos(clean, rate) > evaluation.predicted_mos(noisy, rate) + 0.5
    assert evaluation.pesq(clean, clean, rate) > 4.5 > 2 > evaluation.pesq(clean, noisy, rate)
    assert evaluation.stoi(clean, clean, rate) > 0.99 > evaluation.stoi(clean, noisy, rate)
    errors, words = evaluation.word_errors(clean, rate, text)
    assert words == 11
    assert errors <= 3 < evaluation.word_errors(noisy, rate, text)[0]


def test_scores_are_cached_by_the_audio_itself(monkeypatch):
    heard = []
    monkeypatch.setattr(judging, "source_digest", lambda code: "")
    monkeypatch.setattr(scoring, "predicted_mos", lambda *x, **_: heard.append(x) or len(heard))
    first, second = np.zeros(100), np.ones(100)
    scores = [judging.judged_by(["predicted_mos"], x, 16000) for x in (first, second, first)]
    assert [row["predicted_mos"] for row in scores] == [1, 2, 1]
