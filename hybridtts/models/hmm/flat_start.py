"""A first alignment from audio and text alone: monophone HMMs trained from a flat start."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor

from hybridtts.models.gaussians import Estimator, Gaussians, frame_statistics
from hybridtts.models.hmm.forward_backward import Chain, state_posteriors
from hybridtts.models.observations import WINDOWS, observe
from hybridtts.runtime.batching import Result, map_batches
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.parallel import progress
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
_BYTES_PER_CELL = 120  # of frames by states, in both directions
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

        def aligned(batch: list[Scripted]) -> list[RoughAlignment]:
            chains, misfits = [], []
            for cepstra, script in batch:
                every_density = observe(cepstra.to(device)) @ coefficients
                density = every_density[:, self.rows(script.phones)]
                chains.append(_chain(density * _ACOUSTIC_SCALES[-1], script, self.states))
                misfits.append(every_density.amax(1, keepdim=True) - density)
            found = zip(state_posteriors(chains), misfits, batch, strict=True)
            return [
                self._rough(occupancy.cpu(), misfit.cpu(), script, frame_shift_s)
                for (occupancy, _), misfit, (_, script) in found
            ]

        return _by_batches(aligned, utterances, self.states, device, "Alignment")

    def _rough(
        self, occupancy: Tensor, misfit: Tensor, script: Script, frame_shift_s: float
    ) -> RoughAlignment:
        """`misfit` is each frame's log density under its best state, less that under each."""
        duration = occupancy.sum(0).view(-1, self.states)
        kept = ~torch.tensor(script.optional) | (
            duration.sum(1) * frame_shift_s >= _SHORTEST_PAUSE_S
        )
        ends = duration.ravel().cumsum(0).view(-1, self.states)[kept].ravel()
        speech = torch.tensor([phone != PAUSE for phone in script.phones])
        spoken = occupancy * speech.repeat_interleave(self.states)
        gap = (spoken * misfit).sum() / spoken.sum()
        return RoughAlignment(kept, increasing_ends(ends, len(occupancy)), float(gap))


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
    sample = list(zip(map(observe, cepstra[::stride]), scripts[::stride], strict=True))
    frames = torch.cat([observed for observed, _ in sample])
    estimator = Estimator.of(frames.sum(0), WINDOWS, floor_share=0.01)
    energy = frames[:, 1 + WINDOWS]
    statistics = frames.new_zeros(len(phones), states, frames.shape[1])
    statistics[phones.index(PAUSE)] = frames[energy <= energy.quantile(_QUIETEST_SHARE)].sum(0)
    statistics, prior = statistics.flatten(0, 1), torch.zeros(())
    if parent is not None:
        prior = _PARENT_FRAMES * _adapted(parent, phones, scripts, estimator.overall)

    def fit() -> Monophones:
        gaussians = estimator.fit(statistics + prior, _PRIOR_FRAMES)
        # With variances of their own, states specialise in transitions and the boundaries drift.
        gaussians.variance[:] = estimator.overall.variance
        return Monophones(phones, gaussians)

    history, there = [], [(observed.to(device), script) for observed, script in sample]
    for scale in progress(_ACOUSTIC_SCALES, "Flat start"):
        results = _by_batches(partial(_accumulate, fit(), scale), there, states, device)
        statistics = torch.zeros_like(statistics)
        for rows, sums, _ in results:
            statistics.index_add_(0, rows, sums)
        history.append(sum(likelihood for _, _, likelihood in results) / len(frames))
    return fit(), history


def _adapted(
    parent: Monophones, phones: Sequence[str], scripts: Sequence[Script], speaker: Gaussians
) -> Tensor:
    """A frame's statistics for each state: its nearest in `parent`, moved to this speaker."""
    said = [p for s in scripts for p, free in zip(s.phones, s.optional, strict=True) if not free]
    centre = parent.gaussians.mean[parent.rows(said)].mean(0)
    theirs = parent.gaussians[parent.rows(phones)]
    mean = speaker.mean + (theirs.mean - centre) * (speaker.variance / theirs.variance).sqrt()
    return frame_statistics(mean, torch.ones(len(mean), WINDOWS))


def _accumulate(
    models: Monophones, scale: float, batch: list[Scripted]
) -> list[tuple[Tensor, Tensor, float]]:
    """For each utterance: its states' rows, their statistics, and its expected log density."""
    coefficients = models.gaussians.coefficients().to(batch[0][0].device)
    rows = [models.rows(script.phones) for _, script in batch]
    densities = [x @ coefficients[own].T for (x, _), own in zip(batch, rows, strict=True)]
    chains = [
        _chain(d * scale, s, models.states) for d, (_, s) in zip(densities, batch, strict=True)
    ]
    found = zip(rows, state_posteriors(chains), densities, batch, strict=True)
    return [
        (own, (occupancy.T @ observed).cpu(), float((occupancy * density).sum()))
        for own, (occupancy, _), density, (observed, _) in found
    ]


def _by_batches(
    function: Callable[[list[Scripted]], list[Result]],
    utterances: Sequence[Scripted],
    states: int,
    device: torch.device,
    label: str | None = None,
) -> list[Result]:
    cells = [len(frames) * len(script.phones) * states for frames, script in utterances]
    return map_batches(function, utterances, cells, device, _BYTES_PER_CELL, label=label)


def _chain(density: Tensor, script: Script, states: int) -> Chain:
    first_state = torch.tensor(script.optional).nonzero()[:, 0] * states
    entry = torch.zeros(density.shape[1], dtype=torch.float64)
    entry[first_state] = _PAUSE_LOG_WEIGHT
    skip_from = torch.full((density.shape[1],), -1)
    skip_from[first_state + states] = first_state - 1
    return Chain(density, entry, skip_from)
