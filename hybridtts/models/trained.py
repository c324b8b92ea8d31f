"""A voice's acoustic model, as the rest of the pipeline sees it."""

from copy import deepcopy
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.models.acoustic import AcousticModel, Predictor
from hybridtts.models.dataset import Dimensions
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.observations import WINDOWS, Scale
from hybridtts.models.sequence_model import SequenceModel
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.models.structure import Structure
from hybridtts.models.tree_model import TreeModel
from hybridtts.models.trees import TiedStates
from hybridtts.text import Questions, Script, find_suffixes
from hybridtts.vocoders import Layout

BUILT_IN: dict[str, AcousticModel] = {"sequence": SequenceModel(), "trees": TreeModel()}


def name_of(acoustic: AcousticModel) -> str:
    """A built-in model's config name, or a plug-in's class name."""
    names = (name for name, own in BUILT_IN.items() if type(own) is type(acoustic))
    return next(names, f"class {type(acoustic).__name__}")


def is_built_in(acoustic: AcousticModel) -> bool:
    return name_of(acoustic) in BUILT_IN


@dataclass(frozen=True)
class StoredModel:
    """What a voice file keeps of an acoustic model. The name is compared, and never imported."""

    name: str
    states: int
    scales: dict[str, Scale]
    tensors: dict[str, Tensor]

    def dimensions(self, questions: Questions, layout: Layout) -> Dimensions:
        return Dimensions(questions.names, self.states, self.scales, layout.frame_shift_s)


@dataclass(frozen=True)
class TrainedModel:
    """Turns a predictor's Gaussians into state sequences, after checking them."""

    name: str
    predictor: Predictor
    dimensions: Dimensions

    @classmethod
    def open(
        cls, stored: StoredModel, dimensions: Dimensions, plug_in: AcousticModel | None = None
    ) -> "TrainedModel":
        """A built-in model opens by itself. Any other needs an instance of its class."""
        acoustic = BUILT_IN.get(stored.name) if plug_in is None else plug_in
        if acoustic is None or name_of(acoustic) != stored.name:
            raise HybridTTSError(
                f"its acoustic model is {stored.name}"
                + ("" if acoustic is None else f", not {name_of(acoustic)}")
                + "; name that one, with --config-dir DIR acoustic=NAME or "
                "Voice.load(path, acoustic=...)"
            )
        try:
            predictor = deepcopy(acoustic).load(stored.tensors, dimensions)
        except (RuntimeError, LookupError, TypeError) as error:
            cause = " ".join(str(error).split())[:300]
            raise HybridTTSError(
                f"its tensors do not fit {stored.name}; give the settings that it was built with "
                f"({cause})"
            ) from error
        return cls(stored.name, predictor, dimensions)

    @property
    def scales(self) -> dict[str, Scale]:
        return self.dimensions.scales

    @property
    def states_per_phone(self) -> int:
        return self.dimensions.states

    @property
    def contexts(self) -> dict[str, TiedStates]:
        """The decision trees by stream; empty if the model has none."""
        return getattr(self.predictor, "contexts", None) or {}

    def require_contexts(self, method: str) -> None:
        require(
            bool(self.contexts),
            f"{method} works on the leaves of decision trees, and this voice's acoustic model "
            f"({self.name}) has no such contexts; choose another method, or build with "
            "acoustic=trees",
        )

    def leaves(self, stream: str, linguistic: Tensor) -> Tensor:
        """(N, S), each state's context: all the same if the model has none."""
        if not self.contexts:
            return torch.zeros(len(linguistic), self.states_per_phone, dtype=torch.long)
        return self.contexts[stream].trees.leaves(linguistic)

    @torch.no_grad()
    def predict(self, phones: tuple[str, ...], linguistic: Tensor) -> StateSequence:
        """The states of phones with these (N, Q) linguistic features."""
        duration, states = (
            self.predictor.durations(phones, linguistic.float()),
            self._states(phones),
        )
        self._check("durations", duration, {(states, 1)})
        durations = whole_frames(duration.mean[:, 0])
        streams = self._gaussians(phones, linguistic, durations)
        leaves = self.leaves("spectrum", linguistic).ravel()
        sequence = StateSequence(phones, streams, duration, leaves, linguistic)
        return _with_frames(sequence, streams, durations)

    def predict_script(self, script: Script, linguistic: Tensor) -> StateSequence:
        """The same, with the script's syllables, words and suffixes."""
        states = self.predict(script.phones, linguistic)
        return replace(states, structure=Structure.of(script), suffixes=find_suffixes(script))

    @torch.no_grad()
    def retimed(self, states: StateSequence, durations: Tensor) -> StateSequence:
        """A frame-level model's prediction for states that last (K,) frames."""
        if states.frame_durations is None or torch.equal(states.frame_durations, durations):
            return states
        frames = self._gaussians(states.phones, states.linguistic, durations)
        return _with_frames(states, frames, durations)

    def _states(self, phones: tuple[str, ...]) -> int:
        return len(phones) * self.states_per_phone

    def _gaussians(
        self, phones: tuple[str, ...], linguistic: Tensor, durations: Tensor
    ) -> dict[str, Gaussians]:
        given = self.predictor.gaussians(
            phones, linguistic.float(), durations.view(len(phones), -1)
        )
        rows = {self._states(phones), int(durations.sum())}
        for name, width in self.dimensions.widths.items():
            require(name in given, f"the acoustic model {self.name} gave no {name} stream")
            self._check(name, given[name], {(count, WINDOWS * width) for count in rows})
            rows = {len(given[name].mean)}
        return {name: given[name] for name in self.scales}

    def _check(self, what: str, gaussians: Gaussians, shapes: set[tuple[int, int]]) -> None:
        source = f"the acoustic model {self.name} gave {what}"
        for rows in (gaussians.mean, gaussians.variance):
            wanted = " or ".join(map(str, sorted(shapes)))
            require(rows.shape in shapes, f"{source} of shape {tuple(rows.shape)}, not {wanted}")
            require(bool(rows.sum().isfinite()), f"{source} with NaN or infinity")


def _with_frames(
    states: StateSequence, predicted: dict[str, Gaussians], durations: Tensor
) -> StateSequence:
    if states.frames is None and len(predicted["spectrum"].mean) == len(states):
        return states
    streams = {name: frames.averaged(durations) for name, frames in predicted.items()}
    return replace(states, streams=streams, frames=predicted, frame_durations=durations)
