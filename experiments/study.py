"""What the figures share: a corpus, the voices built from it, and their scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hybridtts.alignment import Reference
from hybridtts.alignment.analysis import choose_layout
from hybridtts.cli.config import compose_config, to_settings
from hybridtts.cli.schema import Settings
from hybridtts.corpus import Utterance, read_audio, read_corpus
from hybridtts.evaluation import HeldOut
from hybridtts.evaluation.harness import segment_measures
from hybridtts.evaluation.judging import judged_by
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.runtime.parallel import progress
from hybridtts.runtime.textfile import read_lines
from hybridtts.vocoders import Analysis, Layout
from hybridtts.voice import Plan, Recipe, Speech, Synthesis, Voice
from hybridtts.voice.shared import shared_voice

# A verdict needs this many sentences, so the papers' voices leave as many recordings out.
SENTENCES = 100
_QUICK_SENTENCES = 1
_TUNING_SENTENCES = 40

# One system's measures, a row a sentence.
Measured = list[dict[str, float]]


def paper(name: str, *overrides: str) -> Settings:
    """A paper's `experiment`."""
    given = [f"experiment={name}", f"corpus.test_count={SENTENCES}", *overrides]
    return to_settings(compose_config(given))


def timed_plans(voice: Voice, references: Sequence[Reference], settings: Synthesis) -> list[Plan]:
    """Plans for the recordings' phones, with the recordings' durations."""
    durations = [item.durations for item in references]
    return voice.plan([item.states for item in references], settings, durations=durations)


@dataclass
class Study:
    """A corpus under study.

    Attributes:
        scoring_sentences: what reported scores are taken on; by default the test split's text.
        data: the folder of further recordings that some figures need, if there is one.
        quick: a few sentences and coarse grids, to check that everything runs.
        recognisers: the word error rates to measure, in English.
    """

    corpus: Path
    language: str = "en-us"
    scoring_sentences: Sequence[str] = ()
    data: Path | None = None
    quick: bool = False
    recognisers: Sequence[str] = ("wer",)
    _voices: dict[Recipe, Voice] = field(default_factory=dict)
    _held_out: dict[Recipe, HeldOut] = field(default_factory=dict)

    def voice(self, recipe: Recipe | None = None) -> Voice:
        """Built once and kept in the cache, where `hybridtts run` finds it too."""
        recipe = recipe or Recipe()
        if recipe not in self._voices:
            path = shared_voice(self.corpus, replace(recipe, language=self.language))
            self._voices[recipe] = Voice.load(path)
        return self._voices[recipe]

    def held_out(self, recipe: Recipe | None = None) -> HeldOut:
        recipe = recipe or Recipe()
        if recipe not in self._held_out:
            self._held_out[recipe] = HeldOut.of(self.voice(recipe), self.corpus)
        return self._held_out[recipe]

    def references(self, recipe: Recipe | None = None) -> list[Reference]:
        """The test recordings, aligned."""
        return self.held_out(recipe).references[: self._count]

    @cached_property
    def test_split(self) -> Sequence[Utterance]:
        return read_corpus(self.corpus).split(SENTENCES)[1][: self._count]

    @cached_property
    def recordings(self) -> tuple[list[np.ndarray], Layout]:
        """The test split's audio, and a layout that suits it, for figures that need no voice."""
        layout = choose_layout([item.audio for item in self.test_split], Analysis(), None)
        audio = (read_audio(item.audio, layout.sample_rate) for item in self.test_split)
        return [item.samples for item in audio], layout

    @property
    def is_english(self) -> bool:
        return self.language.startswith("en")

    @property
    def sentences(self) -> Sequence[str]:
        """For the scores that are reported. Russian has model-written ones, being short of text."""
        texts = self.scoring_sentences
        if not texts and self.language == "ru":
            texts = list(read_lines(Path(__file__).with_name("russian.txt")).values())
        return (texts or [item.text for item in self.test_split])[: self._count]

    @property
    def tuning_sentences(self) -> Sequence[str]:
        """For choosing settings. In English they are apart from the reported sentences."""
        if not self.is_english:
            return self.sentences
        return practice_sentences()[: self._count or _TUNING_SENTENCES]

    def grid(self, values: Sequence[float]) -> list[float]:
        """The values to sweep: in quick mode, the first and the last."""
        return [values[0], values[-1]] if self.quick else list(values)

    def score(self, voice: Voice, settings: Synthesis, sentences: Sequence[str] = ()) -> Measured:
        sentences = (sentences or self.sentences)[: self._count]
        return self.judged(list(voice.say_each(sentences, settings)), sentences)

    def judged(self, spoken: Iterable[Speech], texts: Sequence[str]) -> Measured:
        """Every judge's score, and the shares of model segments and of rough joins."""
        judges = ["predicted_mos", *(self.recognisers if self.is_english else ())]
        return [
            judged_by(judges, item.waveform, item.sample_rate, text) | segment_measures(item)
            for item, text in zip(spoken, progress(texts, "Scoring"), strict=True)
        ]

    @property
    def _count(self) -> int | None:
        return _QUICK_SENTENCES if self.quick else None
