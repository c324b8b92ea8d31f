"""The `Voice`: built from recordings or loaded from a file, it speaks text."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import torch

from hybridtts.corpus import Utterance, read_labels
from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.models.acoustic import StateSequence
from hybridtts.selection import InventorySettings
from hybridtts.selection.inventory import BYTES_PER_MB
from hybridtts.text import FrontEnd, Questions, Script, questions_from_json, read_lexicon
from hybridtts.vocoders import Layout
from hybridtts.voice.build import TrainingLog, build_contents
from hybridtts.voice.contents import FORMAT_VERSION, Contents, read_voice, write_voice
from hybridtts.voice.imitation import speak_like
from hybridtts.voice.recipe import Recipe
from hybridtts.voice.recordings import CorpusSettings, Findings
from hybridtts.voice.references import Reference, align_recordings
from hybridtts.voice.speech import Speech
from hybridtts.voice.synthesis import Synthesis, Synthesiser

PathLike = str | os.PathLike[str]

STARTER_VOICE = Path(__file__).with_name("starter.voice")
_SENTENCES_AT_ONCE = 100
_MOST_LABELS = 5000


class Voice:
    """Statistical models and a ranked inventory of natural units.

    >>> speech = Voice.load().say("Hello there.")
    >>> speech.sample_rate
    16000
    """

    def __init__(self, contents: Contents, name: str = "the voice") -> None:
        self._contents, self._name = contents, name
        self._synthesiser = Synthesiser(contents, name)

    @classmethod
    def build(
        cls, corpus: PathLike, recipe: Recipe | None = None, *, log: TrainingLog | None = None
    ) -> "Voice":
        """Train on a corpus, leaving out its test split. `log` receives the likelihoods."""
        return cls(build_contents(corpus, recipe or Recipe(), log), str(corpus))

    @classmethod
    def load(
        cls,
        path: PathLike | None = None,
        *,
        inventory_mb: float | None = None,
        lexicon: PathLike | None = None,
    ) -> "Voice":
        """Open a voice file, by default the starter voice.

        Args:
            inventory_mb: keep only this many megabytes of the most useful natural units.
            lexicon: a file of pronunciations, which override the voice's own.
        """
        contents = read_voice(Path(path) if path is not None else STARTER_VOICE)
        if lexicon is not None:
            contents = replace(contents, lexicon=contents.lexicon | read_lexicon(Path(lexicon)))
        return cls(contents, "the starter voice" if path is None else str(path)).cut(inventory_mb)

    def save(self, path: PathLike) -> None:
        """Write the voice file. A file already there survives any failure."""
        write_voice(Path(path), self._contents)

    def cut(self, inventory_mb: float | None) -> "Voice":
        """This voice with at most `inventory_mb` of natural units."""
        size = InventorySettings(inventory_mb).size_mb
        if size is None:
            return self
        inventory = self._contents.inventory.cut(size)
        return Voice(replace(self._contents, inventory=inventory), self._name)

    @property
    def layout(self) -> Layout:
        return self._contents.layout

    @property
    def language(self) -> str | None:
        return self._contents.language

    def say(self, text: str, settings: Synthesis | None = None, **changes: Any) -> Speech:
        """Speak `text`. Keywords replace fields of `settings`, as in `selection=Hybrid(...)`."""
        return Speech.join(list(self.stream(text, replace(settings or Synthesis(), **changes))))

    def stream(self, text: str, settings: Synthesis | None = None) -> Iterator[Speech]:
        """Speak `text` sentence by sentence, in bounded memory."""
        return self._speak(self._sentences(text), settings or Synthesis())

    def say_each(self, texts: Iterable[str], settings: Synthesis | None = None) -> Iterator[Speech]:
        """Speech for each text, in order; much faster than one `say` after another."""
        counts: list[int] = []

        def sentences() -> Iterator[StateSequence]:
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
        aligned = references_for(self, [utterance], CorpusSettings(channel=channel), findings)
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
        try:
            states = self._states(Script.from_labels([label.name for label in labels]))
        except HybridTTSError as error:
            raise HybridTTSError(f"{path}: {error}") from error
        return next(self._speak([states], settings or Synthesis()))

    def info(self) -> dict[str, Any]:
        """A description that `json` can write."""
        contents, inventory = self._contents, self._contents.inventory
        # Calibrations come and go with use, so they are no part of a voice's identity.
        stored = replace(contents, curves={}, calibrated={}).to_bytes()
        return {
            "format_version": FORMAT_VERSION,
            "sha256": hashlib.sha256(stored).hexdigest(),
            "language": contents.language,
            "vocoder": contents.vocoder,
            **asdict(contents.layout),
            "states": contents.model.states_per_phone,
            "questions": len(self._questions.names),
            "leaves": {name: tied.trees.leaf_count for name, tied in contents.model.tied.items()},
            "enhancement_factor": contents.dynamics.enhancement,
            "units": len(inventory) * inventory.states,
            "suffix_kinds": len(contents.suffixes.kinds),
            "trained_weights": contents.weights,
            "inventory_mb": inventory.size_mb,
            "footprint_mb": len(stored) / BYTES_PER_MB,
            **asdict(contents.provenance),
        }

    @cached_property
    def _questions(self) -> Questions:
        return questions_from_json(self._contents.questions)

    @cached_property
    def _front_end(self) -> FrontEnd:
        if self.language is None:
            raise HybridTTSError(
                f"{self._name}: was built from label files' own phones, so it speaks label files "
                "(say --labels) and not text"
            )
        return FrontEnd(self.language, self._contents.lexicon)

    def _states(self, script: Script) -> StateSequence:
        answers = torch.from_numpy(self._questions.answer(script))
        return self._contents.model.predict_script(script, answers)

    def _sentences(self, text: str) -> Iterator[StateSequence]:
        for sentence in self._front_end.split(text):
            yield self._states(Script.from_sentence(self._front_end.analyse(sentence)))

    def _speak(self, utterances: Iterable[StateSequence], settings: Synthesis) -> Iterator[Speech]:
        waiting = iter(utterances)
        while batch := list(islice(waiting, _SENTENCES_AT_ONCE)):
            yield from self._synthesiser.speak(batch, settings)


# The package's own tools need more of a voice than its public face, which may never change.
def synthesiser_of(voice: Voice) -> Synthesiser:
    return voice._synthesiser


def references_for(
    voice: Voice, utterances: Sequence[Utterance], settings: CorpusSettings, findings: Findings
) -> list[Reference]:
    front_end = None if voice.language is None else voice._front_end
    return align_recordings(
        utterances, voice._contents, voice._questions, front_end, settings, findings
    )
