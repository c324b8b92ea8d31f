"""The `Voice`: built from recordings or loaded from a file, it speaks text."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from hybridtts.alignment.references import Aligner
from hybridtts.building import CorpusSettings, Recipe
from hybridtts.building.build import build_contents
from hybridtts.building.chapters import read_inputs
from hybridtts.building.starting import choose_parent
from hybridtts.corpus import Utterance, read_labels
from hybridtts.corpus.recordings import Findings
from hybridtts.errors import HybridTTSError, naming, require, warn
from hybridtts.models import AcousticModel
from hybridtts.models.hmm.training import TrainingLog, log_nothing
from hybridtts.models.trained import TrainedModel
from hybridtts.selection import InventorySettings
from hybridtts.synthesis import Speech, Synthesis
from hybridtts.synthesis.prosody.imitation import speak_like
from hybridtts.synthesis.synthesiser import Synthesiser
from hybridtts.text import FrontEnd, Script, questions_from_json, read_lexicon
from hybridtts.text.contexts.questions import has_learnt_rises
from hybridtts.text.intonation import as_spoken
from hybridtts.vocoders import Layout, Vocoder
from hybridtts.voicefile.description import describe
from hybridtts.voicefile.file import FORMAT_VERSION, STARTER_VOICE, read_voice, write_voice
from hybridtts.voicefile.stored_voice import Contents

PathLike = str | os.PathLike[str]

_SENTENCES_AT_ONCE = 100
_MOST_LABELS = 5000


class Voice:
    """Statistical models and a ranked inventory of natural units.

    >>> speech = Voice.load().say("Hello there.")
    >>> speech.sample_rate
    16000
    """

    def __init__(
        self,
        contents: Contents,
        name: str = "the voice",
        acoustic: AcousticModel | None = None,
        format_version: int = FORMAT_VERSION,
    ) -> None:
        self._contents, self._name = contents, name
        self._acoustic, self._format_version = acoustic, format_version
        with naming(name):
            questions = questions_from_json(contents.questions)
            dimensions = contents.acoustic.dimensions(questions, contents.layout)
            model = TrainedModel.open(contents.acoustic, dimensions, acoustic)
        self._synthesiser = Synthesiser(contents, model, questions, name)

    @classmethod
    def build(
        cls, corpus: PathLike, recipe: Recipe | None = None, *, log: TrainingLog | None = None
    ) -> "Voice":
        """Train on a corpus, leaving out its test split. `log` receives the training curves.

        Example:
            >>> from hybridtts.evaluation import practice_corpus
            >>> Voice.build(practice_corpus(2)).info()["started_from"]
            'the starter voice'
        """
        recipe = recipe or Recipe()
        inputs = read_inputs(corpus, recipe)
        contents = build_contents(inputs, recipe, choose_parent(inputs, recipe), log or log_nothing)
        return cls(contents, str(corpus), recipe.acoustic)

    @classmethod
    def load(
        cls,
        path: PathLike | None = None,
        *,
        inventory_mb: float | None = None,
        lexicon: PathLike | None = None,
        acoustic: AcousticModel | None = None,
    ) -> "Voice":
        """Open a voice file, by default the starter voice.

        Args:
            inventory_mb: keep only this many megabytes of the most useful natural units.
            lexicon: a file of pronunciations, which override the voice's own.
            acoustic: for a voice whose model is from outside the package, an instance of that
                class with the settings it was built with. A voice file never causes an import.
        """
        contents, version = read_voice(Path(path) if path is not None else STARTER_VOICE)
        if lexicon is not None:
            contents = replace(contents, lexicon=contents.lexicon | read_lexicon(Path(lexicon)))
        name = "the starter voice" if path is None else str(path)
        return cls(_cut(contents, inventory_mb), name, acoustic, version)

    def save(self, path: PathLike) -> None:
        """Write the voice file. A file already there survives any failure."""
        write_voice(Path(path), self._contents)

    def cut(self, inventory_mb: float | None) -> "Voice":
        """This voice with at most `inventory_mb` of natural units."""
        contents = _cut(self._contents, inventory_mb)
        if contents is self._contents:
            return self
        return Voice(contents, self._name, self._acoustic, self._format_version)

    @property
    def layout(self) -> Layout:
        return self._contents.layout

    @property
    def language(self) -> str | None:
        return self._contents.language

    def say(self, text: str, settings: Synthesis | None = None, **changes: Any) -> Speech:
        """Speak `text`. Keywords replace fields of `settings`, as in `selection=Hybrid(...)`.

        Example:
            >>> from hybridtts.voice import Prosody
            >>> slow = Voice.load().say("Hello there.", prosody=Prosody(rate=0.8))
            >>> [word.text for word in slow.words]
            ['Hello', 'there']
        """
        return Speech.join(list(self.stream(text, replace(settings or Synthesis(), **changes))))

    def stream(self, text: str, settings: Synthesis | None = None) -> Iterator[Speech]:
        """Speak `text` sentence by sentence, in bounded memory. The first comes at once.

        Example:
            >>> [len(sentence.words) for sentence in Voice.load().stream("Hi. Come in.")]
            [1, 2]
        """
        return self._speak(self._sentences(text), settings or Synthesis(), first_batch=1)

    def say_each(self, texts: Iterable[str], settings: Synthesis | None = None) -> Iterator[Speech]:
        """Speech for each text, in order; much faster than one `say` after another."""
        counts: list[int] = []

        def sentences() -> Iterator[Script]:
            for text in texts:
                own = list(self._sentences(text))
                counts.append(len(own))
                yield from own

        spoken = self._speak(sentences(), settings or Synthesis())
        for number, first in enumerate(spoken):
            yield Speech.join([first, *islice(spoken, counts[number] - 1)])

    def say_like(
        self,
        text: str,
        recording: PathLike,
        settings: Synthesis | None = None,
        *,
        channel: int | None = None,
    ) -> Speech:
        """Speak `text` with the durations, pitch and energy of a `recording` of the same words.

        Args:
            channel: of the recording, from 0. By default similar channels are mixed.
        """
        path, findings = Path(recording), Findings()
        _ = self._front_end  # refuses a voice that speaks only label files
        utterance = Utterance(path.stem, path, text)
        aligned = aligner_of(self).align([utterance], CorpusSettings(channel=channel), findings)
        require(len(aligned) > 0, "; ".join(findings.skipped.values()))
        for note in findings.notes.values():
            warn(f"{path}: {note}")
        return speak_like(self._synthesiser, aligned, settings or Synthesis())[0]

    def say_labels(self, path: PathLike, settings: Synthesis | None = None) -> Speech:
        """Speak an HTS label file with a voice built from such labels. Its times are ignored."""
        require(
            self.language is None,
            f"{self._name}: was built from text, so it does not know the phones and contexts of "
            f"{path}; build with corpus.labels and corpus.questions to speak from labels",
        )
        labels = read_labels(Path(path))
        require(len(labels) <= _MOST_LABELS, f"{path}: holds over {_MOST_LABELS} phones")
        with naming(path):
            script = Script.from_labels([label.name for label in labels])
            states = self._synthesiser.predict(script)
        return self._synthesiser.speak([states], settings or Synthesis())[0]

    def info(self) -> dict[str, Any]:
        """A description that `json` can write."""
        return describe(self._contents, self._format_version)

    @cached_property
    def _front_end(self) -> FrontEnd:
        if self.language is None:
            raise HybridTTSError(
                f"{self._name}: was built from label files' own phones, so it speaks label files "
                "(say --labels) and not text"
            )
        contents = self._contents
        return FrontEnd(self.language, contents.lexicon, phone_edition=contents.phone_edition)

    def _sentences(self, text: str) -> Iterator[Script]:
        learnt = has_learnt_rises(self._synthesiser.questions)
        for sentence in self._front_end.sentences(text):
            yield Script.from_sentence(as_spoken(sentence, learnt))

    def _speak(
        self, scripts: Iterable[Script], settings: Synthesis, first_batch: int = _SENTENCES_AT_ONCE
    ) -> Iterator[Speech]:
        waiting, size = iter(scripts), first_batch
        while batch := list(islice(waiting, size)):
            yield from self._synthesiser.say(batch, settings)
            size = min(2 * size, _SENTENCES_AT_ONCE)


def _cut(contents: Contents, inventory_mb: float | None) -> Contents:
    size = InventorySettings(inventory_mb).size_mb
    return contents if size is None else replace(contents, inventory=contents.inventory.cut(size))


# The package's own tools need more of a voice than its public face, which may never change.
def synthesiser_of(voice: Voice) -> Synthesiser:
    return voice._synthesiser


def scripts_of(voice: Voice, text: str) -> Iterator[Script]:
    return voice._sentences(text)


def contents_of(voice: Voice) -> Contents:
    return voice._contents


def aligner_of(voice: Voice) -> Aligner:
    contents, synthesiser = voice._contents, voice._synthesiser
    return Aligner(
        contents.layout,
        Vocoder.named(contents.vocoder),
        synthesiser.questions,
        None if voice.language is None else voice._front_end,
        contents.monophones,
        synthesiser.model,
    )
