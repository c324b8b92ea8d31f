"""The choice, for every state, between the model and a natural unit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import zip_longest

import torch
from torch import Tensor

from hybridtts.errors import require, require_within, warn
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.runtime.parallel import thread_map
from hybridtts.runtime.storage import digest
from hybridtts.selection.choice import Choice, UnitSource
from hybridtts.selection.search.calibration import Curve, measure_curve
from hybridtts.selection.search.exhaustive import exhaustive_path
from hybridtts.selection.search.lattice import UNITS, Lattice, Search
from hybridtts.selection.search.model_prices import need_for_template
from hybridtts.selection.search.paths import forced_path, priced_path, unit_path

DEFAULT_RATIO = 0.75
_RECORDED_EPSILON = 12.0
_RATIO_WITH_POOR_UNITS = 0.93
_RATIO_TOLERANCE = 0.05
_MULTIFORM_PRICE = 0.3


@dataclass(frozen=True)
class Statistical:
    """Every segment comes from the model."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        return [Choice.model_only(states) for states in utterances]


@dataclass(frozen=True, kw_only=True)
class Units(Search):
    """Every segment is natural: Viterbi unit selection (Tiomkin 2009, §2.3).

    Attributes:
        exhaustive: with a `unit` of `phone` or `diphone`, every recording of one is a candidate.
    """

    exhaustive: bool = False

    @property
    def _unit_choices(self) -> tuple[str, ...]:
        return (*UNITS, "diphone") if self.exhaustive else UNITS

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        has_units = len(source.inventory) > 0
        require(has_units, "selection=units needs natural units, and this voice has none")
        choice = partial(Choice, whole_phones=self.unit not in ("state", "diphone"))
        if self.exhaustive and self.unit in ("phone", "diphone"):
            paths = thread_map(partial(exhaustive_path, source.index, search=self), utterances)
            return list(map(choice, paths))
        join = source.index.weights(self)["join"]

        def choose(states: StateBatch, lattice: Lattice) -> list[Choice]:
            return list(map(choice, states.split(unit_path(lattice, join))))

        return source.index.search(utterances, choose, self)


@dataclass(frozen=True, kw_only=True)
class RatioSelector(Search, ABC):
    """A search in which one number, ε, sets how many segments are natural.

    Attributes:
        ratio: the share of model segments over many sentences. If unset it is 0.75; but `Hybrid`
            takes recorded units where the voice found them to help, and the thesis's path ε = 0.
        borrow_phase: model segments take the phase of the units that pure unit selection would
            choose, the double pass of Tiomkin's §6.6.
        borrow_prosody: model segments take those units' length, pitch, level and voicing too, so
            that only their spectrum is the model's. Without `borrow_phase` it does nothing.
    """

    ratio: float | None = None
    borrow_phase: bool = False
    borrow_prosody: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ratio is not None:
            require_within("selection.ratio", self.ratio, 0, 1)

    def share(self, source: UnitSource) -> float:
        """The share of model segments to aim at."""
        return DEFAULT_RATIO if self.ratio is None else self.ratio

    def given_epsilon(self, source: UnitSource) -> float | None:
        """ε, unless it must be found from the ratio."""
        return None

    @abstractmethod
    def path(
        self, states: StateBatch, lattice: Lattice, join: float, epsilon: float | Tensor
    ) -> Tensor:
        """(B, K) units or `MODEL`, for a finite ε of 0 or more: one number, or (B, 1)."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        epsilon, join = self.permitted_distance(source), source.index.weights(self)["join"]
        if epsilon < 0:
            return Statistical().select(utterances, source)
        follows_ratio = self.given_epsilon(source) is None and epsilon < math.inf
        curve = self.curve(source) if follows_ratio else None

        def choose(states: StateBatch, lattice: Lattice) -> list[Choice]:
            def paths(epsilons: list[float]) -> list[Tensor]:
                each = torch.tensor(epsilons, dtype=torch.float32, device=states.device)[:, None]
                return states.split(self.path(states, lattice, join, each))

            if epsilon == math.inf:
                return list(map(Choice, states.split(unit_path(lattice, join))))
            count, share = len(states.utterances), self.share(source)
            lenders = states.split(unit_path(lattice, join)) if self.borrow_phase else []
            found = paths([epsilon] * count) if curve is None else curve.follow(paths, count, share)
            return [
                Choice(units, phase_units=phase_units, borrows_prosody=self.borrow_prosody)
                for units, phase_units in zip_longest(found, lenders)
            ]

        return source.index.search(utterances, choose, self)

    def permitted_distance(self, source: UnitSource) -> float:
        """ε for this voice: negative for all-model speech, infinite for all-natural."""
        epsilon, ratio = self.given_epsilon(source), self.share(source)
        if len(source.inventory) == 0:
            wants_units = self.ratio not in (None, 1) if epsilon is None else epsilon >= 0
            if wants_units:
                warn("this voice has no natural units, so every segment comes from the model")
            return -1.0
        if epsilon is not None:
            return epsilon
        if ratio in (0, 1):
            return -1.0 if ratio else math.inf
        curve = self.curve(source)
        if self.ratio is not None and ratio > curve.shares[0] + _RATIO_TOLERANCE:
            warn(
                f"selection.ratio={ratio:g} is out of reach: ε = 0 gives {curve.shares[0]:.2f}. "
                "Lower selection.candidates or set selection.model_cost"
            )
        return curve.epsilon(ratio)

    def curve(self, source: UnitSource) -> Curve:
        """The stored calibration for this inventory size and search, or a new one."""
        return source.curves.recall(self.calibration_key(source), partial(self.calibrate, source))

    def calibrate(self, source: UnitSource) -> Curve:
        return measure_curve(source.index, source.calibration_set(), self, self.path)

    def calibration_key(self, source: UnitSource) -> str:
        unrelated = dict.fromkeys(("ratio", "epsilon", "borrow_phase"))
        settings = asdict(self) | unrelated | {"weights": source.index.weights(self)}
        del settings["borrow_prosody"]  # this and the next as in the keys that older voices hold
        if not self.successors:
            del settings["successors"]
        if source.inventory.waveforms is not None and not source.spliced:
            settings["spliced"] = False
        return digest(type(self).__name__, len(source.inventory), settings)


@dataclass(frozen=True, kw_only=True)
class Hybrid(RatioSelector):
    """Natural segments bridged by model segments (Tiomkin 2009, §6.2).

    Where units are heard as recorded, they come first in the sounds that the voice has found them
    to help. With neither `ratio` nor `epsilon`, ε is then 12 dB, and no share is aimed at. A
    voice whose units helped nowhere, or must be vocoded from outlines, aims at a ratio of 0.93.

    Attributes:
        epsilon: instead of `ratio`, the permitted join distance in dB.
        model_cost: a model segment's target cost for each dB of ε. `None` is the thesis's path,
            which takes the model only where no permitted join exists.
    """

    epsilon: float | None = None
    model_cost: float | None = 0.3

    def __post_init__(self) -> None:
        super().__post_init__()
        epsilon, cost = self.epsilon, self.model_cost
        valid = self.ratio is None or epsilon is None
        require(valid, "set selection.ratio or selection.epsilon, not both")
        require(epsilon is None or not math.isnan(epsilon), "selection.epsilon must be a number")
        valid = cost is None or 0 < cost < math.inf
        require(valid, f"selection.model_cost must be a positive number or null, not {cost}")

    def share(self, source: UnitSource) -> float:
        if self.ratio is not None:
            return self.ratio
        outlined = source.inventory.key_spacing > 1
        has_poor_units = not _units_help(source) if source.spliced else outlined
        return _RATIO_WITH_POOR_UNITS if has_poor_units else DEFAULT_RATIO

    def given_epsilon(self, source: UnitSource) -> float | None:
        if self.ratio is not None or self.epsilon is not None:
            return self.epsilon
        if self.model_cost is None and len(source.inventory):
            return 0.0  # the unforced mode of §6.2.2
        return _RECORDED_EPSILON if _units_help(source) else None

    def path(
        self, states: StateBatch, lattice: Lattice, join: float, epsilon: float | Tensor
    ) -> Tensor:
        if self.model_cost is None:
            return forced_path(lattice, join, epsilon)
        price = self.model_cost * epsilon
        if lattice.worth is None:
            return priced_path(lattice, join, price, epsilon)
        weights = lattice.worth.join_weights(states)
        if lattice.predicted is not None:
            weights = weights * lattice.predicted.steadiness
        joins = join * weights[..., None, None]
        return priced_path(lattice, joins, price * lattice.worth.need(states), epsilon)


@dataclass(frozen=True, kw_only=True)
class Multiform(RatioSelector):
    """Model or template for each segment, by cues (Sorin, Shechtman and Pollet, §1).

    Attributes:
        phonological: the weight of what the phone is.
        acoustic: the weight of how it sounds.
        channel: the weight of how well the model renders it.
    """

    phonological: float = 0.5
    acoustic: float = 0.3
    channel: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within("selection.phonological", self.phonological, 0, 5)
        require_within("selection.acoustic", self.acoustic, 0, 5)
        require_within("selection.channel", self.channel, 0, 5)

    def path(
        self, states: StateBatch, lattice: Lattice, join: float, epsilon: float | Tensor
    ) -> Tensor:
        need = need_for_template(states, self.phonological, self.acoustic, self.channel)
        return priced_path(lattice, join, _MULTIFORM_PRICE * epsilon * need)


def _units_help(source: UnitSource) -> bool:
    return source.spliced and bool(source.index.worth.helped)
