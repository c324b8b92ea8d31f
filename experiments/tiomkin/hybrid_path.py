"""Chapter 6: discontinuities in unit selection, and the hybrid path."""

import time
from dataclasses import replace

import torch

from experiments.drawing import as_rows, lines
from experiments.registry import Result, figure
from experiments.study import Study
from experiments.tiomkin.setting import HYBRID, RECIPE, Specimen
from hybridtts.reporting import plots
from hybridtts.selection import Hybrid, Units
from hybridtts.voice import Mlpg, Recipe
from hybridtts.voice.voice import synthesiser_of

_CANDIDATES = (1, 3, 10, 32, 100, 224)
_MDL_FACTORS = (0.5, 1.0, 4.0)
_TRANSITIONS = "transitions between two stages"
_FRAME_WISE_HYBRID = replace(HYBRID, generation=Mlpg())


@figure("tiomkin-6.1")
def discontinuities(study: Study) -> Result:
    """Unit selection's joins against the transitions it may try."""
    broken, audible, _ = zip(*_searches(study, RECIPE), strict=True)
    curves = {
        "not neighbours in the corpus": broken,
        "a larger jump than natural speech's": audible,
    }
    return lines(
        _TRANSITIONS, _transitions(study), "% of segments", curves, xscale="log", marker="o"
    )


@figure("tiomkin-6.2")
def search_time(study: Study) -> Result:
    """Unit selection's time against the transitions it may try."""
    curves = {"search": [milliseconds for _, _, milliseconds in _searches(study, RECIPE)]}
    return lines(
        _TRANSITIONS, _transitions(study), "ms a sentence", curves, xscale="log", marker="o"
    )


@figure("tiomkin-6.3")
def discontinuities_by_leaves(study: Study) -> Result:
    """Joins of units that were not neighbours, for trees of several sizes."""
    curves = {}
    for factor in [RECIPE.model.mdl_factor] if study.quick else _MDL_FACTORS:
        recipe = replace(RECIPE, model=replace(RECIPE.model, mdl_factor=factor))
        leaves = study.voice(recipe).info()["leaves"]["spectrum"]
        curves[f"{leaves} leaves"] = [broken for broken, _, _ in _searches(study, recipe)]
    return lines(
        _TRANSITIONS, _transitions(study), "% of segments", curves, xscale="log", marker="o"
    )


@figure("tiomkin-6.5")
def ratio_against_epsilon(study: Study) -> Result:
    """The share of model segments against ε, for the thesis's path and the priced one."""
    source = synthesiser_of(study.voice(RECIPE)).source
    plot, (axes,) = plots.panels()
    rows = []
    for name, selector in (("the thesis's path", HYBRID.selection), ("priced path", Hybrid())):
        assert isinstance(selector, Hybrid)
        curve = selector.curve(source)
        plots.draw_curves(axes, curve.epsilons, {name: curve.shares}, marker=".")
        rows += as_rows({"epsilon_db": curve.epsilons, "model_share": curve.shares}, path=name)
    axes.set(xlabel="ε (dB)", ylabel="share of model segments", xlim=(-0.3, 14))
    plots.legend_below(plot, axes)
    return Result(plot, rows)


@figure("tiomkin-6.6")
def constrained(study: Study) -> Result:
    """A boundary-constrained hybrid trajectory beside the natural one."""
    return Specimen.of(study).trajectories({"hybrid": _FRAME_WISE_HYBRID}, zoom=False)


@figure("tiomkin-6.7")
def constrained_zoom(study: Study) -> Result:
    """The same, close up."""
    return Specimen.of(study).trajectories({"hybrid": _FRAME_WISE_HYBRID}, whole=False)


@figure("tiomkin-6.8")
def both_hybrids(study: Study) -> Result:
    """Hybrid trajectories with frame-wise and with segment-wise model segments."""
    systems = {"hybrid, frame-wise": _FRAME_WISE_HYBRID, "hybrid, segment-wise": HYBRID}
    return Specimen.of(study).trajectories(systems)


def _transitions(study: Study) -> list[float]:
    return [candidates**2 for candidates in study.grid(_CANDIDATES)]


def _searches(study: Study, recipe: Recipe) -> list[tuple[float, float, float]]:
    """For each number of candidates: % of broken joins, % of discontinuities, and milliseconds."""
    synthesiser = synthesiser_of(study.voice(recipe))
    states = [item.states for item in study.references(recipe)]
    synthesiser.select(states[:1], replace(HYBRID, selection=Units()))  # indexes the inventory
    results = []
    for candidates in study.grid(_CANDIDATES):
        settings = replace(HYBRID, selection=Units(candidates=int(candidates), context="hard"))
        started = time.perf_counter()
        timelines = synthesiser.select(states, settings)
        milliseconds = 1000 * (time.perf_counter() - started) / len(states)
        generated = zip(timelines, synthesiser.generate(timelines, settings), strict=True)
        abrupt = [item.discontinuity for pair in generated for item in synthesiser.segments(*pair)]
        broken = torch.cat([line.joins("spectrum") for line in timelines]).float().mean()
        results.append((100 * float(broken), 100 * sum(abrupt) / len(abrupt), milliseconds))
    return results
