"""A post-filter in time: it deepens the movement from phone to phone, which averaging flattens."""

import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout

# Deviations of two Gaussians. Their difference passes about 4 to 25 Hz, the rate of phones.
_FAST_S, _SLOW_S = 0.005, 0.05
_FADE_S = 0.01


def articulate(features: Features, natural: Tensor, layout: Layout, strength: float) -> Features:
    """Add `strength` times that band to the spectrum and level, except in `natural` frames.

    Faster movement is smoothed away: in generated speech it is the steps between states.
    """
    if strength == 0 or natural.all():
        return features

    def smooth(rows: Tensor, seconds: float) -> Tensor:
        deviation = seconds / layout.frame_shift_s
        return torch.from_numpy(gaussian_filter1d(rows.numpy(), deviation, axis=0, mode="nearest"))

    share = (1 - 2 * smooth(natural[:, None].float(), _FADE_S)).clamp(min=0)
    streams = dict(features.streams)
    for name in ("spectrum", "energy"):
        fast, slow = smooth(features[name], _FAST_S), smooth(features[name], _SLOW_S)
        rows = features[name].lerp(fast + strength * (fast - slow), share)
        if name == "spectrum":
            rows = layout.spectral_basis.repaired(rows)
        streams[name] = torch.where(natural[:, None], features[name], rows)
    return Features(streams, features.voiced)
