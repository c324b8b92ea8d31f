"""The λ0 at which the descent gives some features their natural variance (Tiomkin 2009, §5.4)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor

from hybridtts.errors import require, require_within
from hybridtts.generation.checks import check_features, check_iterations, check_shape
from hybridtts.generation.descent import DEFAULT_ITERATIONS, DEFAULT_THETA, segmentwise
from hybridtts.generation.frames import working_dtype
from hybridtts.generation.growth import STEP_DAMPING, kappa
from hybridtts.generation.gv import global_variance
from hybridtts.generation.segment_model import LEAST_EXPLAINED_SHARE
from hybridtts.generation.streams import Streams, arguments_by_stream
from hybridtts.generation.windows import DEFAULT_WINDOWS, Windows

# The logarithm of the variance is nearly linear in κ, so a few steps settle it.
_SECANT_STEPS = 6
_LEAST_STRIDE = 0.05  # in κ; over a shorter one, rounding would make the slope
_LARGEST_KAPPA = 2000.0


def calibrate_lambda0(
    mean: Tensor,
    variance: Tensor,
    durations: Tensor,
    natural: Tensor,
    *,
    share: float = 1.0,
    speech: Tensor | None = None,
    theta: float = DEFAULT_THETA,
    iterations: int = DEFAULT_ITERATIONS,
    windows: Windows = DEFAULT_WINDOWS,
    voiced: Tensor | None = None,
    streams: Streams | None = None,
    **options: Any,
) -> Tensor | tuple[Tensor, ...]:
    """The λ0 at which `segmentwise` gives these utterances the variance of their recordings.

    Each dimension's `global_variance`, averaged over the batch, is divided by the natural one,
    and the mean of those ratios is brought to `share`. It takes nine descents, whatever the
    data, and starts from the closed form in `kappa`. Differentiable.

    Args:
        mean, variance, durations, theta, iterations, windows, voiced, streams: as for
            `segmentwise`. A model lacks more variance on utterances that it has not learnt.
        natural: (B, T, D), the recordings' static features.
        share: of the natural variance.
        speech: (B, T) bool, false in the silences to leave out of the variance.
        options: `initial`, `centre`, `emphasis`, `pinned`, `values` and `arithmetic`, as
            `segmentwise` will be given them.

    Returns:
        A scalar, or one for each of the `streams`, to pass as `lambda0`. It is 0 where no
        variance is lacking or none can be added.

    Example:
        >>> mean = torch.tensor([[[1.0, 0, 0], [-1, 0, 0]]])
        >>> given = mean, torch.ones(3), torch.tensor([[2, 2]])
        >>> natural = torch.tensor([[[2.0], [1], [-1], [-2]]])
        >>> wide = segmentwise(*given, lambda0=calibrate_lambda0(*given, natural))
        >>> round(float(global_variance(wide)), 2), float(global_variance(natural))
        (2.5, 2.5)
    """
    require_within("share", share, 1e-3, 1e3)
    require_within("theta", theta, 0, 1)
    check_iterations(iterations, 1)
    check_features("natural", natural, "(batch, frames, dimensions)")
    unknown = set(options) - {"initial", "centre", "emphasis", "pinned", "values", "arithmetic"}
    require(not unknown, f"calibrate_lambda0 takes no {', '.join(sorted(unknown))}")
    options |= {"theta": theta, "iterations": iterations, "frames": natural.shape[1]}
    whole = {"mean": mean, "variance": variance, "windows": windows, "voiced": voiced}
    if streams is None:
        return _of_stream(durations, natural, share, speech, **whole, **options)
    cut = {name: options.pop(name, None) for name in ("initial", "centre", "emphasis", "values")}
    parts = arguments_by_stream(mean, variance, streams, voiced, windows, natural=natural, **cut)
    calibrate = partial(_of_stream, durations, share=share, speech=speech, **options)
    return tuple(calibrate(**own) if own["windows"] else mean.new_zeros(()) for own in parts)


def _of_stream(
    durations: Tensor, natural: Tensor, share: float, speech: Tensor | None, **given: Any
) -> Tensor:
    descend = partial(segmentwise, durations=durations, **given)
    still = descend(lambda0=0.0).detach()
    check_shape("natural", natural, still.shape)
    dtype, per_lambda = working_dtype(still), kappa(-1.0, given["theta"], given["iterations"])

    def variances(rows: Tensor) -> Tensor:
        counted: dict[str, Any] = {"speech": speech, "voiced": given["voiced"]}
        return global_variance(rows.to(still.device, dtype), durations.sum(1), **counted).sum(0)

    wanted = share * variances(natural)
    varies = wanted > 0

    def shortfall(rows: Tensor) -> Tensor:
        """The logarithm of the gain that the spread still needs."""
        ratios = (variances(rows) / wanted.where(varies, 1.0)).where(varies, 0.0)
        return -0.5 * (ratios.sum() / varies.sum().clamp_min(1)).clamp_min(1e-12).log()

    with torch.no_grad():
        lacking, emphasis = shortfall(still), given.get("emphasis")
        # The default emphasis is about the gain that is lacking.
        usual = lacking.exp().clamp(1, LEAST_EXPLAINED_SHARE**-0.5)
        emphasis = usual if emphasis is None else emphasis.to(usual).mean().clamp_min(1e-3)
    pull = _root(lambda pull: shortfall(descend(lambda0=-pull / per_lambda)), lacking, emphasis)
    return (0 - pull / per_lambda).to(still.dtype)


def _root(shortfall: Callable[[Tensor], Tensor], at_zero: Tensor, emphasis: Tensor) -> Tensor:
    """The κ with no shortfall, by the secant method. The last step alone carries the gradient."""
    with torch.no_grad():
        pull, left, slope = torch.zeros_like(at_zero), at_zero, emphasis / STEP_DAMPING
        for _ in range(_SECANT_STEPS):
            # Far beyond the root the descent would overflow.
            stride = (left / slope).clamp_max(4 * STEP_DAMPING / emphasis)
            moved = (pull + stride).clamp(0, _LARGEST_KAPPA)
            found, stride = shortfall(moved), moved - pull
            secant = (left - found) / stride
            slope = secant.where((stride.abs() > _LEAST_STRIDE) & (secant > 0), slope)
            pull, left = moved, found
        slope = (left - shortfall(pull + _LEAST_STRIDE)) / _LEAST_STRIDE
    grows = slope > 1e-6
    last = shortfall(pull) / slope.where(grows, 1.0)
    return (pull + last).clamp(0, _LARGEST_KAPPA).where(grows, 0.0)
