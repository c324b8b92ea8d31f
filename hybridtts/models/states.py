"""The sequence of states that an acoustic model predicts for an utterance."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby

import torch
from torch import Tensor

from hybridtts.models.gaussians import Gaussians
from hybridtts.runtime.resident import Member, on_host
from hybridtts.text import PAUSE, Script, Suffix


@dataclass(frozen=True)
class Oversmoothing:
    """How an acoustic model's spectrum is smoother than speech, for the stages that mend it.

    Attributes:
        modulation_band_s: the movement that the post-filter deepens, as the deviations in seconds
            of two Gaussian smoothers whose difference is the band.
        by_coefficient: the build measures how much spread each coefficient lacks, and the descent
            restores that. Otherwise there is one factor for all, Tiomkin's γ0.
    """

    modulation_band_s: tuple[float, float]
    by_coefficient: bool


# About 4 to 25 Hz: a model of states has no faster movement than the steps between them.
OF_STATES = Oversmoothing((0.005, 0.05), by_coefficient=False)
# From 8 Hz up, where a model of frames blurs the passage from one phone to the next.
OF_FRAMES = Oversmoothing((0.001, 0.02), by_coefficient=True)


@dataclass(frozen=True)
class Structure:
    """The number of phones in each syllable and in each word, a pause being one of either.

    Attributes:
        stress: of each phone's syllable, 0 to 2.
    """

    syllables: tuple[int, ...]
    words: tuple[int, ...]
    stress: tuple[int, ...]

    @classmethod
    def of(cls, script: Script) -> "Structure | None":
        """`None` for a script from a label file, which names no words."""
        if script.sentence is None:
            return None
        syllables, words, stress = [], [], []
        for word, phones in groupby(script.words):
            words.append(len(list(phones)))
            of_word = script.sentence.words[word].syllables
            sizes = [(words[-1], 0)] if word < 0 else [(len(s.phones), s.stress) for s in of_word]
            for size, level in sizes:
                syllables.append(size)
                stress += [level] * size
        return cls(tuple(syllables), tuple(words), tuple(stress))


@dataclass(frozen=True)
class StateSequence:
    """An utterance's K states, a fixed number for each phone.

    Attributes:
        streams: (K,) distributions of each standardised stream with its Δ and ΔΔ.
        duration: (K,) distributions of the number of frames.
        leaves: (K,) leaves of the spectrum's trees, the acoustic contexts of unit selection; all 0
            if the model has no contexts.
        linguistic: (N, Q) bool, the phones' linguistic features.
        structure: `None` if the phones came from a label file.
        frames: the (T,) distributions of each stream when the states last `frame_durations`.
            `streams` are their averages. By default each state's are repeated.
        script: what the phones came from, if that is known.
        oversmoothing: what the model declares of itself.
        encoding: what the model needs to predict the frames for other durations, if it must.
    """

    phones: tuple[str, ...]
    streams: Mapping[str, Gaussians]
    duration: Gaussians
    leaves: Tensor
    linguistic: Tensor
    structure: Structure | None = None
    suffixes: tuple[Suffix, ...] = ()
    frames: Mapping[str, Gaussians] = field(default_factory=dict)
    frame_durations: Tensor = field(default_factory=Tensor)
    script: Script | None = None
    oversmoothing: Oversmoothing = OF_STATES
    encoding: object = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.frames:
            durations = whole_frames(self.duration.mean[:, 0])
            state = torch.repeat_interleave(durations)
            frames = {name: gaussians[state] for name, gaussians in self.streams.items()}
            vars(self).update(frames=frames, frame_durations=durations)

    def __len__(self) -> int:
        return len(self.leaves)

    @property
    def states_per_phone(self) -> int:
        return len(self) // len(self.phones)

    @property
    def speech(self) -> Tensor:
        """(K,) bool, false in pauses."""
        return spoken(self.phones).repeat_interleave(self.states_per_phone)

    @property
    def voiced(self) -> Tensor:
        """(K,) bool: the voiced space is the likelier one."""
        return self.streams["pitch"].weight[:, 0] > 0.5

    def lasting(self, durations: Tensor) -> "StateSequence":
        """These states, expected to last (K,) frames."""
        return replace(self, duration=replace(self.duration, mean=durations.float()[:, None]))

    def on_host(self) -> "StateSequence":
        """These states in plain dictionaries on the CPU, holding none of a device's memory."""
        encoding = on_host(self.encoding) if isinstance(self.encoding, Member) else self.encoding
        streams, frames = dict(self.streams), dict(self.frames)
        return replace(self, streams=streams, frames=frames, encoding=encoding)

    def static_mean(self, stream: str) -> Tensor:
        """(K, D), each state's mean of a standardised stream, without the Δ and ΔΔ."""
        gaussians = self.streams[stream]
        return gaussians.mean[:, : gaussians.mean.shape[1] // gaussians.weight.shape[1]]


def spoken(phones: tuple[str, ...]) -> Tensor:
    """(N,) bool, false for pauses."""
    return torch.tensor([phone != PAUSE for phone in phones])


def whole_frames(durations: Tensor) -> Tensor:
    """Round (..., K) durations to at least a frame each, carrying the error so none builds up."""
    ends = (durations.double().clamp(min=1).cumsum(-1) + 0.5).floor().long()
    return ends.diff(prepend=torch.zeros_like(ends[..., :1])).clamp(min=1)
