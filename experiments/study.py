"""What the figures share: a corpus, the voices built from it, and their scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from statistics import mode

import numpy as np

from experiments.audio import Heard
from experiments.corpora import Change, first_utterances
from experiments.harvard import harvard_sentences
from experiments.scores import SENTENCES
from experiments.texts import read_sentences
from hybridtts import HybridTTSError
from hybridtts.alignment import Reference
from hybridtts.cli import Settings, parse_settings
from hybridtts.corpus import Utterance, audio_info, read_audio, read_corpus
from hybridtts.evaluation import HeldOut, each_judged_by, segment_measures
from hybridtts.vocoders import Analysis, Layout, speaker_range
from hybridtts.voice import CorpusSettings, Plan, Recipe, Speech, Synthesis, Voice, shared_voice

_QUICK_SENTENCES = 1
_PITCH_RANGE_RECORDINGS = 40


def paper(name: str, *overrides: str) -> Settings:
    """A paper's `experiment`."""
    given = [f"experiment={name}", f"corpus.test_count={SENTENCES}", *overrides]
    return parse_settings(given)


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
        male_corpus: for the papers that tested a man; by default `corpus` serves for those too.
        learnt_from: voices are built from only this many utterances. The test split stays whole.
    """

    corpus: Path
    language: str = "en-us"
    scoring_sentences: Sequence[str] = ()
    data: Path | None = None
    quick: bool = False
    recognisers: Sequence[str] = ("wer",)
    male_corpus: Path | None = None
    learnt_from: int | None = None
    _voices: dict[Recipe, Voice] = field(default_factory=dict, init=False)
    _held_out: dict[Recipe, list[Reference]] = field(default_factory=dict, init=False)

    @property
    def speaker(self) -> str:
        return self.corpus.name.removeprefix("arctic_")

    @cached_property
    def man(self) -> "Study":
        if self.male_corpus is None:
            return self
        return replace(self, corpus=self.male_corpus, male_corpus=None)

    @property
    def speakers(self) -> dict[str, "Study"]:
        return {study.speaker: study for study in (self, self.man)}

    def on_data(self, name: str, sentences: int | None = None, language: str = "en-us") -> "Study":
        """Of that corpus in the data's folder, on the manual's sentences. A quick one is itself."""
        if self.quick:
            return self
        corpus = Path(self.data or "HYBRIDTTS_DATA", name)
        if not corpus.is_dir():
            raise HybridTTSError(f"{corpus}: no such folder; docs/data.md says where it comes from")
        texts = harvard_sentences(self.data)[:sentences] if language == "en-us" else ()
        return Study(corpus, language, texts, self.data, recognisers=self.recognisers)

    def shortened(self, count: int, change: Change | None = None) -> "Study":
        """Of the corpus's first utterances, each with a `change` to its audio."""
        return replace(self, corpus=first_utterances(self.corpus, count, change), male_corpus=None)

    @cached_property
    def default_voice(self) -> Voice:
        """As a user builds it. Its starter has heard slt, so it speaks only unrecorded text."""
        return Voice.load(shared_voice(self.corpus, Recipe(language=self.language)))

    def voice(self, recipe: Recipe | None = None) -> Voice:
        """Built once and kept in the cache, where `hybridtts run` finds it too."""
        recipe = recipe or Recipe()
        if recipe not in self._voices:
            # The starter voice has heard slt, and most of what is held out here.
            start = recipe.start if self.quick else None
            count = self.learnt_from
            corpus = first_utterances(self.corpus, count) if count else self.corpus
            path = shared_voice(corpus, replace(recipe, language=self.language, start=start))
            self._voices[recipe] = Voice.load(path)
        return self._voices[recipe]

    def held_out(self, recipe: Recipe | None = None) -> list[Reference]:
        """All the test recordings, aligned."""
        recipe = recipe or Recipe()
        if recipe not in self._held_out:
            voice = self.voice(recipe)
            self._held_out[recipe] = (
                voice.align(self.test_split)
                if self.learnt_from
                else HeldOut.of(voice, self.corpus).references
            )
        return self._held_out[recipe]

    def references(self, recipe: Recipe | None = None) -> list[Reference]:
        """Those, or a quick study's few."""
        return self.held_out(recipe)[: self._count]

    @cached_property
    def test_split(self) -> Sequence[Utterance]:
        return read_corpus(self.corpus).split(SENTENCES)[1][: self._count]

    @cached_property
    def recordings(self) -> tuple[list[np.ndarray], Layout]:
        """The test split's audio, and a layout that suits it, for figures that need no voice."""
        recorded_rate = mode(audio_info(item.audio).sample_rate for item in self.test_split)
        rate = Analysis().layout(recorded_rate).sample_rate
        audio = [read_audio(item.audio, rate).samples for item in self.test_split]
        sample = audio[:: len(audio) // _PITCH_RANGE_RECORDINGS + 1]
        return audio, Analysis().layout(rate, speaker_range(sample, rate))

    @property
    def is_english(self) -> bool:
        return self.language.startswith("en")

    @property
    def sentences(self) -> Sequence[str]:
        """For the scores that are reported. Russian has model-written ones, being short of text."""
        texts = self.scoring_sentences
        if not texts and self.language == "ru":
            texts = read_sentences(Path(__file__).with_name("russian.txt"))
        return (texts or [item.text for item in self.test_split])[: self._count]

    def grid(self, values: Sequence[float]) -> list[float]:
        """The values to sweep: in quick mode, the first and the last."""
        return [values[0], values[-1]] if self.quick else list(values)

    def score(self, voice: Voice, settings: Synthesis, sentences: Sequence[str] = ()) -> Heard:
        sentences = (sentences or self.sentences)[: self._count]
        return self.judged(voice.say_each(sentences, settings), sentences)

    def judged(self, spoken: Iterable[Speech], texts: Sequence[str]) -> Heard:
        """Every judge's score, and the shares of model segments and of rough joins."""
        spoken = list(spoken)
        rows = self.heard([item.waveform for item in spoken], spoken[0].sample_rate, texts)
        for row, item in zip(rows, spoken, strict=True):
            row |= segment_measures(item)
        return rows

    def heard(self, waveforms: list[np.ndarray], rate: int, texts: Sequence[str] = ()) -> Heard:
        """Every judge's score. With English texts, the recognisers are among them."""
        texts = texts if self.is_english else ()
        rows = each_judged_by(["panel", *self.recognisers], waveforms, rate, texts)
        return Heard(rows, waveforms, rate, texts)

    def default_recordings(
        self, rate: int, test_count: int = CorpusSettings.test_count
    ) -> list[np.ndarray]:
        """Those that the default voice was built without."""
        test = read_corpus(self.corpus).split(test_count)[1][: self._count]
        return [read_audio(item.audio, rate).samples for item in test]

    @property
    def _count(self) -> int | None:
        return _QUICK_SENTENCES if self.quick else None
