"""What the generators and post-filters know of natural speech. Each fits its own part."""

from dataclasses import dataclass, field

from torch import Tensor

from hybridtts.synthesis.generators.lifters import Lifters


@dataclass(frozen=True)
class GvStatistics:
    """The mean and variance, each (D,), of a standardised stream's global variance."""

    mean: Tensor
    variance: Tensor


@dataclass(frozen=True)
class NaturalStatistics:
    """Statistics of the training speech, pauses left out.

    Attributes:
        global_variance: of each stream.
        enhancement: γ0 of Tiomkin's eq. 5.14.
        inter_harmonic: each phone's mean inter-harmonic amplitudes (§4.1).
        permitted_jump_db: a larger spectral step between states counts as a discontinuity.
        lifters: `None` unless the spectrum is a cepstrum and the model has contexts.
        spread_gain: (D,), what gives each coefficient of the model's spectrum its natural spread;
            `None` unless the model's `Oversmoothing` is by coefficient.
        equaliser: (2, 1 + D), added to the level and the spectrum of the model's unvoiced and
            voiced speech; `None` unless there is a `spread_gain` and the basis is linear.
        melody_gain: what gives the model's slow pitch movement the speaker's range; `None` unless
            there is a `spread_gain`.
    """

    global_variance: dict[str, GvStatistics]
    enhancement: float
    inter_harmonic: dict[str, Tensor]
    permitted_jump_db: float
    lifters: Lifters | None
    spread_gain: Tensor | None = field(default=None, metadata={"stored_as": "shortfall"})
    equaliser: Tensor | None = field(default=None, metadata={"stored_if_set": True})
    melody_gain: float | None = field(default=None, metadata={"stored_if_set": True})
