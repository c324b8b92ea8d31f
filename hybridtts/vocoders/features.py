"""An utterance as named streams of frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

# The streams that exist only in voiced frames. Their values in other frames bridge the gaps.
VOICED_STREAMS = ("pitch", "aperiodicity", "strengths", "glottal")
# The streams that only natural units carry. No model learns them, and they are 0 in model segments.
NATURAL_STREAMS = ("phase", "low_band_phase")


@dataclass(frozen=True)
class Features:
    """One utterance, a row a frame.

    Attributes:
        streams: `energy` (T, 1), the envelope's log level; `spectrum` (T, M), the envelope's shape;
            `pitch` (T, 1), log Hz; and what the vocoder adds, such as `aperiodicity` in dB.
            Synthesis may add `splice` (T, 1), 1 where a natural frame does not follow its
            neighbour in the corpus, and `recorded` (T, 2), what `vocoder=psola` reads.
        voiced: (T,) bool.
    """

    streams: dict[str, Tensor]
    voiced: Tensor

    def __len__(self) -> int:
        return len(self.voiced)

    def __getitem__(self, stream: str) -> Tensor:
        return self.streams[stream]

    @property
    def f0(self) -> Tensor:
        """(T,) Hz, 0 where unvoiced."""
        return torch.where(self.voiced, self["pitch"][:, 0].exp(), 0)

    def frames(self, index: Tensor | slice) -> "Features":
        """The chosen frames."""
        streams = {name: rows[index] for name, rows in self.streams.items()}
        return Features(streams, self.voiced[index])

    @classmethod
    def join(cls, parts: Sequence["Features"]) -> "Features":
        """One after another."""
        streams = {name: torch.cat([part[name] for part in parts]) for name in parts[0].streams}
        return cls(streams, torch.cat([part.voiced for part in parts]))
