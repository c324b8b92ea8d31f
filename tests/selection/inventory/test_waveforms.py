import numpy as np
import torch
from scipy.signal import firwin

from hybridtts.selection.inventory.waveforms import Stretch, Waveforms, kbps_range

RATE = 16_000


def test_phones_keep_their_waveform_and_little_noise_spills_into_a_quiet_one():
    random, band = np.random.default_rng(0), firwin(255, [150, 3000], pass_zero=False, fs=RATE)
    clips = [np.convolve(random.normal(0, s, 1000), band, "same") for s in [0.3, 0.002] * 10]
    spans = torch.arange(0, 5000, 1000).unfold(0, 2, 1)
    stretches = [Stretch(np.concatenate(clips[n : n + 4]), spans) for n in range(0, 20, 4)]
    for kbps in kbps_range(RATE):
        coded, inside = Waveforms.of(stretches, RATE, kbps), slice(160, -160)
        for row, clip in enumerate(clips):
            share = 0.04 if row % 2 else 0.2
            assert (coded.clip(row) - clip)[inside].std() < share * clips[0].std()
