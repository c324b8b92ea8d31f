"""A voice's acoustic model, as the rest of the pipeline sees it."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.models.acoustic import AcousticModel, Predictor
from hybridtts.models.dataset import Dimensions
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.network.model import SequenceModel, SequencePredictor
from hybridtts.models.observations import WINDOWS, Scale
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.models.structure import Structure
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.models.trees.model import TreeModel
from hybridtts.runtime.batching import Item, map_batches
from hybridtts.runtime.devices import CPU
from hybridtts.text import Questions, Script, find_suffixes
from hybridtts.vocoders import Layout

BUILT_IN: dict[str, AcousticModel] = {"sequence": SequenceModel(), "trees": TreeModel()}
# An utterance's phones, and their (N, Q) linguistic features.
Phones = tuple[tuple[str, ...], Tensor]
_PHONE_BYTES = 200_000  # some twenty frames of the network's layers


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
        return Dimensions(questions.names, self.states, self.scales, layout.frame_shift_s, layout)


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

    def predict(self, phones: tuple[str, ...], linguistic: Tensor) -> StateSequence:
        """The states of phones with these (N, Q) linguistic features."""
        return self._predicted([(phones, linguistic)], CPU)[0]

    def predict_script(self, script: Script, linguistic: Tensor) -> StateSequence:
        """The same, with the script's syllables, words and suffixes."""
        return self.predict_scripts([script], [linguistic], CPU)[0]

    def predict_scripts(
        self, scripts: Sequence[Script], linguistic: Sequence[Tensor], device: torch.device
    ) -> list[StateSequence]:
        given = [(script.phones, own) for script, own in zip(scripts, linguistic, strict=True)]
        predicted = self._by_batches(self._predicted, given, list(map(len, linguistic)), device)
        return [
            replace(states, structure=Structure.of(own), suffixes=find_suffixes(own), script=own)
            for own, states in zip(scripts, predicted, strict=True)
        ]

    def retimed(
        self, utterances: Sequence[StateSequence], durations: Sequence[Tensor], device: torch.device
    ) -> list[StateSequence]:
        """A frame-level model's predictions for states that last (K,) frames."""

        def again(numbers: list[int], device: torch.device) -> list[StateSequence]:
            given = [(utterances[n].phones, utterances[n].linguistic) for n in numbers]
            frames = self._gaussians(given, [durations[n] for n in numbers], device)
            pairs = zip(numbers, frames, strict=True)
            return [_with_frames(utterances[n], own, durations[n]) for n, own in pairs]

        changed = [
            n
            for n, states in enumerate(utterances)
            if states.frame_durations is not None and not states.frame_durations.equal(durations[n])
        ]
        sizes = [len(utterances[n].phones) for n in changed]
        anew = dict(zip(changed, self._by_batches(again, changed, sizes, device), strict=True))
        return [anew.get(n, states) for n, states in enumerate(utterances)]

    def _by_batches(
        self,
        function: Callable[[list[Item], torch.device], list[StateSequence]],
        items: Sequence[Item],
        phones: Sequence[int],
        device: torch.device,
    ) -> list[StateSequence]:
        """Only the sequence network takes batches, and so a device."""
        device = device if isinstance(self.predictor, SequencePredictor) else CPU
        return map_batches(lambda own: function(own, device), items, phones, device, _PHONE_BYTES)

    @torch.no_grad()
    def _predicted(self, given: Sequence[Phones], device: torch.device) -> list[StateSequence]:
        if isinstance(self.predictor, SequencePredictor):
            expected = self.predictor.batch_durations([own for _, own in given], device)
        else:
            expected = [self.predictor.durations(phones, own.float()) for phones, own in given]
        for (phones, _), duration in zip(given, expected, strict=True):
            self._check("durations", duration, {(len(phones) * self.states_per_phone, 1)})
        durations = [whole_frames(duration.mean[:, 0]) for duration in expected]
        predicted = []
        for (phones, linguistic), duration, frames, streams in zip(
            given, expected, durations, self._gaussians(given, durations, device), strict=True
        ):
            leaves = self.leaves("spectrum", linguistic).ravel()
            states = StateSequence(phones, streams, duration, leaves, linguistic)
            predicted.append(_with_frames(states, streams, frames))
        return predicted

    @torch.no_grad()
    def _gaussians(
        self, given: Sequence[Phones], durations: Sequence[Tensor], device: torch.device
    ) -> list[dict[str, Gaussians]]:
        by_phone = [own.view(-1, self.states_per_phone) for own in durations]
        if isinstance(self.predictor, SequencePredictor):
            found = self.predictor.batch_gaussians([own for _, own in given], by_phone, device)
        else:
            pairs = zip(given, by_phone, strict=True)
            found = [self.predictor.gaussians(p, own.float(), frames) for (p, own), frames in pairs]
        return list(map(self._checked, found, durations))

    def _checked(self, given: dict[str, Gaussians], durations: Tensor) -> dict[str, Gaussians]:
        rows = {len(durations), int(durations.sum())}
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
