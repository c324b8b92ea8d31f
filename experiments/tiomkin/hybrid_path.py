"""Chapter 6: discontinuities in unit selection, and the hybrid path."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from statistics import fmean
from timeit import timeit

import numpy as np
import torch
from torch import Tensor

from experiments.charts import Chart, Curve, Panel, curves, lines
from experiments.comparisons import mean_curve, side_by_side
from experiments.registry import figure
from experiments.scores import Measured, Scores, label_of
from experiments.study import Study, paper
from experiments.tiomkin.setting import HYBRID, RECIPE, UNITS, Specimen
from hybridtts.evaluation import segment_measures
from hybridtts.selection import Hybrid, Units
from hybridtts.synthesis import GeneratorInputs, StreamBatch
from hybridtts.voice import Generator, Mlpg, Recipe, Speech, Synthesis

_CANDIDATES = (1, 3, 10, 32, 100, 224)
_MOST_EPSILON_DB = 14
_MDL_FACTORS = (0.25, 0.5, 2.0)
_TRANSITIONS = "Transitions between two stages"
_FRAME_WISE_HYBRID = replace(HYBRID, generation=Mlpg())
# The thesis's example has 42% from the model.
_EXAMPLE = paper("tiomkin", "selection.ratio=0.42").synthesis
_FRAME_WISE_EXAMPLE = replace(_EXAMPLE, generation=Mlpg())


def _join_rates(searches: Scores) -> Chart:
    names = {"non_neighbour_rate": "non-adjacent units", "join_discontinuity_rate": "jumps"}
    own = [_against_transitions(name, searches, measure) for measure, name in names.items()]
    return Chart([Panel(_TRANSITIONS, "Joins (%)", own, log_x=True)])


@figure("tiomkin-6.1", _join_rates)
def discontinuities(study: Study) -> Scores:
    """Unit selection's joins against the transitions it may try."""
    return _searches(study, RECIPE)


@figure("tiomkin-6.2")
def search_time(study: Study) -> Chart:
    """Unit selection's time against the transitions it may try."""
    voice, states = study.voice(RECIPE), [item.states for item in study.references(RECIPE)]

    def select(candidates: float, sentences: int | None = None) -> None:
        voice.lay_out(voice.plan(states[:sentences], _units(candidates)))

    select(1, sentences=1)  # indexes the inventory
    searches = (partial(select, candidates) for candidates in study.grid(_CANDIDATES))
    times = {"search": [1000 * timeit(search, number=1) / len(states) for search in searches]}
    transitions = [candidates**2 for candidates in study.grid(_CANDIDATES)]
    return lines(_TRANSITIONS, transitions, "Time a sentence (ms)", times, "marked", log_x=True)


@figure("tiomkin-6.3")
def discontinuities_by_leaves(study: Study) -> Chart:
    """Joins of units that were not neighbours, for trees of several sizes."""
    own = []
    for factor in [RECIPE.model.mdl_factor] if study.quick else _MDL_FACTORS:
        recipe = replace(RECIPE, model=replace(RECIPE.model, mdl_factor=factor))
        leaves = study.voice(recipe).info()["leaves"]["spectrum"]
        searches = _searches(study, recipe)
        own.append(_against_transitions(f"{leaves} leaves", searches, "non_neighbour_rate"))
    return Chart([Panel(_TRANSITIONS, str(label_of("non_neighbour_rate")), own, log_x=True)])


@figure("tiomkin-6.5")
def ratio_against_epsilon(study: Study) -> Chart:
    """The share of model segments against ε, for the thesis's path and the priced one."""
    source = study.voice(RECIPE).unit_source(HYBRID)
    own = []
    for name, selector in (("the thesis's path", HYBRID.selection), ("priced path", Hybrid())):
        assert isinstance(selector, Hybrid)
        curve = selector.curve(source)
        epsilons, shares = np.array(curve.epsilons), 100 * np.array(curve.shares)
        shown = epsilons <= _MOST_EPSILON_DB
        own += curves(epsilons[shown], {name: shares[shown]}, "marked")
    return Chart([Panel("ε (dB)", str(label_of("model_share")), own)])


@figure("tiomkin-6.5-shares", side_by_side("model_share"))
def ratio_at_two_epsilons(study: Study) -> Scores:
    """The share that the thesis's path gives the model in the scoring sentences."""
    assert isinstance(HYBRID.selection, Hybrid)
    selectors = {f"ε = {e:g} dB": replace(HYBRID.selection, epsilon=e) for e in (0.0, 6.0)}
    systems = {name: replace(_FRAME_WISE_HYBRID, selection=own) for name, own in selectors.items()}
    return {name: _joins(study, RECIPE, own) for name, own in systems.items()}


@figure("tiomkin-6.6")
def constrained(study: Study) -> Chart:
    """A boundary-constrained hybrid trajectory beside the natural one."""
    return Specimen.of(study).trajectories({"hybrid": _FRAME_WISE_EXAMPLE}, zoom=False)


@figure("tiomkin-6.7")
def constrained_zoom(study: Study) -> Chart:
    """The same, close up."""
    return Specimen.of(study).trajectories({"hybrid": _FRAME_WISE_EXAMPLE}, whole=False)


@figure("tiomkin-6.8")
def both_hybrids(study: Study) -> Chart:
    """Hybrid trajectories with frame-wise and with segment-wise model segments."""
    systems = {"hybrid, frame-wise": _FRAME_WISE_EXAMPLE, "hybrid, segment-wise": _EXAMPLE}
    return Specimen.of(study).trajectories(systems)


@dataclass(frozen=True)
class _Unconstrained:
    """A method that is not told of the natural frames, which the voice then lays over it."""

    method: Generator

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        free = replace(batch, pinned=torch.zeros_like(batch.pinned))
        return self.method.generate(free, guidance)


@figure("tiomkin-boundaries", side_by_side("voiced_join_db", "panel"))
def with_and_without_constraints(study: Study) -> Scores:
    """The hybrid with and without the boundary constraints of §6.4."""
    free = replace(HYBRID, generation=_Unconstrained(HYBRID.generation))
    scores = {}
    for name, settings in {"constrained": HYBRID, "unconstrained": free}.items():
        spoken = list(study.voice(RECIPE).say_each(study.sentences, settings))
        scores[name] = study.judged(spoken, study.sentences)
        for row, speech in zip(scores[name], spoken, strict=True):
            if steps := _voiced_join_steps(speech):
                row["voiced_join_db"] = fmean(steps)
    return scores


def _voiced_join_steps(speech: Speech) -> list[float]:
    """The spectral step in dB wherever a natural and a model segment meet in voiced speech."""
    points = speech.layout.spectral_points(speech.features["spectrum"])
    joins = (b.start for a, b in pairwise(speech.segments) if a.natural != b.natural)
    voiced = (at for at in joins if speech.features.voiced[at - 1 : at + 1].all())
    return [float((points[at] - points[at - 1]).norm()) for at in voiced]


def _against_transitions(name: str, searches: Scores, measure: str) -> Curve:
    transitions = [int(system.split()[0]) ** 2 for system in searches]
    return mean_curve(name, transitions, list(searches.values()), measure)


def _searches(study: Study, recipe: Recipe) -> dict[str, Measured]:
    return {
        f"{count:g} candidates": _joins(study, recipe, _units(count))
        for count in study.grid(_CANDIDATES)
    }


def _units(candidates: float) -> Synthesis:
    assert isinstance(UNITS.selection, Units)
    selection = replace(UNITS.selection, candidates=int(candidates))
    return replace(_FRAME_WISE_HYBRID, selection=selection)


def _joins(study: Study, recipe: Recipe, settings: Synthesis) -> Measured:
    return list(map(segment_measures, study.voice(recipe).say_each(study.sentences, settings)))
