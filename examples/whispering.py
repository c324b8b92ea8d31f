"""A vocoder from outside the package: every frame's envelope, excited by noise alone."""

from dataclasses import dataclass

import torch

from hybridtts.vocoders import Pulse, Vocoder


@dataclass(frozen=True)
class Whispering(Vocoder):
    name = "whispering"
    streams = ("energy", "spectrum")

    def analyze(self, samples, layout):
        return Pulse().analyze(samples, layout)

    def synthesize(self, features, layout, seed=0):
        hop = round(layout.sample_rate * layout.frame_shift_s)
        noise = torch.randn(len(features) * hop, generator=torch.Generator().manual_seed(seed))
        framing = layout.fft_size, hop, 4 * hop, torch.hann_window(4 * hop)
        spectra = torch.stft(noise, *framing, pad_mode="constant", return_complex=True)
        shaped = spectra[:, : len(features)] * layout.log_amplitude(features).exp().T
        return torch.istft(shaped, *framing, length=len(noise)).double().numpy()
