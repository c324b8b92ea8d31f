import numpy as np
from scipy.signal import firwin

from hybridtts.selection.inventory.waveforms import Waveforms

RATE = 16_000


def test_a_quiet_phone_between_loud_ones_keeps_its_waveform():
    random, low_pass = np.random.default_rng(0), firwin(63, 3000, fs=RATE)
    clips = [np.convolve(random.normal(0, s, 1000), low_pass, "same") for s in [0.3, 0.002] * 10]
    coded, inside = Waveforms.of(clips, [0] * len(clips), RATE), slice(160, -160)
    for row, clip in enumerate(clips):
        assert (coded.clip(row) - clip)[inside].std() < 0.4 * clip.std()
