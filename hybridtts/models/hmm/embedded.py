"""Embedded re-estimation: one pass of the hidden semi-Markov models over a corpus."""

from collections.abc import Sequence
from itertools import accumulate

import torch
from torch import Tensor

from hybridtts.models.dataset import AlignedUtterance, Dimensions
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.hmm.hsmm import Expectation, Trellis, best_ends, expectations
from hybridtts.models.observations import DURATION, observe_streams
from hybridtts.runtime.batching import map_batches
from hybridtts.runtime.devices import moved
from hybridtts.runtime.parallel import thread_map

# The other streams follow the alignment without steering it, as aperiodicity does in HTS.
ALIGNING_STREAMS = ("energy", "spectrum", "pitch")
_REACH_S = 0.05
STATE_BYTES = 40_000  # its edges in both directions, its occupancy, and its share of the frames


def trellis(
    observed: dict[str, Tensor],
    streams: dict[str, Gaussians],
    duration: Gaussians,
    ends: Tensor,
    reach: Tensor,
) -> Trellis:
    """An utterance's segmentations near `ends`, given each state's distributions."""
    frames = torch.cat([observed[name] for name in ALIGNING_STREAMS], 1)
    states = torch.cat([streams[name].coefficients() for name in ALIGNING_STREAMS], 1)
    mean, variance = duration.mean[:, 0], duration.variance[:, 0]
    return Trellis.about(ends, reach, frames @ states.to(frames).T, mean, variance)


def band_reach(ends: Tensor, frame_shift_s: float) -> Tensor:
    """How many frames each state's end may move in one pass."""
    return torch.full_like(ends, round(_REACH_S / frame_shift_s))


class Accumulator:
    """The statistics of every occurrence of every state in a corpus: the untied models.

    Attributes:
        statistics: (phones, states, F) for each stream, and (phones, 1, F) for `duration`.
        ends: each utterance's latest alignment.
    """

    def __init__(
        self,
        utterances: Sequence[AlignedUtterance],
        ends: Sequence[Tensor],
        dimensions: Dimensions,
        device: torch.device,
    ) -> None:
        self.utterances, self.scales, self.device = utterances, dimensions.scales, device
        self.frame_shift_s = dimensions.frame_shift_s
        self.ends = list(ends)
        self.offsets = [0, *accumulate(len(utterance.phones) for utterance in utterances)]
        self.states = len(ends[0]) // len(utterances[0].phones)
        self.statistics = {
            name: torch.zeros(self.offsets[-1], self.states, rows.shape[1])
            for name, rows in observe_streams(utterances[0].features, self.scales).items()
        }
        self.statistics[DURATION] = torch.ones(self.offsets[-1], 1, 2 + 2 * self.states)
        thread_map(self._count_alignment, range(len(utterances)))

    def reestimate(
        self, leaves: dict[str, Tensor], gaussians: dict[str, Gaussians], keep_labels: bool
    ) -> float:
        """Replace the statistics and alignments by those under the tied models.

        Args:
            leaves: for each stream, the row of `gaussians` of every phone and state.
            keep_labels: phone boundaries from label files stay where they are.

        Returns:
            The corpus's log likelihood per frame.
        """
        gaussians = {name: moved(tied, self.device) for name, tied in gaussians.items()}

        def paths(index: int, observed: dict[str, Tensor]) -> Trellis:
            span = self._span(index)
            streams = {name: gaussians[name][leaves[name][span].ravel()] for name in gaussians}
            reach = band_reach(self.ends[index], self.frame_shift_s)
            if keep_labels and self.utterances[index].labelled:
                reach[self.states - 1 :: self.states] = 0
            duration = Gaussians.of(streams[DURATION].mean, streams[DURATION].variance)
            return trellis(observed, streams, duration, self.ends[index], reach)

        def expect(batch: list[int]) -> list[float]:
            observed = [self._observed(index) for index in batch]
            trellises = list(map(paths, batch, observed))
            expected, ends = expectations(trellises), best_ends(trellises)
            for index, frames, expectation in zip(batch, observed, expected, strict=True):
                self._store(index, frames, expectation)
            for index, found in zip(batch, ends, strict=True):
                self.ends[index] = found
            return [expectation.log_likelihood for expectation in expected]

        numbers, sizes = range(len(self.ends)), list(map(len, self.ends))
        total = sum(
            map_batches(expect, numbers, sizes, self.device, STATE_BYTES, label="Baum-Welch")
        )
        return total / sum(len(utterance.features) for utterance in self.utterances)

    def _observed(self, index: int) -> dict[str, Tensor]:
        return observe_streams(self.utterances[index].features, self.scales, self.device)

    def _span(self, index: int) -> slice:
        return slice(self.offsets[index], self.offsets[index + 1])

    def _count_alignment(self, index: int) -> None:
        ends = self.ends[index]
        duration = ends.diff(prepend=ends.new_zeros(1)).to(self.device)
        occupancy = torch.eye(len(ends), device=self.device).repeat_interleave(duration, 0)
        observed = self._observed(index)
        self._store(index, observed, Expectation(occupancy, duration, duration.square(), 0.0))

    def _store(self, index: int, observed: dict[str, Tensor], expectation: Expectation) -> None:
        span = self._span(index)
        for name, frames in observed.items():
            sums = expectation.occupancy.T @ frames
            self.statistics[name][span] = sums.unflatten(0, (-1, self.states)).cpu()
        moments = expectation.duration, expectation.duration_squared
        rows = torch.cat([moment.view(-1, self.states) for moment in moments], 1)
        self.statistics[DURATION][span, 0, 2:] = rows.cpu()
