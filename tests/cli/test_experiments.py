"""Every `experiment` with every generator, selector and post-filter."""

from dataclasses import replace
from functools import cache
from importlib.resources import files

import pytest

from hybridtts import HybridTTSError, Voice
from hybridtts.cli.config import compose_config, to_settings
from hybridtts.cli.sweeps.jobs import swept_values
from hybridtts.evaluation import practice_corpus


def options(group):
    names = (file.name for file in (files("hybridtts.configs") / group).iterdir())
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


GROUPS = ("generation", "selection", "postfilter")
METHODS = [f"{group}={name}" for group in GROUPS for name in options(group)]
PAPERS = ("cabral", "demiroglu", "hamza", "sorin", "tiomkin")

# A sweep refuses a method that lacks the key it sweeps.
NO_RATIO = {f"selection={name}": "selection.ratio" for name in ("none", "suffix", "units")}
NO_LAMBDA0 = {
    f"generation={name}": "generation.lambda0"
    for name in ("em", "gv", "lifter", "mlpg", "norm", "transform")
}
MISSING_KEYS = {
    "inventory": NO_RATIO,
    "ratio": NO_RATIO,
    "lambda0": NO_LAMBDA0,
    "theta": NO_LAMBDA0,
}

# A paper's voice refuses a method that needs what the paper does without.
NO_CEPSTRUM = dict.fromkeys(("generation=lifter", "postfilter=lifter"), "analysis.basis=mcep")
REFUSED_BY_VOICE = {
    "cabral": {"selection=units": "needs natural units"},
    "demiroglu": NO_CEPSTRUM,
    "tiomkin": NO_CEPSTRUM,
}


@cache
def settings(*overrides):
    return to_settings(compose_config(overrides))


def last_job(experiment):
    """The overrides of the last job that an experiment sweeps; none for a paper."""
    swept = compose_config([f"experiment={experiment}"], with_hydra=True).hydra.sweeper.params
    choices = swept_values([f"{key}={values}" for key, values in (swept or {}).items()])
    return {key: values[-1] for key, values in choices.items()}


@pytest.mark.parametrize("experiment", options("experiment"))
def test_an_experiment_composes_with_every_method_or_names_the_missing_key(experiment):
    job = last_job(experiment)
    for method in METHODS:
        group = method.partition("=")[0]
        overrides = f"experiment={experiment}", *(job | {group: method}).values()
        if key := MISSING_KEYS.get(experiment, {}).get(method):
            with pytest.raises(HybridTTSError, match=f"{key} is not a setting"):
                settings(*overrides)
        else:
            chosen, alone = (getattr(settings(*given), group) for given in (overrides, [method]))
            assert type(chosen) is type(alone), method


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_leaves_a_named_post_filter_its_strength(paper):
    assert settings(f"experiment={paper}").postfilter.modulation == 0
    for method in (f"postfilter={name}" for name in options("postfilter")):
        expected = replace(settings(method).postfilter, keep_power=paper == "sorin")
        assert settings(f"experiment={paper}", method).postfilter == expected


def test_the_thesis_calibrates_its_descent_unless_told_otherwise():
    thesis = "experiment=tiomkin"
    assert settings(thesis).generation == settings().generation
    assert settings(thesis, "generation=gv").generation.step == 0.1
    assert settings(thesis, "generation.lambda0=-5").generation.lambda0 == -5


def test_hamzas_search_reaches_every_selector_that_searches():
    for name in ("units", "hybrid", "multiform", "thesis"):
        search = settings("experiment=hamza", f"selection={name}").selection
        weighting = "prosody" if name == "units" else "trained"
        assert (search.unit, search.weighting) == ("phone", weighting)
        assert search.context == ("hard" if name == "thesis" else "likelihood")
    assert settings("experiment=hamza", "selection.unit=word").selection.unit == "word"


def test_a_users_methods_and_experiments_compose_with_the_papers(tmp_path, monkeypatch):
    for name, text in {
        "bare_method.py": "class Bare: ...",
        "generation/bare.yaml": "_target_: bare_method.Bare",
        "selection/bare.yaml": "_target_: bare_method.Bare",
        "experiment/mine.yaml": "# @package _global_\ndefaults: [tiomkin]\nseed: 3",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    for paper in PAPERS:
        overrides = f"experiment={paper}", "generation=bare", "selection=bare"
        mine = to_settings(compose_config(overrides, tmp_path))
        assert type(mine.generation).__name__ == type(mine.selection).__name__ == "Bare"
    derived = to_settings(compose_config(["experiment=mine"], tmp_path))
    assert derived == settings("experiment=tiomkin", "seed=3")


@pytest.mark.parametrize(
    "paper",
    [name if name == "tiomkin" else pytest.param(name, marks=pytest.mark.slow) for name in PAPERS],
)
def test_a_papers_voice_speaks_with_every_method_or_says_why_not(paper):
    experiment = f"experiment={paper}"
    recipe = settings(experiment, "model.rounds=1", "model.passes=1").recipe
    voice = Voice.build(practice_corpus(6), recipe)
    for method in METHODS:
        synthesis = settings(experiment, method).synthesis
        if cause := REFUSED_BY_VOICE.get(paper, {}).get(method):
            with pytest.raises(HybridTTSError, match=cause):
                voice.say("The boats sailed.", synthesis)
        else:
            speech = voice.say("The boats sailed.", synthesis)
            assert 0.5 < speech.seconds < 3, method
            assert 0.003 < speech.waveform.std() < 0.4, method
