"""A measure from outside the package, for `evaluation.measures=[brightness.centroid_hz]`."""

import numpy as np
from scipy.signal import welch


def centroid_hz(waveform, sample_rate):
    hz, power = welch(waveform, sample_rate)
    return np.average(hz, weights=power)
