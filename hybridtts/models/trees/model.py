"""`acoustic=trees`: the hidden semi-Markov models of the papers, with a Gaussian for each state."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hybridtts.models.acoustic import TrainingRun
from hybridtts.models.dataset import AlignedCorpus, Dimensions
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.observations import DURATION
from hybridtts.models.states import OF_STATES, spoken
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.models.trees.leaf_networks import VOICING, LeafNetworks
from hybridtts.runtime import storage


@dataclass(frozen=True)
class TreeModel:
    """The decision trees that aligned the corpus. Their settings are the `model` keys."""

    def fit(self, corpus: AlignedCorpus, run: TrainingRun) -> dict[str, Tensor]:
        networks, width = None, run.settings.network_width
        if width:
            networks = LeafNetworks.fit(corpus.utterances, corpus.dimensions.scales, width)
        return storage.to_tensors(TreePredictor(corpus.tied_states, networks))

    def load(self, tensors: Mapping[str, Tensor], dimensions: Dimensions) -> "TreePredictor":
        return storage.from_tensors(tensors, TreePredictor)


@dataclass(frozen=True)
class TreePredictor:
    """Each state takes its leaf's distribution.

    Attributes:
        contexts: each feature stream, with a tree for each state, and `duration`, with one tree
            whose leaves hold all the states of a phone.
        networks: refine the leaves' means. Variances stay the leaves', as do pauses' lengths.
    """

    contexts: dict[str, TiedStates]
    networks: LeafNetworks | None = None
    oversmoothing = OF_STATES

    def durations(self, phones: tuple[str, ...], linguistic: Tensor) -> Gaussians:
        leaf = self._leaf(DURATION, linguistic)
        frames = leaf.mean
        if self.networks is not None:
            blended = frames.lerp(self.networks(linguistic)[DURATION], self.networks.share)
            frames = torch.where(spoken(phones)[:, None], blended, frames)
        return Gaussians.of(frames, leaf.variance)

    def gaussians(
        self, phones: tuple[str, ...], linguistic: Tensor, durations: Tensor
    ) -> dict[str, Gaussians]:
        streams = {name: self._leaf(name, linguistic) for name in self.contexts if name != DURATION}
        if self.networks is None:
            return streams
        predicted, share = self.networks(linguistic), self.networks.share
        streams["pitch"].weight[:, 0].lerp_(predicted[VOICING].ravel(), share)
        return {
            name: replace(leaf, mean=leaf.mean.lerp(predicted[name].reshape_as(leaf.mean), share))
            for name, leaf in streams.items()
        }

    def _leaf(self, stream: str, linguistic: Tensor) -> Gaussians:
        tied = self.contexts[stream]
        return tied.gaussians[tied.trees.leaves(linguistic.bool()).ravel()]
