"""What the figures share: a corpus, the voices built from it, and their scores."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hybridtts.alignment.references import Reference
from hybridtts.corpus import Utterance, read_audio, read_corpus
from hybridtts.corpus.recordings import choose_layout
from hybridtts.evaluation import Estimate, HeldOut, evaluate
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.models import TreeModel
from hybridtts.selection import InventorySettings
from hybridtts.vocoders import Analysis, Layout
from hybridtts.voice import PostFilter, Recipe, Synthesis, Voice
from hybridtts.voice.shared import shared_voice

# For the papers that have no `experiment` config: trees, vocoded units and no care for power.
TREES = Recipe(acoustic=TreeModel(), inventory=InventorySettings(waveform=False))
PLAIN = PostFilter(modulation=0, pause_db=-30, keep_power=False)
_QUICK_SENTENCES = 1
_TUNING_SENTENCES = 40


@dataclass
class Study:
    """A corpus under study.

    Attributes:
        scoring_sentences: what reported scores are taken on; by default the test split's text.
        data: the folder of further recordings that some figures need, if there is one.
        quick: a few sentences and coarse grids, to check that everything runs.
    """

    corpus: Path
    language: str = "en-us"
    scoring_sentences: Sequence[str] = ()
    data: Path | None = None
    quick: bool = False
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
        return self.held_out(recipe).references[: _QUICK_SENTENCES if self.quick else None]

    @cached_property
    def test_split(self) -> Sequence[Utterance]:
        return read_corpus(self.corpus).split()[1][: _QUICK_SENTENCES if self.quick else None]

    @cached_property
    def recordings(self) -> tuple[list[np.ndarray], Layout]:
        """The test split's audio, and a layout that suits it, for figures that need no voice."""
        layout = choose_layout([item.audio for item in self.test_split], Analysis(), None)
        audio = (read_audio(item.audio, layout.sample_rate) for item in self.test_split)
        return [item.samples for item in audio], layout

    @property
    def sentences(self) -> Sequence[str]:
        """For the scores that are reported."""
        texts = self.scoring_sentences or [item.text for item in self.test_split]
        return texts[: _QUICK_SENTENCES if self.quick else None]

    @property
    def tuning_sentences(self) -> Sequence[str]:
        """For choosing settings. In English they are apart from the reported sentences."""
        if not self.language.startswith("en"):
            return self.sentences
        return practice_sentences()[: _QUICK_SENTENCES if self.quick else _TUNING_SENTENCES]

    def grid(self, values: Sequence[float]) -> list[float]:
        """The values to sweep: in quick mode, the first and the last."""
        return [values[0], values[-1]] if self.quick else list(values)

    def score(
        self, voice: Voice, settings: Synthesis, sentences: Sequence[str] | None = None
    ) -> dict[str, Estimate]:
        """`predicted_mos`, `wer`, `model_share` and `discontinuity_rate`."""
        sentences = sentences or self.sentences
        return evaluate(voice, settings, sentences=sentences, scores=True).estimates()
