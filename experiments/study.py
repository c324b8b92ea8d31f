"""What the figures share: a corpus, the voices built from it, and their scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from statistics import mode
from unicodedata import normalize

import numpy as np
from tqdm import tqdm

from hybridtts import HybridTTSError
from hybridtts.alignment import Reference
from hybridtts.cli import Settings, parse_settings
from hybridtts.corpus import Utterance, audio_info, read_audio, read_corpus
from hybridtts.evaluation import HeldOut, judged_by, segment_measures
from hybridtts.vocoders import Analysis, Layout, speaker_range
from hybridtts.voice import Plan, Recipe, Speech, Synthesis, Voice, shared_voice

# A verdict needs this many sentences, so the papers' voices leave as many recordings out.
SENTENCES = 100
_QUICK_SENTENCES = 1
_PITCH_RANGE_RECORDINGS = 40

# One system's measures, a row a sentence.
Measured = list[dict[str, float]]


def paper(name: str, *overrides: str) -> Settings:
    """A paper's `experiment`."""
    given = [f"experiment={name}", f"corpus.test_count={SENTENCES}", *overrides]
    return parse_settings(given)


def read_text(path: Path) -> str:
    """A UTF-8 file's text, with composed accents."""
    try:
        return normalize("NFC", path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeError) as error:
        raise HybridTTSError(f"{path}: cannot read as UTF-8 text: {error}") from error


def read_sentences(path: Path) -> list[str]:
    """The lines that have words."""
    lines = [line for line in read_text(path).splitlines() if any(map(str.isalnum, line))]
    if not lines:
        raise HybridTTSError(f"{path}: holds no text to say")
    return lines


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
    """

    corpus: Path
    language: str = "en-us"
    scoring_sentences: Sequence[str] = ()
    data: Path | None = None
    quick: bool = False
    recognisers: Sequence[str] = ("wer",)
    male_corpus: Path | None = None
    _voices: dict[Recipe, Voice] = field(default_factory=dict)
    _held_out: dict[Recipe, HeldOut] = field(default_factory=dict)

    @property
    def speaker(self) -> str:
        return self.corpus.name.removeprefix("arctic_")

    @cached_property
    def man(self) -> "Study":
        if self.male_corpus is None:
            return self
        return replace(self, corpus=self.male_corpus, male_corpus=None, _voices={}, _held_out={})

    @property
    def speakers(self) -> dict[str, "Study"]:
        return {study.speaker: study for study in (self, self.man)}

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
            path = shared_voice(self.corpus, replace(recipe, language=self.language, start=start))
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

    def score(self, voice: Voice, settings: Synthesis, sentences: Sequence[str] = ()) -> Measured:
        sentences = (sentences or self.sentences)[: self._count]
        return self.judged(list(voice.say_each(sentences, settings)), sentences)

    def judged(self, spoken: Iterable[Speech], texts: Sequence[str]) -> Measured:
        """Every judge's score, and the shares of model segments and of rough joins."""
        judges = ["naturalness", *(self.recognisers if self.is_english else ())]
        shown = tqdm(texts, "Scoring", disable=None, leave=False, delay=0.5)
        return [
            judged_by(judges, item.waveform, item.sample_rate, text) | segment_measures(item)
            for item, text in zip(spoken, shown, strict=True)
        ]

    @property
    def _count(self) -> int | None:
        return _QUICK_SENTENCES if self.quick else None
