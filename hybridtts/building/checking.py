"""A build's reading of its input, without the analysis or the training."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from hybridtts.alignment.forced import fitted_labels
from hybridtts.building.inputs import read_inputs
from hybridtts.building.recipe import Recipe
from hybridtts.corpus import Corpus, Utterance, read_audio
from hybridtts.corpus.recordings import Findings, commonest_rate
from hybridtts.dsp.pitch_range import range_and_creak
from hybridtts.errors import require
from hybridtts.runtime.parallel import thread_map
from hybridtts.text import HedQuestions, Script
from hybridtts.vocoders import Layout
from hybridtts.vocoders.pitched import speaker_layout

_LEVEL_WINDOW_S = 0.025
_PITCH_RECORDINGS, _MUCH_CREAK = 20, 0.05


@dataclass(frozen=True)
class CorpusCheck:
    """What a build would make of a corpus. It may still leave out what has no voiced speech.

    Attributes:
        training, test: the seconds of each usable utterance.
        findings: `skipped` says why each other utterance is left out. `notes` are on single
            utterances, and `remarks` on the whole corpus.
        sample_rate: the voice's, or `None` if no recording can be read.
    """

    corpus: Corpus
    training: dict[Utterance, float]
    test: dict[Utterance, float]
    findings: Findings
    sample_rate: int | None


@dataclass(frozen=True, eq=False)
class _Heard:
    utterance: Utterance
    seconds: float
    level_db: np.ndarray


def check_corpus(path: str | os.PathLike[str], recipe: Recipe | None = None) -> CorpusCheck:
    """Read a corpus as a build with this `recipe` would, without analysing or training."""
    recipe = recipe or Recipe()
    recipe.vocoder.check_installed()
    inputs = read_inputs(path, recipe)
    corpus, findings = inputs.corpus, inputs.findings
    readable = [*inputs.training, *inputs.test]
    if not readable:
        return CorpusCheck(corpus, {}, {}, findings, None)
    layout = recipe.analysis.layout(commonest_rate([item.audio for item in readable]))
    listen = partial(_listen, layout=layout, channel=recipe.corpus.channel, findings=findings)
    results = thread_map(lambda u: findings.attempt(u.name, partial(listen, u)), readable, "Audio")
    heard = [item for item in results if item]
    if recipe.corpus.labels:
        heard = _check_labels(heard, recipe, inputs.questions, findings)
    training = {item.utterance: item.seconds for item in heard}
    _check_pitch(list(training), recipe, layout.sample_rate, findings)
    test = {item: training.pop(item) for item in inputs.test if item in training}
    return CorpusCheck(corpus, training, test, findings, layout.sample_rate)


def _listen(
    utterance: Utterance, layout: Layout, channel: int | None, findings: Findings
) -> _Heard:
    audio = read_audio(utterance.audio, layout.sample_rate, channel)
    require(audio.samples.std() > 1e-9, f"{utterance.audio}: holds only digital silence")
    for note in audio.notes:
        findings.note(utterance.name, note)
    samples, reach = len(audio.samples), round(_LEVEL_WINDOW_S * layout.sample_rate / 2)
    centres = (layout.frame_times(samples).numpy() * layout.sample_rate).astype(int)
    energy = np.pad(np.square(audio.samples).cumsum(), reach + 1, "edge")
    power = energy[centres + 2 * reach] - energy[centres]
    return _Heard(utterance, samples / layout.sample_rate, 10 * np.log10(power + 1e-12))


def _check_pitch(
    utterances: Sequence[Utterance], recipe: Recipe, rate: int, findings: Findings
) -> None:
    """Say so if much of the speech is creak, and refuse as a build would if too much is."""
    files = [item.audio for item in utterances[:: len(utterances) // _PITCH_RECORDINGS + 1]]
    recordings = [read_audio(file, rate, recipe.corpus.channel).samples for file in files]
    if (share := range_and_creak(recordings, rate)[1]) > _MUCH_CREAK:
        speaker_layout(recordings, rate, recipe.analysis, files[0].parent)
        findings.remarks.append(f"{share:.0%} of the voice is creak, and is taken as unvoiced.")


def _check_labels(
    heard: Sequence[_Heard], recipe: Recipe, questions: HedQuestions | None, findings: Findings
) -> list[_Heard]:
    folder, shift_s = Path(recipe.corpus.labels or ""), recipe.analysis.frame_shift_ms / 1000

    def fit(item: _Heard) -> list[str]:
        name, states = item.utterance.name, recipe.model.states
        labels, _ = fitted_labels(name, item.level_db, recipe.corpus, shift_s, states)
        return [label.name for label in labels]

    faults = Findings()
    fitted = {
        item: names
        for item in heard
        if (names := faults.attempt(item.utterance.name, partial(fit, item)))
    }
    if heard:
        faults.require_some(list(fitted), folder)
    if questions and fitted:
        questions.answer(Script.from_labels(next(iter(fitted.values()))))
    if not recipe.reads_text:
        findings.skipped |= faults.skipped
        return list(fitted)
    for name, why in faults.skipped.items():
        findings.note(name, f"aligned by its text; {why}")
    return list(heard)
