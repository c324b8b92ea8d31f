"""A post-filter from outside the package: it deepens the formants of the model's frames."""

from dataclasses import dataclass

from torch.nn.utils.rnn import pad_sequence

from hybridtts.synthesis import PostFilter


@dataclass(frozen=True, kw_only=True)
class Sharpen(PostFilter):
    beta: float = 0.2

    def filter_features(self, batch, timelines, layout, statistics):
        natural = pad_sequence([line.from_units("spectrum") for line in timelines], True)
        cepstra = batch["spectrum"].clone()
        cepstra[..., 1:] *= 1 + self.beta  # the first coefficient is the tilt
        cepstra = batch["spectrum"].where(natural[..., None].to(cepstra.device), cepstra)
        sharp = batch.with_streams(spectrum=cepstra)
        too_loud = layout.log_rms(sharp) - layout.log_rms(batch)
        return sharp.with_streams(energy=batch["energy"] - too_loud).replicate_padding()
