"""Join costs from what a network predicts at each boundary, after Capes et al. (2017)."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import embedding

from hybridtts.generation.frames import gather_states
from hybridtts.models.observations import WINDOWS, Scale
from hybridtts.models.state_batch import StateBatch
from hybridtts.selection.search.costs import UnitTables, join_points
from hybridtts.vocoders import Features, Layout


@dataclass(frozen=True)
class PredictedJoins:
    """For the K - 1 boundaries between states of N candidates each.

    Attributes:
        steadiness: (B, K - 1), about 1, and more where the spectrum is expected to move less.
        leaving: (B, K - 1, N), how far each candidate before a boundary ends from the model's frame
            there: a squared distance, over the one that the model expects of natural speech.
        entering: the same for the starts of the candidates after it.
    """

    steadiness: Tensor
    leaving: Tensor
    entering: Tensor

    @classmethod
    def of(
        cls,
        states: StateBatch,
        units: Tensor,
        tables: UnitTables,
        scales: dict[str, Scale],
        layout: Layout,
    ) -> "PredictedJoins":
        """For (B, K, N) candidate `units`."""
        at = states.by_state(lambda item: item.frame_durations).cumsum(1)[:, :-1] - 1
        means, spreads, steps = {}, {}, {}
        for name in ("spectrum", "energy", "pitch"):
            gaussians, scale = states.frames[name], scales[name]
            means[name] = scale.restore(gather_states(gaussians.mean.chunk(WINDOWS, 2)[0], at))
            deviations = gather_states(gaussians.variance, at).sqrt().chunk(WINDOWS, 2)
            spreads[name], steps[name] = (rows * scale.spread.to(rows) for rows in deviations[:2])
        voiced = gather_states(states.frames["pitch"].weight[..., 0], at) > 0.5
        frame = join_points(Features(means, voiced), layout) - tables.centre
        expected = (
            join_points(Features(spreads, torch.zeros_like(voiced)), layout).square().sum(2, True)
        )
        leaving, entering = (
            embedding(own, edges).sub_(frame[:, :, None]).square_().sum(3) / expected
            for own, edges in ((units[:, :-1], tables.last), (units[:, 1:], tables.first))
        )
        stillness = steps["spectrum"].norm(dim=2).clamp(min=1e-6).reciprocal()
        usual = states.mean(stillness, states.inside[:, 1:])
        return cls(stillness / usual, leaving, entering)
