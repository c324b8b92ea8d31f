import numpy as np
import torch

from hybridtts.vocoders import Analysis, ThesisGSS, TwoStreamGSS, World
from tests.signals import noise, vowel


def test_the_tracts_stream_has_no_step_and_the_two_streams_give_back_the_envelope():
    layout = Analysis().layout(16000, (80.0, 400.0))
    samples = np.concatenate([noise(), vowel(150), noise()])
    stepped, smoothed, plain = (
        vocoder().analyze(samples, layout) for vocoder in (ThesisGSS, TwoStreamGSS, World)
    )
    steps = [
        features["energy"][:, 0].diff()[plain.voiced.diff()].abs()
        for features in (stepped, smoothed)
    ]
    assert len(steps[0]) == 2
    assert steps[1].max() < 0.25 * steps[0].min()
    again = TwoStreamGSS().recombined(smoothed, layout)
    assert torch.allclose(again["energy"], plain["energy"], atol=0.05)
    assert torch.allclose(again["spectrum"], plain["spectrum"], atol=0.05)
