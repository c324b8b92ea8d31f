"""How much the descent widens a trajectory, in closed form."""

from typing import TypeVar

from torch import Tensor

Number = TypeVar("Number", float, Tensor)

# Added to the curvature bound, in standardised units. The norm survives λ's decay only because
# the static term relaxes slowly (App. A), so the step must stay small where it could be large.
STEP_DAMPING = 250.0


def kappa(lambda0: Number, theta: float, iterations: int) -> Number:
    """κ = -λ0 (1 - θ^N) / (1 - θ), the sum of -λ over the descent's N steps.

    Under the "bound" rule, a dimension with the `emphasis` e grows at most exp(e · κ / 250) times,
    so settings of equal κ give nearly equal variance.

    Example:
        >>> round(kappa(-5.0, 0.95, 150)), round(kappa(-10.0, 0.9, 150))
        (100, 100)
    """
    return -lambda0 * (iterations if theta == 1 else (1 - theta**iterations) / (1 - theta))
