"""A voice's acoustic model, as the rest of the pipeline sees it."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.models.acoustic import AcousticModel, BatchPredictor, Predictor
from hybridtts.models.dataset import AlignedUtterance, Dimensions
from hybridtts.models.gaussian_batch import GaussianBatch, LazyStreams, Streams, row_count
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.network.model import SequenceModel
from hybridtts.models.observations import WINDOWS, Scale
from hybridtts.models.states import OF_FRAMES, OF_STATES, StateSequence, Structure, whole_frames
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.models.trees.model import TreeModel
from hybridtts.runtime.batching import map_batches, padded
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.storage import digest
from hybridtts.text import Questions, Script, Suffix, find_suffixes
from hybridtts.vocoders import Layout

BUILT_IN: dict[str, AcousticModel] = {"sequence": SequenceModel(), "trees": TreeModel()}
# An utterance's phones, and their (N, Q) linguistic features.
Phones = tuple[tuple[str, ...], Tensor]
_PHONE_BYTES = 200_000  # some twenty frames of the network's layers
_CPU_PHONES = 140


def name_of(acoustic: AcousticModel) -> str:
    """A built-in model's config name, or a plug-in's class name."""
    names = (name for name, model in BUILT_IN.items() if type(model) is type(acoustic))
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
class AnalysedScript:
    """A script with all that is worked out from its text alone. It can pass between processes."""

    script: Script
    linguistic: np.ndarray
    structure: Structure | None
    suffixes: tuple[Suffix, ...]

    @classmethod
    def of(cls, script: Script, questions: Questions) -> "AnalysedScript":
        return cls(script, questions.answer(script), Structure.of(script), find_suffixes(script))


@dataclass(frozen=True)
class _OneByOne:
    """A `Predictor` as a `BatchPredictor`."""

    predictor: Predictor

    def encode_batch(
        self, phones: Sequence[tuple[str, ...]], linguistic: Sequence[Tensor], device: torch.device
    ) -> list[tuple[Gaussians, Any]]:
        inputs = zip(phones, (rows.float() for rows in linguistic), strict=True)
        return [(self.predictor.durations(*given), given) for given in inputs]

    def decode_batch(
        self, encodings: Sequence[Phones], durations: Sequence[Tensor], device: torch.device
    ) -> list[dict[str, Gaussians]]:
        pairs = zip(encodings, durations, strict=True)
        return [self.predictor.gaussians(*given, frames) for given, frames in pairs]


@dataclass(frozen=True)
class TrainedModel:
    """Turns a predictor's Gaussians into state sequences, after checking them."""

    name: str
    predictor: Predictor | BatchPredictor
    dimensions: Dimensions
    key: str = ""  # tells one voice's model from another's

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
        return cls(stored.name, predictor, dimensions, digest(stored))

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
        return self._predicted([(phones, linguistic)], CPU)[0].on_host()

    def predict_each(
        self, utterances: Sequence[AlignedUtterance], device: torch.device
    ) -> list[StateSequence]:
        """The states of each training utterance, at the model's own durations."""
        given = [(item.phones, item.linguistic) for item in utterances]
        device, phones = device if self._takes_batches else CPU, [len(p) for p, _ in given]
        predicted = partial(self._predicted, device=device)
        return map_batches(predicted, given, phones, device, _PHONE_BYTES)

    def predict_scripts(
        self, scripts: Sequence[AnalysedScript], device: torch.device = CPU
    ) -> list[StateSequence]:
        """The states of each script, with its syllables, words and suffixes."""
        device = device if self._takes_batches else CPU

        def predicted(batch: list[AnalysedScript]) -> list[StateSequence]:
            given = [(item.script.phones, torch.from_numpy(item.linguistic)) for item in batch]
            return [
                replace(states, structure=x.structure, suffixes=x.suffixes, script=x.script)
                for x, states in zip(batch, self._predicted(given, device), strict=True)
            ]

        phones = [len(item.linguistic) for item in scripts]
        return map_batches(predicted, scripts, phones, device, _PHONE_BYTES, _CPU_PHONES)

    def retimed(
        self, utterances: Sequence[StateSequence], durations: Sequence[Tensor], device: torch.device
    ) -> list[StateSequence]:
        """A batch with its frames predicted for states that last (K,) frames, if they must be."""
        changed = [
            n
            for n, states in enumerate(utterances)
            if states.encoding is not None and not states.frame_durations.equal(durations[n])
        ]
        retimed, device = list(utterances), device if self._takes_batches else CPU
        if changed:
            spans = [durations[n] for n in changed]
            frames = self._decoded([utterances[n].encoding for n in changed], spans, device)
            for n, fields in zip(changed, self._of_frames(frames, spans, device), strict=True):
                retimed[n] = replace(utterances[n], **fields)
        return retimed

    @property
    def _takes_batches(self) -> bool:
        return hasattr(type(self.predictor), "encode_batch")

    @cached_property
    def _batched(self) -> BatchPredictor:
        predictor = cast(Any, self.predictor)
        return predictor if self._takes_batches else _OneByOne(predictor)

    @torch.no_grad()
    def _predicted(self, given: Sequence[Phones], device: torch.device) -> list[StateSequence]:
        encoded = self._batched.encode_batch([p for p, _ in given], [x for _, x in given], device)
        for (phones, _), (duration, _) in zip(given, encoded, strict=True):
            self._check("durations", duration, {(len(phones) * self.states_per_phone, 1)})
        rounded = whole_frames(padded((duration.mean[:, 0] for duration, _ in encoded), CPU))
        counts = [len(duration.mean) for duration, _ in encoded]
        durations = [spans[:count] for spans, count in zip(rounded, counts, strict=True)]
        decoded = self._decoded([encoding for _, encoding in encoded], durations, device)
        # Rows for states hold at any durations, so the model need not be asked again.
        framewise = [n for n, count in enumerate(counts) if row_count(decoded[n]) != count]
        frames, spans = [decoded[n] for n in framewise], [durations[n] for n in framewise]
        of_frames = dict(zip(framewise, self._of_frames(frames, spans, device), strict=True))
        leaves = self.leaves("spectrum", torch.cat([x for _, x in given])).ravel().split(counts)
        predicted = []
        for n, (duration, encoding) in enumerate(encoded):
            fields: dict[str, Any] = {"streams": decoded[n], "oversmoothing": OF_STATES}
            if n in of_frames:
                fields = {"encoding": encoding, "oversmoothing": OF_FRAMES} | of_frames[n]
            if declared := getattr(self.predictor, "oversmoothing", None):
                fields["oversmoothing"] = declared
            fields |= {"duration": duration, "leaves": leaves[n], "linguistic": given[n][1]}
            predicted.append(StateSequence(given[n][0], **fields))
        return predicted

    @torch.no_grad()
    def _decoded(
        self, encodings: Sequence[Any], durations: Sequence[Tensor], device: torch.device
    ) -> Sequence[Streams]:
        by_phone = [frames.view(-1, self.states_per_phone) for frames in durations]
        decoded = self._batched.decode_batch(encodings, by_phone, device)
        # The network's shapes are right, so its frames need to be read only to name a fault.
        is_resident = all(isinstance(streams, LazyStreams) for streams in decoded)
        if is_resident and GaussianBatch.of(decoded, device).rows.values.sum().isfinite():
            return decoded
        return list(map(self._checked, decoded, durations))

    def _of_frames(
        self, frames: Sequence[Streams], durations: Sequence[Tensor], device: torch.device
    ) -> list[dict[str, Any]]:
        """The fields of each `StateSequence` that follow from its frames."""
        streams = GaussianBatch.of(frames, device).averaged(durations).split() if frames else []
        names, fields = ("streams", "frames", "frame_durations"), (streams, frames, durations)
        return [dict(zip(names, values, strict=True)) for values in zip(*fields, strict=True)]

    def _checked(self, given: Streams, durations: Tensor) -> dict[str, Gaussians]:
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
