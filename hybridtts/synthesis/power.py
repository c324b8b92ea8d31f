"""Keeping each frame's power while its spectrum is sharpened, or fricatives would hiss."""

from torch import Tensor

from hybridtts.dsp.bases import LinearBasis
from hybridtts.vocoders import FeatureBatch, Layout

_STEP_HZ = 64


def at_power_of(sharpened: FeatureBatch, original: FeatureBatch, layout: Layout) -> FeatureBatch:
    """`sharpened` with its level moved so that each frame has the power of the `original`'s."""
    log_gain = _coarse_log_rms(original, layout) - _coarse_log_rms(sharpened, layout)
    return sharpened.with_streams(energy=sharpened["energy"] + log_gain)


def _coarse_log_rms(features: FeatureBatch, layout: Layout) -> Tensor:
    basis = layout.spectral_basis
    if not isinstance(basis, LinearBasis):
        return layout.log_rms(features)
    # A linear basis has no detail finer than this, and every frame is measured several times.
    step = max(1, int(_STEP_HZ * layout.fft_size / layout.sample_rate))
    functions = basis.functions[1:, step // 2 :: step].to(features["spectrum"])
    return features["energy"] + (features["spectrum"] @ (2 * functions)).logsumexp(-1, True) / 2
