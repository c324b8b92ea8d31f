"""The default voice beside its own model, its recordings and its peers."""

from collections.abc import Sequence
from dataclasses import replace

from experiments.comparisons import side_by_side
from experiments.corpora import in_a_room
from experiments.peers import peer_speech
from experiments.registry import figure
from experiments.scores import SENTENCES, Scores
from experiments.study import Study
from hybridtts.cli import parse_settings
from hybridtts.evaluation import similarity
from hybridtts.voice import CorpusSettings, Recipe, Voice, shared_voice

_SYSTEMS = ("selection=none", "defaults")
_MIXES = ("selection.ratio=0.5", "selection=units")
_SPEAKER_RECORDINGS, _RATE = 15, 16_000
_CHART = side_by_side("panel", "similarity", "wer")


@figure("headline-slt", _CHART)
def woman(study: Study) -> Scores:
    """The default voice of slt."""
    return _voice(study.on_data("arctic_slt"), Recipe(), _SYSTEMS + _MIXES)


@figure("headline-bdl", _CHART)
def man(study: Study) -> Scores:
    """The default voice of bdl."""
    return _voice(study.on_data("arctic_bdl"), Recipe())


@figure("headline-slt-no-starter", _CHART)
def woman_from_nothing(study: Study) -> Scores:
    """slt with `start=null`, so that it has learnt from her recordings alone."""
    return _voice(study.on_data("arctic_slt"), Recipe(start=None))


@figure("headline-bdl-no-starter", _CHART)
def man_from_nothing(study: Study) -> Scores:
    """bdl with `start=null`."""
    return _voice(study.on_data("arctic_bdl"), Recipe(start=None))


@figure("headline-bdl-100", _CHART)
def five_minutes(study: Study) -> Scores:
    """The default voice of bdl's first 100 utterances."""
    return _voice(study.on_data("arctic_bdl", SENTENCES).shortened(100), Recipe())


@figure("headline-kathleen", _CHART)
def at_home(study: Study) -> Scores:
    """The default voice of Kathleen, who read at a USB microphone."""
    corpus = CorpusSettings(test_count=20)
    return _voice(study.on_data("kathleen", SENTENCES), Recipe(corpus=corpus))


@figure("headline-bdl-room", _CHART)
def noisy_room(study: Study) -> Scores:
    """The default voice of bdl's first 300 utterances, in a synthetic room."""
    return _voice(study.on_data("arctic_bdl", SENTENCES).shortened(300, in_a_room), Recipe())


@figure("headline-russian", _CHART)
def russian(study: Study) -> Scores:
    """A voice of the first 130 utterances of festvox-ru, with `start=starter`."""
    return _voice(
        study.on_data("festvox-ru", language="ru").shortened(130), Recipe(start="starter")
    )


@figure("headline-piper")
def piper(study: Study) -> Scores:
    """Piper's LJSpeech voice, which is downloaded."""
    return _peers(study, "Piper")


@figure("headline-peers")
def peers(study: Study) -> Scores:
    """Festival's and Flite's voices of slt."""
    return _peers(study, "Festival", "Flite")


def _voice(study: Study, recipe: Recipe, systems: Sequence[str] = _SYSTEMS) -> Scores:
    # First, so that a missing judge is found before the build.
    count = recipe.corpus.test_count
    scores = {"recordings": study.heard(study.default_recordings(_RATE, count), _RATE)}
    voice = Voice.load(shared_voice(study.corpus, replace(recipe, language=study.language)))
    rate = voice.layout.sample_rate
    recordings = study.default_recordings(rate, count)
    for system in systems:
        settings = parse_settings([] if system == "defaults" else [system]).synthesis
        scores[system] = heard = study.score(voice, settings)
        shares = similarity(heard.waveforms, recordings[:_SPEAKER_RECORDINGS], rate)
        for row, share in zip(heard, shares, strict=True):
            row["similarity"] = share
    return scores


def _peers(study: Study, *names: str) -> Scores:
    study, scores = study.on_data("arctic_slt"), {}
    for name in names:
        audio = peer_speech(name, study.sentences)
        scores[name] = study.heard(
            [own.samples for own in audio], audio[0].sample_rate, study.sentences
        )
    return scores
