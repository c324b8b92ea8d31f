"""The default vocoder's synthesis as a batched, differentiable function, and as a layer."""

import torch
from torch import Tensor, nn

from hybridtts.errors import require
from hybridtts.generation.checks import check_features, check_mask, check_shape, refuse
from hybridtts.generation.frames import length_mask
from hybridtts.vocoders.features import Features, replicate_last_frame
from hybridtts.vocoders.harmonic.mrcc import Mrcc
from hybridtts.vocoders.layout import Layout


def mrcc_synthesis(
    features: Features,
    layout: Layout,
    lengths: Tensor | None = None,
    *,
    seed: int = 0,
    lowest_f0_hz: float | None = None,
) -> Tensor:
    """Harmonics plus noise, on the features' device. Differentiable in every modelled stream.

    Args:
        features: (B, T, ·) `energy`, `spectrum`, `pitch` and `aperiodicity`, and (B, T) `voiced`.
            With a `phase` stream the work depends on the data, so it cannot be compiled or mapped.
        lengths: (B,) frames. The padding may hold anything.
        seed: fixes the noise, which is the same on every device.
        lowest_f0_hz: a lower pitch loses its highest harmonics. By default the layout's floor.

    Returns:
        (B, T × samples a frame), zero in the padding. Float64 if `spectrum` is, else float32.

    Example:
        >>> from hybridtts.vocoders import Analysis
        >>> widths = {"energy": 1, "spectrum": 39, "pitch": 1, "aperiodicity": 3}
        >>> streams = {name: torch.zeros(2, 10, width) for name, width in widths.items()}
        >>> streams["pitch"] += 5
        >>> features = Features(streams, torch.ones(2, 10, dtype=torch.bool))
        >>> mrcc_synthesis(features, Analysis().layout(16000)).shape
        torch.Size([2, 800])
    """
    lowest = layout.f0_floor_hz if lowest_f0_hz is None else lowest_f0_hz
    require(0 < lowest < layout.sample_rate / 4, f"lowest_f0_hz is out of range: {lowest}")
    spectrum = _checked_spectrum(features, layout)
    inside, faults = length_mask(lengths, spectrum)
    refuse(faults)
    lengths = inside.sum(1)
    dtype = torch.promote_types(spectrum.dtype, torch.float32)
    streams = {name: rows.to(dtype) for name, rows in features.streams.items()}
    padded = replicate_last_frame(Features(streams, features.voiced), lengths)
    with torch.autocast(spectrum.device.type, enabled=False):
        frames, excess, _ = Mrcc().phased(padded, layout, lengths, lowest)
        return frames.render(excess, seed)


class MrccSynthesis(nn.Module):
    """`mrcc_synthesis` as a layer, which takes the streams as tensors."""

    def __init__(self, layout: Layout, *, seed: int = 0, lowest_f0_hz: float | None = None) -> None:
        super().__init__()
        self.layout, self.seed, self.lowest_f0_hz = layout, seed, lowest_f0_hz

    def forward(
        self,
        energy: Tensor,
        spectrum: Tensor,
        pitch: Tensor,
        aperiodicity: Tensor,
        voiced: Tensor,
        lengths: Tensor | None = None,
    ) -> Tensor:
        streams = dict(zip(Mrcc.streams, (energy, spectrum, pitch, aperiodicity), strict=True))
        features, lowest = Features(streams, voiced), self.lowest_f0_hz
        return mrcc_synthesis(features, self.layout, lengths, seed=self.seed, lowest_f0_hz=lowest)


def _checked_spectrum(features: Features, layout: Layout) -> Tensor:
    for name in Mrcc.streams:
        require(name in features.streams, f"the features lack the {name} stream")
        check_features(name, features[name], "(batch, frames, columns)")
    batch, frames, _ = features["spectrum"].shape
    require(frames > 0, "the features hold no frame")
    shape = layout.coefficients - (layout.basis in ("mcep", "triangular_dct"))
    widths = {"energy": 1, "pitch": 1, "spectrum": shape}
    for name, rows in features.streams.items():
        check_shape(name, rows, (batch, frames, widths.get(name, rows.shape[-1])))
    check_mask("voiced", features.voiced, features["spectrum"], frames)
    return features["spectrum"]
