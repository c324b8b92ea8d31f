"""The interface every vocoder has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.errors import require
from hybridtts.runtime.batching import padded
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders.features import FeatureBatch, Features
from hybridtts.vocoders.layout import Layout


class Vocoder(ABC):
    """Waveform ⇄ named feature streams. Subclasses are frozen dataclasses of their settings.

    Attributes:
        name: what a voice file calls it.
        streams: those that synthesis needs.
        allows_splicing: recorded units may replace stretches of its output, as they may in this
            package's own. A subclass does not inherit this, since it may sound quite different.
        device: for the steps that can run on one; `on` sets it.
    """

    name: ClassVar[str]
    streams: ClassVar[tuple[str, ...]] = ("energy", "spectrum", "pitch", "aperiodicity")
    spectrum_means: ClassVar[str] = "the speech envelope"
    allows_splicing: ClassVar[bool] = False
    device: ClassVar[torch.device] = CPU
    _by_name: ClassVar[dict[str, type["Vocoder"]]] = {}

    def __init_subclass__(cls) -> None:
        is_ours = cls.__module__.startswith("hybridtts.")
        cls.allows_splicing = vars(cls).get("allows_splicing", is_ours)
        if "name" in vars(cls):
            Vocoder._by_name[cls.name] = cls

    @classmethod
    def named(cls, name: str) -> "Vocoder":
        """The vocoder of this name, with its default settings."""
        require(name in cls._by_name, f"no vocoder is named {name!r}; choose one with vocoder=")
        return cls._by_name[name]()

    @abstractmethod
    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        """Features of mono samples at the layout's rate."""

    @abstractmethod
    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        """Mono float64 samples at the layout's rate; `seed` fixes the noise."""

    def analyze_batch(self, recordings: Sequence[np.ndarray], layout: Layout) -> list[Features]:
        """Each recording's features. By default `analyze` finds them one by one, on the CPU."""
        return thread_map(lambda samples: self.analyze(samples, layout), recordings)

    def synthesize_batch(self, batch: FeatureBatch, layout: Layout, seed: int) -> list[np.ndarray]:
        """Each utterance's samples. By default `synthesize` makes them one by one, on the CPU."""
        return thread_map(lambda features: self.synthesize(features, layout, seed), batch.split())

    def waveforms(self, batch: FeatureBatch, layout: Layout, seed: int) -> Tensor:
        """(B, T × samples a frame) on the batch's device, and zero in the padding.

        By default these are what `synthesize_batch` gives.
        """
        made = self.synthesize_batch(batch, layout, seed)
        ends = map(layout.samples, batch.lengths)
        rows = (torch.from_numpy(row[:end].copy()) for row, end in zip(made, ends, strict=True))
        samples = padded(rows, batch.voiced.device)
        return pad(samples, (0, layout.samples(batch.voiced.shape[1]) - samples.shape[1]))

    def _overrides(self, base: type, *methods: str) -> bool:
        """Whether a subclass has its own way, which a batched one of `base` must not pass by."""
        return any(getattr(type(self), name) is not getattr(base, name) for name in methods)

    def on(self, device: torch.device) -> Self:
        """The same vocoder, with what it can do on `device` done there."""
        moved = copy(self)
        object.__setattr__(moved, "device", device)  # not a setting, so in no config or cache key
        return moved

    @property
    def changes_voice_quality(self) -> bool:
        """Whether its settings alter the voice, so that no unit may be heard as recorded."""
        return False

    def check_installed(self) -> None:  # noqa: B027 (most vocoders need no extra)
        """Refuse now, before a long job, if this vocoder's extra is missing."""

    def check_fits(self, analyser: str, streams: tuple[str, ...], source: str) -> None:
        """Refuse the streams of another vocoder's analysis, if this one cannot speak from them."""
        meaning = self._by_name.get(analyser, Vocoder).spectrum_means
        require(
            meaning == self.spectrum_means,
            f"{source}: its spectrum is {meaning}, from vocoder={analyser}, but "
            f"vocoder={self.name} needs {self.spectrum_means}",
        )
        missing = [stream for stream in self.streams if stream not in streams]
        require(
            not missing,
            f"{source}: vocoder={self.name} needs the {' and '.join(missing)} stream, which "
            f"this voice lacks; build the voice with vocoder={self.name}",
        )
