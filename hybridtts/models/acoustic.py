"""The trained models, and the state sequence they predict for an utterance."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hybridtts.models.gaussians import Gaussians
from hybridtts.models.observations import Scale
from hybridtts.models.refinement import DURATION, VOICING, Refiner
from hybridtts.models.structure import Structure
from hybridtts.models.trees import Trees
from hybridtts.text import PAUSE, Script, Suffix, find_suffixes


@dataclass(frozen=True)
class TiedStates:
    """One stream's trees, with a distribution and a count of training frames for each leaf."""

    trees: Trees
    gaussians: Gaussians
    frames: Tensor


@dataclass(frozen=True)
class StateSequence:
    """An utterance's K states, a fixed number for each phone.

    Attributes:
        streams: (K,) distributions of each standardised stream with its Δ and ΔΔ.
        duration: (K,) distributions of the number of frames.
        leaves: (K,) leaves of the spectrum's trees, the acoustic contexts of unit selection.
        structure: `None` if the phones came from a label file.
    """

    phones: tuple[str, ...]
    streams: dict[str, Gaussians]
    duration: Gaussians
    leaves: Tensor
    structure: Structure | None = None
    suffixes: tuple[Suffix, ...] = ()

    def __len__(self) -> int:
        return len(self.leaves)

    @property
    def states_per_phone(self) -> int:
        return len(self) // len(self.phones)

    @property
    def speech(self) -> Tensor:
        """(K,) bool, false in pauses."""
        spoken = torch.tensor([phone != PAUSE for phone in self.phones])
        return spoken.repeat_interleave(self.states_per_phone)

    @property
    def voiced(self) -> Tensor:
        """(K,) bool: the voiced space is the likelier one."""
        return self.streams["pitch"].weight[:, 0] > 0.5

    def lasting(self, durations: Tensor) -> "StateSequence":
        """These states, expected to last (K,) frames."""
        return replace(self, duration=replace(self.duration, mean=durations.float()[:, None]))

    def static_mean(self, stream: str) -> Tensor:
        gaussians = self.streams[stream]
        return gaussians.mean[:, : gaussians.mean.shape[1] // gaussians.weight.shape[1]]


@dataclass(frozen=True)
class AcousticModel:
    """Context-dependent hidden semi-Markov models.

    Attributes:
        scales: what standardises each feature stream.
        tied: each feature stream, with a tree for each state, and `duration`, with one tree
            whose leaves hold all the states of a phone.
        refiner: `None` if the leaves' means are used as they are.
    """

    scales: dict[str, Scale]
    tied: dict[str, TiedStates]
    refiner: Refiner | None = None

    @property
    def states_per_phone(self) -> int:
        return len(self.tied["spectrum"].trees.roots)

    def predict(self, phones: tuple[str, ...], answers: Tensor) -> StateSequence:
        """The states of phones whose contexts give these (N, Q) answers."""
        leaves = {name: tied.trees.leaves(answers).ravel() for name, tied in self.tied.items()}
        streams = {name: self.tied[name].gaussians[leaves[name]] for name in self.scales}
        duration = self.tied[DURATION].gaussians[leaves[DURATION]]
        states = StateSequence(phones, streams, per_state(duration), leaves["spectrum"])
        if self.refiner is None:
            return states
        return _blended(states, self.refiner(answers), self.refiner.share)

    def predict_script(self, script: Script, answers: Tensor) -> StateSequence:
        """The same, with the script's syllables, words and suffixes."""
        states = self.predict(script.phones, answers)
        return replace(states, structure=Structure.of(script), suffixes=find_suffixes(script))


def _blended(states: StateSequence, predicted: dict[str, Tensor], share: float) -> StateSequence:
    """Variances stay the leaves', and so do the lengths of pauses."""

    def blend(name: str, own: Tensor) -> Tensor:
        return own.lerp(predicted[name].reshape(own.shape), share)

    streams = {k: replace(own, mean=blend(k, own.mean)) for k, own in states.streams.items()}
    weight, frames = streams["pitch"].weight.clone(), states.duration.mean[:, 0]
    weight[:, 0] = blend(VOICING, weight[:, 0])
    streams["pitch"] = replace(streams["pitch"], weight=weight)
    frames = torch.where(states.speech, blend(DURATION, frames), frames)
    return replace(states, streams=streams).lasting(frames)


def per_state(duration: Gaussians) -> Gaussians:
    """Durations with a row for each phone, as one row for each state."""
    mean = duration.mean.reshape(-1, 1)
    return Gaussians(torch.ones_like(mean), mean, duration.variance.reshape(-1, 1))


def whole_frames(durations: Tensor) -> Tensor:
    """Round (K,) durations to at least a frame each, carrying the error so that none builds up."""
    ends = (durations.double().clamp(min=1).cumsum(0) + 0.5).floor().long()
    return ends.diff(prepend=ends.new_zeros(1)).clamp(min=1)
