"""`acoustic=sequence`: a small network that gives a Gaussian for each frame."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

import torch
from torch import Tensor

from hybridtts.errors import require_within
from hybridtts.generation.windows import append_deltas_unchecked
from hybridtts.models.acoustic import TrainingRun
from hybridtts.models.dataset import AlignedCorpus, Dimensions
from hybridtts.models.gaussian_batch import GaussianBatch, LazyStreams
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.network.adaptation import (
    can_be_warped,
    match_vocal_tract,
    parent_share,
    refit_outputs,
)
from hybridtts.models.network.covariance import match_covariance
from hybridtts.models.network.layers import PHONE_LAYERS, SequenceNetwork
from hybridtts.models.network.trainer import Trainer
from hybridtts.models.states import OF_FRAMES
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.runtime import storage
from hybridtts.runtime.batching import padded
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.resident import Member, Resident

_CONTEXT_STREAMS = ("spectrum", "pitch")
_EPOCHS, _FINE_TUNING_EPOCHS = 12, 6
_FINE_TUNING_RATE_SHARE = 0.5
_LEAST_DURATION_VARIANCE = 0.5
NETWORK_PREFIX = "network/"


@dataclass(frozen=True)
class _Stored:
    """The network and the aligner's trees, in half precision."""

    network: dict[str, Tensor]
    contexts: dict[str, TiedStates]


@dataclass(frozen=True, kw_only=True)
class SequenceModel:
    """Convolutions over phones and over frames.

    A subclass may override `initial_network` or `train`, and starts from the same voice as this.

    Attributes:
        phone_width: the channels of the layers over phones.
        frame_width: the channels of the layers over frames.
        epochs: the most to train for; training stops sooner if the validation loss stops falling.
            By default 12, or 6 when the build starts from another voice.
        learning_rate: the largest that training reaches.
        dropout: the share dropped of the linguistic features, and in the layers over phones.
        parent_minutes: how many minutes of the corpus the voice that it starts from counts for, in
            the layers over phones. More keeps that voice's clarity, and less follows the new
            speaker's accent and melody more closely.
    """

    phone_width: int = 160
    frame_width: int = 160
    epochs: int | None = None
    learning_rate: float = 6e-3
    dropout: float = 0.15
    parent_minutes: float = 20.0

    def __post_init__(self) -> None:
        require_within("acoustic.phone_width", self.phone_width, 8, 2048)
        require_within("acoustic.frame_width", self.frame_width, 8, 2048)
        if self.epochs is not None:
            require_within("acoustic.epochs", self.epochs, 1, 10_000)
        require_within("acoustic.parent_minutes", self.parent_minutes, 0, 10_000)
        require_within("acoustic.learning_rate", self.learning_rate, 1e-6, 1)
        require_within("acoustic.dropout", self.dropout, 0, 0.9)

    def fit(self, corpus: AlignedCorpus, run: TrainingRun) -> dict[str, Tensor]:
        network = self.initial_network(corpus, run)
        self.train(network, corpus, run)
        match_covariance(network.to(CPU), corpus)
        return stored_tensors(network.state_dict(), corpus)

    def initial_network(self, corpus: AlignedCorpus, run: TrainingRun) -> SequenceNetwork:
        """That of the voice that the build starts from, warped to this speaker; or a new one."""
        network = SequenceNetwork(ours := corpus.dimensions, self.phone_width, self.frame_width)
        phones = sum(len(item.phones) for item in corpus.utterances)
        network.input_mean += sum(item.linguistic.sum(0) for item in corpus.utterances) / phones
        if run.start is None:
            return network
        tensors, theirs = run.start
        given = storage.from_tensors(tensors, _Stored).network
        network.start_from(given, list(theirs.questions), list(ours.questions))
        if can_be_warped(theirs.layout, ours.layout):
            parent = SequenceNetwork(replace(theirs, questions=ours.questions), *widths_of(tensors))
            parent.start_from(given, list(theirs.questions), list(ours.questions))
            match_vocal_tract(network, parent, theirs, corpus)
        return network

    def train(self, network: SequenceNetwork, corpus: AlignedCorpus, run: TrainingRun) -> None:
        """Change the network's weights in place. It may be left on `run.device`."""
        start = {name: weight.to(CPU, copy=True) for name, weight in network.state_dict().items()}
        epochs, rate, share = self.epochs or _EPOCHS, self.learning_rate, 0.0
        if run.start is not None:
            epochs, rate = self.epochs or _FINE_TUNING_EPOCHS, rate * _FINE_TUNING_RATE_SHARE
            share = parent_share(run.start[1], corpus, self.parent_minutes)
        trained = Trainer(network, corpus, run, epochs, rate, self.dropout).train()
        drawn_back = [name for name in trained if name.startswith(PHONE_LAYERS)]
        trained |= {name: trained[name].lerp(start[name], share) for name in drawn_back}
        network.load_state_dict(trained)
        if share:
            refit_outputs(network.to(CPU), corpus)

    def load(self, tensors: Mapping[str, Tensor], dimensions: Dimensions) -> "SequencePredictor":
        stored = storage.from_tensors(tensors, _Stored)
        network = SequenceNetwork(dimensions, *widths_of(tensors))
        network.load_state_dict(stored.network)
        contexts = {name: _as(tied, torch.float) for name, tied in stored.contexts.items()}
        return SequencePredictor(network.requires_grad_(False), dimensions, contexts)


@dataclass(frozen=True)
class SequencePredictor:
    """The Δ and ΔΔ means are those of the static ones, so MLPG changes only what meets a pin."""

    network: SequenceNetwork
    dimensions: Dimensions
    contexts: dict[str, TiedStates]
    _moved: dict[torch.device, SequenceNetwork] = field(default_factory=dict)
    oversmoothing = OF_FRAMES

    def durations(self, phones: tuple[str, ...], linguistic: Tensor) -> Gaussians:
        return self.encode_batch([phones], [linguistic], CPU)[0][0]

    def gaussians(
        self, phones: tuple[str, ...], linguistic: Tensor, durations: Tensor
    ) -> dict[str, Gaussians]:
        ((_, encoding),) = self.encode_batch([phones], [linguistic], CPU)
        return dict(self.decode_batch([encoding], [durations], CPU)[0])

    def encode_batch(
        self, phones: Sequence[tuple[str, ...]], linguistic: Sequence[Tensor], device: torch.device
    ) -> list[tuple[Gaussians, Member]]:
        if device.type == "cpu" and len(linguistic) > 1:
            # A product of a few rows rounds by their number, and a duration could move a frame.
            return [self.encode_batch([()], [rows], device)[0] for rows in linguistic]
        network, counts = self._network(device), tuple(map(len, linguistic))
        inside = (torch.arange(max(counts)) < torch.tensor(counts)[:, None]).to(device)
        encoded = network.encode(padded(linguistic, device).float(), inside)
        frames, variance = torch.stack(network.durations(encoded)).exp().cpu().flatten(2)[..., None]
        rows = torch.ones_like(frames), frames, variance.clamp(min=_LEAST_DURATION_VARIANCE)
        return [
            (Gaussians(*(part[n, : network.states * len(member)] for part in rows)), member)
            for n, member in enumerate(Resident(encoded, counts).members())
        ]

    def decode_batch(
        self,
        encodings: Sequence[Tensor | Member],
        durations: Sequence[Tensor],
        device: torch.device,
    ) -> list[LazyStreams]:
        """The frames stay on the device until they are read."""
        spans, phones = padded(durations, CPU), Resident.of(encodings, device).values
        lengths = spans.sum((1, 2))
        network, frames = self._network(device), int(lengths.max())
        mean, log_variance, voicing = network.decode(phones, spans.to(device), frames)
        columns = append_deltas_unchecked(mean, lengths), log_variance.exp(), voicing.sigmoid()
        streams = self.dimensions.gaussians(*columns)
        return GaussianBatch.of_padded(streams, lengths.tolist()).split()

    def _network(self, device: torch.device) -> SequenceNetwork:
        if device.type != "cpu" and device not in self._moved:
            self._moved[device] = deepcopy(self.network).to(device)
        return self._moved.get(device, self.network)


def stored_tensors(weights: Mapping[str, Tensor], corpus: AlignedCorpus) -> dict[str, Tensor]:
    """What a voice file keeps of a network that was trained on `corpus`."""
    contexts = {name: _as(corpus.tied_states[name], torch.half) for name in _CONTEXT_STREAMS}
    return storage.to_tensors(
        _Stored({k: v.to(CPU, torch.half) for k, v in weights.items()}, contexts)
    )


def widths_of(tensors: Mapping[str, Tensor]) -> tuple[int, int]:
    """The `phone_width` and `frame_width` of a stored model."""
    return len(tensors[f"{NETWORK_PREFIX}embed.bias"]), len(
        tensors[f"{NETWORK_PREFIX}position.bias"]
    )


def _as(tied: TiedStates, dtype: torch.dtype) -> TiedStates:
    gaussians = Gaussians(*(part.to(dtype) for part in vars(tied.gaussians).values()))
    variance = gaussians.variance.clamp(min=torch.finfo(torch.half).tiny)
    return replace(tied, gaussians=replace(gaussians, variance=variance))
