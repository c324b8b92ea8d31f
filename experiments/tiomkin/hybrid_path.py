"""Chapter 6: discontinuities in unit selection, and the hybrid path."""

from dataclasses import replace
from functools import partial
from statistics import fmean
from timeit import timeit

from experiments.drawing import as_rows, lines
from experiments.registry import Result, figure
from experiments.study import Measured, Study
from experiments.tiomkin.setting import HYBRID, RECIPE, UNITS, Specimen
from hybridtts.evaluation import segment_measures
from hybridtts.reporting import draw_curves, legend_below, panels
from hybridtts.selection import Hybrid, Units
from hybridtts.voice import Mlpg, Recipe, Synthesis

_CANDIDATES = (1, 3, 10, 32, 100, 224)
_MDL_FACTORS = (0.5, 1.0, 4.0)
_TRANSITIONS = "transitions between two stages"
_FRAME_WISE_HYBRID = replace(HYBRID, generation=Mlpg())


@figure("tiomkin-6.1")
def discontinuities(study: Study) -> Result:
    """Unit selection's joins against the transitions it may try."""
    measured = _searches(study, RECIPE)
    curves = {
        "not neighbours in the corpus (§6.2.1)": _percent(measured, "non_neighbour_rate"),
        "a larger jump than natural speech's": _percent(measured, "join_discontinuity_rate"),
    }
    drawn = lines(_TRANSITIONS, _transitions(study), "% of joins", curves, xscale="log", marker="o")
    return replace(drawn, by_sentence=measured)


@figure("tiomkin-6.2")
def search_time(study: Study) -> Result:
    """Unit selection's time against the transitions it may try."""
    voice, states = study.voice(RECIPE), [item.states for item in study.references(RECIPE)]

    def select(candidates: float, sentences: int | None = None) -> None:
        voice.lay_out(voice.plan(states[:sentences], _units(candidates)))

    select(1, sentences=1)  # indexes the inventory
    searches = (partial(select, candidates) for candidates in study.grid(_CANDIDATES))
    curves = {"search": [1000 * timeit(search, number=1) / len(states) for search in searches]}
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
        curves[f"{leaves} leaves"] = _percent(_searches(study, recipe), "non_neighbour_rate")
    return lines(_TRANSITIONS, _transitions(study), "% of joins", curves, xscale="log", marker="o")


@figure("tiomkin-6.5")
def ratio_against_epsilon(study: Study) -> Result:
    """The share of model segments against ε, for the thesis's path and the priced one."""
    source = study.voice(RECIPE).unit_source(HYBRID)
    plot, (axes,) = panels()
    rows = []
    for name, selector in (("the thesis's path", HYBRID.selection), ("priced path", Hybrid())):
        assert isinstance(selector, Hybrid)
        curve = selector.curve(source)
        draw_curves(axes, curve.epsilons, {name: curve.shares}, marker=".")
        rows += as_rows({"epsilon_db": curve.epsilons, "model_share": curve.shares}, path=name)
    axes.set(xlabel="ε (dB)", ylabel="share of model segments", xlim=(-0.3, 14))
    legend_below(plot, axes)
    assert isinstance(HYBRID.selection, Hybrid)
    selectors = {f"ε = {e:g} dB": replace(HYBRID.selection, epsilon=e) for e in (0.0, 6.0)}
    systems = {name: replace(_FRAME_WISE_HYBRID, selection=own) for name, own in selectors.items()}
    return Result(plot, rows, {name: _joins(study, RECIPE, own) for name, own in systems.items()})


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


def _percent(measured: dict[str, Measured], measure: str) -> list[float]:
    return [100 * fmean(row[measure] for row in rows) for rows in measured.values()]
