"""A first alignment from audio and text alone: monophone HMMs trained from a flat start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import starmap

import torch
from torch import Tensor

from hybridtts.models.gaussians import Estimator, Gaussians, frame_statistics
from hybridtts.models.hmm.forward_backward import state_posteriors
from hybridtts.models.observations import WINDOWS, observe
from hybridtts.models.states import spoken
from hybridtts.runtime.batching import map_batches
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.flat_corpus import FlatCorpus, each_batch
from hybridtts.runtime.parallel import progress, thread_map
from hybridtts.runtime.transfers import moved
from hybridtts.text import PAUSE, Script, nearest_phone

# Early passes trust the models little, which keeps them out of poor local optima.
_ACOUSTIC_SCALES = (0.05, 0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.3)
_TRAINING_SECONDS = 900.0
_PAUSE_LOG_WEIGHT = -6.0
# A shorter silence between words is a stop's closure.
_SHORTEST_PAUSE_S = 0.08
_QUIETEST_SHARE = 0.08
_PRIOR_FRAMES = 2.0
_PARENT_FRAMES = 20.0
_BYTES_PER_CELL = 80  # of frames by states, in both directions
# An utterance's frames, and its phones.
Scripted = tuple[Tensor, Script]


@dataclass(frozen=True)
class RoughAlignment:
    """Where one utterance's states lie.

    Attributes:
        kept: (N,) bool, the script's phones that were spoken: all but the skipped pauses.
        ends: (kept phones × states,), the frame after each state's last.
        misfit: how much less likely a speech frame is under its state than under the best one.
    """

    kept: Tensor
    ends: Tensor
    misfit: float


@dataclass(frozen=True)
class Monophones:
    """Context-free HMMs over a few cepstra, a row for each state of each phone."""

    phones: tuple[str, ...]
    gaussians: Gaussians

    @property
    def states(self) -> int:
        return len(self.gaussians.mean) // len(self.phones)

    def rows(self, phones: Sequence[str]) -> Tensor:
        known = [p if p in self.phones else nearest_phone(p, self.phones) for p in phones]
        numbers = torch.tensor([self.phones.index(phone) for phone in known])
        return (numbers[:, None] * self.states + torch.arange(self.states)).ravel()

    def align(
        self, utterances: Sequence[Scripted], frame_shift_s: float, device: torch.device = CPU
    ) -> list[RoughAlignment]:
        """Force-align cepstra, which need a frame for each state that is not optional."""
        coefficients = self.gaussians.coefficients().T.to(device)
        corpus = FlatCorpus(lambda n: self._chain(*utterances[n]), len(utterances), device)

        def aligned(members: list[int]) -> list[RoughAlignment]:
            chains = corpus.batch(members)
            every_density = observe(chains["observed"], chains["frames"]) @ coefficients
            rows = chains["rows"][:, None].expand(-1, every_density.shape[1], -1)
            density = every_density.gather(2, rows)
            occupancy = _occupancy(density * _ACOUSTIC_SCALES[-1], chains)
            durations = occupancy.sum(1)
            gaps = (occupancy * (every_density.amax(2, keepdim=True) - density)).sum(1)
            found = zip(members, torch.stack([durations, gaps], 1).cpu(), strict=True)
            return [self._rough(utterances[n], sums, frame_shift_s) for n, sums in found]

        numbers, cells = range(len(utterances)), _cells(utterances, self.states)
        return map_batches(aligned, numbers, cells, device, _BYTES_PER_CELL, label="Alignment")

    def _chain(self, frames: Tensor, script: Script) -> dict[str, Tensor]:
        """An utterance's frames and its K states, as a batch is made of."""
        rows = self.rows(script.phones)
        first_state = torch.tensor(script.optional).nonzero()[:, 0] * self.states
        entry, skip_from = torch.zeros(len(rows)), torch.full_like(rows, -1)
        entry[first_state] = _PAUSE_LOG_WEIGHT
        skip_from[first_state + self.states] = first_state - 1
        sizes = {"frames": torch.tensor([len(frames)]), "states": torch.tensor([len(rows)])}
        return {"observed": frames, "rows": rows, "entry": entry, "skip_from": skip_from} | sizes

    def _rough(self, utterance: Scripted, sums: Tensor, frame_shift_s: float) -> RoughAlignment:
        """`sums` has each state's frames, and how much likelier their best states make them."""
        frames, script = utterance
        duration, gap = sums.view(2, -1, self.states)[:, : len(script.phones)]
        is_long = duration.sum(1) * frame_shift_s >= _SHORTEST_PAUSE_S
        kept = is_long | ~torch.tensor(script.optional)
        ends = duration.ravel().cumsum(0).view(-1, self.states)[kept].ravel()
        speech = spoken(script.phones)
        misfit = gap[speech].sum() / duration[speech].sum()
        return RoughAlignment(kept, increasing_ends(ends, len(frames)), float(misfit))


def increasing_ends(ends: Tensor, frames: int) -> Tensor:
    """Round state ends so that every state has a frame and the last ends the utterance."""
    steps = torch.arange(1, len(ends) + 1)
    slack = (ends.round().long() - steps).clamp(0, frames - len(ends)).cummax(0).values
    slack[-1] = frames - len(ends)
    return slack + steps


def train_monophones(
    cepstra: Sequence[Tensor],
    scripts: Sequence[Script],
    states: int,
    frame_shift_s: float,
    parent: Monophones | None = None,
    device: torch.device = CPU,
) -> tuple[Monophones, list[float]]:
    """Embedded Baum-Welch from identical models, with pauses started on the quietest frames.

    Args:
        cepstra: (T, D) for each utterance, with the energy first.
        scripts: with optional pauses between the words.
        parent: another speaker's models, to start from and to stay near where data is scarce.

    Returns:
        The models, and each pass's log likelihood per frame.
    """
    phones = tuple(sorted({phone for script in scripts for phone in script.phones}))
    seconds = sum(len(rows) for rows in cepstra) * frame_shift_s
    stride = math.ceil(seconds / _TRAINING_SECONDS)
    sample = list(zip(thread_map(observe, cepstra[::stride]), scripts[::stride], strict=True))
    frames = torch.cat([observed for observed, _ in sample])
    estimator = Estimator.of(frames.sum(0), WINDOWS, floor_share=0.01)
    energy = frames[:, 1 + WINDOWS]
    statistics = frames.new_zeros(len(phones), states, frames.shape[1])
    statistics[phones.index(PAUSE)] = frames[energy <= energy.quantile(_QUIETEST_SHARE)].sum(0)
    statistics, prior = statistics.flatten(0, 1), torch.zeros(())
    if parent is not None:
        prior = _PARENT_FRAMES * _adapted(parent, phones, scripts, estimator.overall)
    estimator, statistics, prior = moved((estimator, statistics, prior), device)

    def fit() -> Monophones:
        gaussians = estimator.fit(statistics + prior, _PRIOR_FRAMES)
        # With variances of their own, states specialise in transitions and the boundaries drift.
        gaussians.variance[:] = estimator.overall.variance
        return Monophones(phones, gaussians)

    chains, cells = [*starmap(fit()._chain, sample)], _cells(sample, states)
    corpus, history = FlatCorpus(chains.__getitem__, len(chains), device), []
    for scale in progress(_ACOUSTIC_SCALES, "Flat start"):
        expect = partial(_expected, corpus, fit().gaussians.coefficients(), scale)
        results = each_batch(expect, cells, device, _BYTES_PER_CELL)
        statistics = torch.zeros_like(statistics)
        for rows, sums, _ in results:
            statistics.index_add_(0, rows, sums)
        history.append(torch.cat([likelihood for _, _, likelihood in results]).sum() / len(frames))
    models, likelihoods = moved((fit(), torch.stack(history)), CPU)
    return models, likelihoods.tolist()


def _adapted(
    parent: Monophones, phones: Sequence[str], scripts: Sequence[Script], speaker: Gaussians
) -> Tensor:
    """A frame's statistics for each state: its nearest in `parent`, moved to this speaker."""
    said = [p for s in scripts for p, free in zip(s.phones, s.optional, strict=True) if not free]
    centre = parent.gaussians.mean[parent.rows(said)].mean(0)
    theirs = parent.gaussians[parent.rows(phones)]
    mean = speaker.mean + (theirs.mean - centre) * (speaker.variance / theirs.variance).sqrt()
    return frame_statistics(mean, torch.ones(len(mean), WINDOWS))


def _expected(
    corpus: FlatCorpus, coefficients: Tensor, scale: float, members: list[int]
) -> tuple[Tensor, Tensor, Tensor]:
    """The rows of a batch's states, their statistics, and each utterance's expected log density."""
    chains = corpus.batch(members)
    observed, rows = chains["observed"], chains["rows"]
    density = observed @ coefficients[rows].mT
    occupancy = _occupancy(density * scale, chains)
    return rows.ravel(), (occupancy.mT @ observed).flatten(0, 1), (occupancy * density).sum((1, 2))


def _occupancy(density: Tensor, chains: Mapping[str, Tensor]) -> Tensor:
    sizes = chains["frames"][:, 0], chains["states"][:, 0]
    return state_posteriors(density, chains["entry"], chains["skip_from"], *sizes)[0]


def _cells(utterances: Sequence[Scripted], states: int) -> list[int]:
    return [len(frames) * len(script.phones) * states for frames, script in utterances]
