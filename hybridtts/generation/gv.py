"""Parameter generation that considers the global variance (GV)."""

import math
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.generation import checks
from hybridtts.generation.checks import finite_faults, refuse
from hybridtts.generation.frame_model import FrameModel
from hybridtts.generation.frames import length_mask, masked, masked_mean
from hybridtts.generation.mlpg import most_likely
from hybridtts.generation.streams import Streams, arguments_by_stream, parts_of
from hybridtts.generation.windows import DEFAULT_WINDOWS, Windows

# The variance is right after one; more gather it into a few peaks, as the exact optimum does.
DEFAULT_GV_ITERATIONS = 2
# A trajectory drawn from the model lies at a squared Mahalanobis distance of 1 a frame from the
# most likely one. Without a limit, a few free frames would have to supply a whole utterance's GV.
MAX_DISTANCE_PER_FRAME = 1.0
LINE_SEARCH_STEPS = 8
# A variance below this share of the GV mean is rounding error, which must not be amplified.
NEGLIGIBLE_VARIANCE = 1e-10


def global_variance(
    trajectory: Tensor,
    lengths: Tensor | None = None,
    *,
    speech: Tensor | None = None,
    voiced: Tensor | None = None,
    streams: Streams | None = None,
) -> Tensor:
    """Variance of each dimension over an utterance (Cabral 2010, eq. 7.6).

    Args:
        trajectory: (B, T, D), padded.
        lengths: (B,) frames.
        speech: (B, T) bool, false in the silences to leave out.
        voiced, streams: as for `mlpg`. Unvoiced frames are left out too.

    Returns:
        (B, D); zero for an utterance with no speech.
    """
    if streams is not None:
        parts = parts_of("trajectory", trajectory, streams, voiced)
        each = [global_variance(x.rows, lengths, speech=speech, voiced=x.voiced) for x in parts]
        return torch.cat(each, 1)
    checks.check_features("trajectory", trajectory, "(batch, frames, dimensions)")
    counted, faults = length_mask(lengths, trajectory)
    for name, mask in (("speech", speech), ("voiced", voiced)):
        checks.check_mask(name, mask, trajectory, trajectory.shape[1])
        counted = counted if mask is None else counted & mask
    refuse(faults | finite_faults("trajectory", trajectory, counted))
    return variance_over(trajectory, counted)


def variance_over(trajectory: Tensor, counted: Tensor) -> Tensor:
    """(B, D), over the (B, T) frames that are `counted`."""
    return masked_mean(_centred(trajectory, counted).square(), counted).squeeze(1)


def gv_generate(
    mean: Tensor,
    variance: Tensor,
    gv_mean: Tensor,
    gv_variance: Tensor,
    lengths: Tensor | None = None,
    *,
    speech: Tensor | None = None,
    weight: float = 1.0,
    iterations: int = DEFAULT_GV_ITERATIONS,
    pinned: Tensor | None = None,
    values: Tensor | None = None,
    windows: Windows = DEFAULT_WINDOWS,
    voiced: Tensor | None = None,
    step: float = 1.0,
    arithmetic: torch.dtype | None = None,
    streams: Streams | None = None,
) -> Tensor:
    """Maximise w log P(Wc) + weight · log P(v(c)), with w = 1 / (3T) (Cabral 2010, eq. 7.10).

    It starts from the scaled trajectory of eq. 7.11. Each iteration is a Newton step whose Hessian
    is the banded WᵀU⁻¹W, with an exact line search.
    Pinned frames count towards the variance and do not move (Demiroğlu and Güner 2016, §6.4).

    Args:
        mean, variance, lengths, pinned, values, windows, voiced, arithmetic: as for `mlpg`.
        streams: likewise. One with no deltas is not widened.
        gv_mean: (D,) or (B, D), the mean of `global_variance` over natural utterances.
        gv_variance: (D,) or (B, D), its variance.
        speech: (B, T) bool, false in the silences to leave out of the variance.
        weight: of the GV term; 0 gives `mlpg`.
        iterations: 0 gives the scaled trajectory, whatever the weight.
        step: the share of each Newton step that is taken. Short ones stay near the start.

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[1.0, 0, 0], [0, 0, 0], [-1, 0, 0]]])
        >>> wide = gv_generate(mean, torch.ones_like(mean), torch.ones(1), torch.tensor([1e-4]))
        >>> round(float(global_variance(wide)), 2)
        1.0
    """
    if streams is not None:
        cut = {"values": values, "gv_mean": gv_mean, "gv_variance": gv_variance}
        shared: dict[str, Any] = {"lengths": lengths, "pinned": pinned, "arithmetic": arithmetic}
        ascent: dict[str, Any] = {"weight": weight, "iterations": iterations, "step": step}
        plain = {"weight": 0.0, "iterations": 1}
        each = [
            gv_generate(**own, **shared, **(ascent if own["windows"] else plain), speech=speech)
            for own in arguments_by_stream(mean, variance, streams, voiced, windows, **cut)
        ]
        return torch.cat(each, 2)
    model = FrameModel.of(mean, variance, lengths, pinned, values, windows, voiced, arithmetic)
    checks.check_mask("speech", speech, mean, mean.shape[1])
    checks.check_iterations(iterations)
    require(0 <= weight < math.inf, f"weight must be finite and at least 0, not {weight}")
    require(0 < step <= 1, f"step must be over 0 and at most 1, not {step}")
    faults, dimensions = model.faults(), model.solution_shape[2]
    for name, statistic in (("gv_mean", gv_mean), ("gv_variance", gv_variance)):
        checks.check_shape(name, statistic, (dimensions,), (len(mean), dimensions))
        faults[f"{name} must be finite and at least 0"] = ~statistic.isfinite() | (statistic < 0)
    refuse(faults)

    wide = model._replace(mean=mean.to(model.dtype), variance=model.variance.to(model.dtype))
    wide = wide._replace(trusted=True)
    framewise, (active, free) = most_likely(wide), model.frames()
    counted = active if speech is None else active & speech
    target = gv_mean.to(framewise).unsqueeze(-2)
    trajectory = _scale_to_variance(framewise, counted, target)
    # One utterance, or identical ones, leave no spread to measure.
    spread = gv_variance.to(framewise).unsqueeze(-2).maximum(NEGLIGIBLE_VARIANCE * target.square())
    rows = len(model.taps) * active.sum(1).view(-1, 1, 1)
    stiffness = weight * rows.to(framewise) / spread.where(spread > 0, 1.0)
    for offset in _ascend(wide, framewise, counted, free, target, stiffness, iterations):
        trajectory = trajectory.lerp(framewise + offset, step)
    return model.with_pins(trajectory)


def _centred(trajectory: Tensor, counted: Tensor) -> Tensor:
    return masked(trajectory - masked_mean(trajectory, counted), counted)


def _root(square: Tensor) -> Tensor:
    """A square root whose gradient at zero is zero."""
    return square.where(square > 0, 1.0).sqrt().where(square > 0, 0.0)


def _scale_to_variance(trajectory: Tensor, counted: Tensor, target: Tensor) -> Tensor:
    """Scale a trajectory about its mean to the `target` variance (Cabral 2010, eq. 7.11)."""
    centred = _centred(trajectory, counted)
    current = masked_mean(centred.square(), counted)
    varies = current > NEGLIGIBLE_VARIANCE * target
    gain = _root((target / current.where(varies, 1.0)).where(varies, 1.0))
    return trajectory + (gain - 1) * centred


def _ascend(
    model: FrameModel,
    framewise: Tensor,
    counted: Tensor,
    free: Tensor,
    target: Tensor,
    stiffness: Tensor,
    iterations: int,
) -> Iterator[Tensor]:
    """Ever better offsets δ from `framewise`, to minimise δᵀPδ + stiffness · (v - target)².

    At the optimum Pδ is a multiple of the centred trajectory, so each iteration solves for that
    direction and chooses the multiple. Statistics are (B, 1, D).
    """
    count = counted.sum(1).clamp_min(1).view(-1, 1, 1)
    in_speech = counted.unsqueeze(-1).to(framewise)
    movable = (counted & free).unsqueeze(-1).to(framewise)
    reach = MAX_DISTANCE_PER_FRAME * movable.sum(1, keepdim=True)

    def dot(first: Tensor, second: Tensor) -> Tensor:
        return (first * second).sum(1, keepdim=True)

    start = _centred(framewise, counted)
    start_variance = dot(start, start) / count
    excess = start_variance - target
    best, lowest = torch.zeros_like(start), stiffness * excess.square()
    pull = start * movable
    for _ in range(iterations):
        direction = most_likely(model, pull)
        change = (direction - dot(direction, in_speech) / count) * in_speech
        distance, curve = dot(direction, pull), dot(change, change) / count
        moves = (curve > 0) & (distance > 0) & (start_variance > NEGLIGIBLE_VARIANCE * target)
        distance, curve = distance.where(moves, 1.0), curve.where(moves, 1.0)
        slope = (dot(start, change) / count).where(moves, 1.0)
        size = _line_search(distance, curve, slope, excess, stiffness)
        limit = _root(reach / distance).where(moves, 0.0)
        size = size.clamp(-limit, limit)
        error = excess + size * (2 * slope + size * curve)
        cost = distance * size.square() + stiffness * error.square()
        best = torch.where(cost < lowest, size * direction, best)
        lowest = cost.minimum(lowest)
        yield best
        # A shrinking step overshoots unless it is damped by the GV term's own curvature.
        relaxation = distance / (distance - size.clamp_max(0) * count * curve)
        pull = pull.lerp(start.addcmul(size, change) * movable, relaxation)


def _line_search(
    distance: Tensor, curve: Tensor, slope: Tensor, excess: Tensor, stiffness: Tensor
) -> Tensor:
    """The s that minimises distance · s² + stiffness · (excess + 2 slope · s + curve · s²)².

    The derivative is convex beyond its root, so Newton's method falls to it from above: from
    where the variance meets its target, or from 0 if it is too large already.
    """
    size = ((slope.square() + curve * (-excess).clamp_min(0)).sqrt() - slope) / curve
    for _ in range(LINE_SEARCH_STEPS):
        rate = slope + size * curve
        error = excess + size * (slope + rate)
        gradient = distance * size + 2 * stiffness * error * rate
        hessian = distance + 2 * stiffness * (2 * rate.square() + error * curve)
        size = size - gradient / hessian.maximum(distance)
    return size
