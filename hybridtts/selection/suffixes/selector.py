"""Natural suffixes on synthetic roots (Demiroğlu and Güner 2016)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hybridtts.dsp.filters import fill_gaps
from hybridtts.errors import require, require_choice, warn
from hybridtts.generation import mlpg
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.models.trained import TrainedModel
from hybridtts.selection.choice import Choice, UnitSource
from hybridtts.selection.search.paths import MODEL
from hybridtts.selection.suffixes import searches
from hybridtts.selection.suffixes.clustering import cluster_for
from hybridtts.selection.suffixes.instances import SuffixIndex, boundary_points, context_of, kind_of
from hybridtts.selection.suffixes.searches import Slot
from hybridtts.text import PAUSE
from hybridtts.vocoders.features import Features

_AT_LEAST_ONE = "min_instances", "min_phones", "min_leaf", "longest", "longest_warped"
_LEAST = {"freed_frames": 0, "deviations": 0, "peak_ratio": 1e-3} | dict.fromkeys(_AT_LEAST_ONE, 1)


@dataclass(frozen=True, kw_only=True)
class Suffixes:
    """Suffix units, with the defaults of the paper's Table 3.

    Attributes:
        method: `sscc` chooses by joins in pitch; `sstc` by likelihood, and warps time.
        streams: a unit lends its `pitch` alone, or `both` pitch and spectrum.
        estimate: the tree describes an instance by its middle `frames` or by its `models`.
        min_instances: the fewest instances of a suffix that is used at all.
        min_phones: the fewest phones in such a suffix.
        min_leaf: the fewest instances in a leaf of the tree.
        longest: ζd; an instance lasts from 1 to this many times the synthetic suffix.
        longest_warped: 1 + Rd, the same for SSTC.
        join_weights: σ of eq. 17, from the join outwards.
        freed_frames: B of §6.1.
        deviations: a step this far above the natural mean hands a suffix to the model (eq. 19).
        peak_ratio: PEmax of §6.3.
        cost_weights: SSCC's w of eq. 14, on the joins in pitch and in spectrum, and then on the
            target costs of each. The paper found the first alone best.
    """

    method: str = "sscc"
    streams: str = "both"
    estimate: str = "frames"
    min_instances: int = 15
    min_phones: int = 2
    min_leaf: int = 10
    longest: float = 1.5
    longest_warped: float = 1.3
    join_weights: tuple[float, ...] = (1.0, 0.5, 0.3)
    freed_frames: int = 7
    deviations: float = 3.0
    peak_ratio: float = 0.8
    cost_weights: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        require_choice("selection.method", self.method, ("sscc", "sstc"))
        require_choice("selection.streams", self.streams, ("both", "pitch"))
        require_choice("selection.estimate", self.estimate, ("frames", "models"))
        for name, least in _LEAST.items():
            value = getattr(self, name)
            require(value >= least, f"selection.{name} must be {least:g} or more, not {value}")
        for name in ("join_weights", "cost_weights"):
            weights = getattr(self, name)
            valid = len(weights) > 0 and all(0 <= weight < math.inf for weight in weights)
            require(valid, f"selection.{name} must be numbers of 0 or more, not {weights}")
        require(len(self.cost_weights) == 4, "selection.cost_weights must be four numbers")

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        if not source.suffixes.table.kinds or len(source.index.inventory) == 0:
            warn("this voice has no suffix units, so every segment comes from the model")
        else:
            source.index.model.require_contexts("selection=suffix")
        return [self._choose(states, source) for states in utterances]

    def _choose(self, states: StateSequence, source: UnitSource) -> Choice:
        durations = whole_frames(states.duration.mean[:, 0])
        chains = list(_chains(self._slots(states, durations, source.suffixes)))
        if not chains:
            return Choice.model_only(states)
        synthetic = _synthetic(states, durations, source.index.model)
        units = {stream: torch.full((len(states),), MODEL) for stream in ("pitch", "spectrum")}
        gain, log_rms = torch.zeros(len(states)), source.index.layout.log_rms
        for chain in chains:
            picks = self._pick(chain, states, synthetic)
            for n in self._smooth_enough(chain, picks, synthetic, source):
                slot = chain[n]
                for stream, instances in picks.items():
                    units[stream][slot.states] = slot.instances.units[instances[n]]
                if "spectrum" in picks:
                    recorded = slot.instances.frames[picks["spectrum"][n]]
                    unit, model = map(log_rms, (recorded, synthetic.frames(slot.frames)))
                    gain[slot.states] = searches.energy_gain(unit, model, self.peak_ratio)
        return Choice(
            units["spectrum"],
            pitch_units=units["pitch"],
            gain=gain,
            warped=self.method == "sstc" or self.streams == "pitch",
            freed_frames=self.freed_frames,
        )

    def _slots(
        self, states: StateSequence, durations: Tensor, index: SuffixIndex
    ) -> Iterator[Slot]:
        """The suffixes that have candidates after both prefilters (§5.1)."""
        edges, per_phone = [0, *durations.cumsum(0).tolist()], states.states_per_phone
        longest = min(self.longest, self.longest_warped if self.method == "sstc" else math.inf)
        for suffix in states.suffixes:
            kind, context = kind_of(suffix, states.phones), context_of(suffix)
            instances = index.instances(kind) if suffix.count >= self.min_phones else None
            if instances is None or len(instances) < self.min_instances:
                continue
            key = kind, context, self.estimate, self.min_leaf
            if key not in index.clusters:
                described = instances.context, *instances.pitch_gaussians(self.estimate)
                index.clusters[key] = cluster_for(context, *described, self.min_leaf)
            after = suffix.first + suffix.count
            span = slice(suffix.first * per_phone, after * per_phone)
            frames, members = slice(edges[span.start], edges[span.stop]), index.clusters[key]
            stretch = instances.lengths[members] / (frames.stop - frames.start)
            candidates = members[(stretch >= 1) & (stretch <= longest)]
            if len(candidates):
                yield Slot(span, frames, instances, candidates, states.phones[after] == PAUSE)

    def _pick(
        self, chain: Sequence[Slot], states: StateSequence, synthetic: Features
    ) -> dict[str, list[int]]:
        """For each stream that units lend, an instance for each slot."""
        streams = ("pitch", "spectrum") if self.streams == "both" else ("pitch",)
        models = {"pitch": _unbroken_pitch(states), "spectrum": states.streams["spectrum"]}
        costs = {
            stream: [searches.target_costs(slot, stream, model[slot.states]) for slot in chain]
            for stream, model in models.items()
        }
        if self.method == "sstc":
            return {name: list(map(Slot.cheapest, chain, costs[name])) for name in streams}
        *joins, on_pitch, on_spectrum = self.cost_weights
        targets = [on_pitch * a + on_spectrum * b for a, b in zip(*costs.values(), strict=True)]
        taper = torch.tensor(self.join_weights, dtype=torch.float32)
        weights = dict(zip(models, joins, strict=True))
        return dict.fromkeys(streams, searches.cheapest(chain, targets, synthetic, weights, taper))

    def _smooth_enough(
        self,
        chain: Sequence[Slot],
        picks: dict[str, list[int]],
        synthetic: Features,
        source: UnitSource,
    ) -> list[int]:
        """The slots that keep their units (§6.2)."""
        boundaries = [*(slot.frames.start for slot in chain), chain[-1].frames.stop]

        def edge(stream: str, n: int, natural: bool, after: bool) -> Tensor:
            owner = n if after else n - 1
            frames, at = synthetic, boundaries[n] - (not after)
            if natural:
                frames = chain[owner].instances.frames[picks[stream][owner]]
                at = 0 if after else len(frames) - 1
            return boundary_points(frames.frames(slice(at, at + 1)), stream, source.index.layout)

        def allowed(n: int, natural_before: bool, natural_after: bool) -> bool:
            if n == len(chain) and chain[-1].before_pause:
                return True
            for stream in picks:
                mean, deviation = source.suffixes.table.steps[stream]
                step = edge(stream, n, natural_after, True) - edge(stream, n, natural_before, False)
                if step.norm() > mean + self.deviations * deviation:
                    return False
            return True

        return [n for n, kept in enumerate(searches.most_natural(len(chain), allowed)) if kept]


def _chains(slots: Iterator[Slot]) -> Iterator[list[Slot]]:
    """Runs of suffixes with nothing synthetic between them. Each can be searched alone."""
    chain: list[Slot] = []
    for slot in slots:
        if chain and chain[-1].states.stop != slot.states.start:
            yield chain
            chain = []
        chain.append(slot)
    if chain:
        yield chain


def _unbroken_pitch(states: StateSequence) -> Gaussians:
    pitch = states.streams["pitch"]
    return replace(pitch, mean=fill_gaps(pitch.mean, states.voiced))


def _synthetic(states: StateSequence, durations: Tensor, model: TrainedModel) -> Features:
    """What the models alone would say, with the pitch bridged across unvoiced states."""
    parts = {"pitch": _unbroken_pitch(states)}
    parts |= {name: states.streams[name] for name in ("energy", "spectrum")}
    state = torch.arange(len(states)).repeat_interleave(durations)
    means = {k: mlpg(g.mean[None, state], g.variance[None, state])[0] for k, g in parts.items()}
    streams = {name: model.scales[name].restore(rows) for name, rows in means.items()}
    return Features(streams, states.voiced[state])
