"""The `Voice`: built from recordings or loaded from a file, it speaks text."""

import os
from collections.abc import Iterable, Iterator, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor, nn

from hybridtts.alignment.references import Aligner, Reference
from hybridtts.building.build import build_voice
from hybridtts.building.new_weights import with_weights
from hybridtts.building.recipe import Recipe
from hybridtts.corpus import Utterance, read_audio, read_labels
from hybridtts.corpus.recordings import CorpusSettings, Findings, open_corpus
from hybridtts.errors import HybridTTSError, naming, require
from hybridtts.generation import DescentTrace
from hybridtts.models import (
    AcousticModel,
    AlignedCorpus,
    Dimensions,
    SequenceNetwork,
    StateSequence,
)
from hybridtts.models.hmm.training import TrainingLog, log_nothing
from hybridtts.models.network.model import SequencePredictor
from hybridtts.models.states import whole_frames
from hybridtts.models.trained import AnalysedScript
from hybridtts.runtime.devices import resolve_device
from hybridtts.selection import Inventory, InventorySettings, UnitSource
from hybridtts.synthesis import NaturalStatistics, Timeline
from hybridtts.synthesis.display.model_alone import ModelAlone
from hybridtts.synthesis.generators.lifters import norm_ratio
from hybridtts.synthesis.generators.segmentwise import Segmentwise
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.synthesis.planning import check_plan
from hybridtts.synthesis.prosody.imitation import following, prosodic_targets
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Speech, with_model_alone
from hybridtts.text import FrontEnd, Script, read_lexicon
from hybridtts.text.contexts.questions import has_learnt_rises
from hybridtts.text.intonation import as_spoken
from hybridtts.vocoders import Features, Layout, Vocoder
from hybridtts.voice.batches import speak_sentences, speak_texts
from hybridtts.voice.units import Unit
from hybridtts.voicefile.description import describe
from hybridtts.voicefile.file import FORMAT_VERSION, STARTER_VOICE, read_voice, write_voice
from hybridtts.voicefile.stored_voice import StoredVoice

PathLike = str | os.PathLike[str]

_MOST_LABELS = 5000


class Voice:
    """Statistical models and a ranked inventory of natural units.

    >>> speech = Voice.load().say("Hello there.")
    >>> speech.sample_rate
    16000
    """

    def __init__(
        self,
        stored: StoredVoice,
        name: str = "the voice",
        acoustic: AcousticModel | None = None,
        format_version: int = FORMAT_VERSION,
    ) -> None:
        self._stored, self._name, self._acoustic = stored, name, acoustic
        self._format_version = format_version
        self._synthesiser = stored.synthesiser(name, acoustic)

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
        return cls(build_voice(corpus, recipe, log or log_nothing), str(corpus), recipe.acoustic)

    @classmethod
    def load(
        cls,
        path: PathLike | None = None,
        *,
        inventory_mb: float | None = None,
        lexicon: PathLike | None = None,
        encoding: str | None = None,
        acoustic: AcousticModel | None = None,
    ) -> "Voice":
        """Open a voice file, by default the starter voice.

        Args:
            inventory_mb: keep only this many megabytes of the most useful natural units.
            lexicon: a file of pronunciations, which override the voice's own.
            encoding: that file's, if it is not UTF-8.
            acoustic: for a voice whose model is from outside the package, an instance of that
                class with the settings it was built with. A voice file never causes an import.
        """
        stored, version = read_voice(Path(path) if path is not None else STARTER_VOICE)
        if lexicon is not None:
            stored = replace(stored, lexicon=stored.lexicon | read_lexicon(Path(lexicon), encoding))
        name = "the starter voice" if path is None else str(path)
        return cls(_cut(stored, inventory_mb), name, acoustic, version)

    def save(self, path: PathLike) -> None:
        """Write the voice file. A file already there survives any failure."""
        write_voice(Path(path), self._stored)

    def cut(self, inventory_mb: float | None) -> "Voice":
        """This voice with at most `inventory_mb` of natural units."""
        stored = _cut(self._stored, inventory_mb)
        if stored is self._stored:
            return self
        cut = copy(self)
        cut._stored, cut._synthesiser = stored, self._synthesiser.with_inventory(stored.inventory)
        return cut

    def unit(self, number: int) -> Unit:
        """A natural unit with its audio and origin, by its number in a `Segment` or a `Plan`."""
        return Unit.of(self._stored, self._name, int(number))

    def with_unit_features(self, **features: Tensor) -> "Voice":
        """A new voice that keeps these in `inventory.unit_features`. Each has a row a unit."""
        inventory, count = self.inventory, len(self.inventory) * self.inventory.states
        for name, rows in features.items():
            fits = isinstance(rows, Tensor) and rows.shape[:1] == (count,)
            require(fits, f"{name} must be a tensor with a row for each of the {count:,} units")
        own = {name: rows.detach().cpu().clone() for name, rows in features.items()}
        inventory = replace(inventory, unit_features=inventory.unit_features | own)
        return Voice(replace(self._stored, inventory=inventory), self._name, self._acoustic)

    def network(self) -> SequenceNetwork:
        """A copy of the acoustic model's network, to train as any `nn.Module`."""
        return deepcopy(self._network).requires_grad_()

    def with_network(self, network: nn.Module) -> "Voice":
        """A new voice with these weights and the same units.

        The weights are rounded to half precision, as a voice file keeps them. If any has changed,
        the variance that the model lacks, the lifters, λ0 and the ε of each `selection.ratio` are
        measured again, which takes a few seconds.

        Example:
            >>> voice = Voice.load()
            >>> same = voice.with_network(voice.network())
            >>> bool((same.say("Hi.").waveform == voice.say("Hi.").waveform).all())
            True
        """
        _ = self._network  # refuses a voice that has none
        stored = with_weights(self._stored, self._synthesiser, network, self._acoustic)
        return Voice(stored, self._name, self._acoustic)

    def aligned_corpus(
        self,
        corpus: PathLike,
        settings: CorpusSettings | None = None,
        *,
        waveforms: bool = False,
        device: str = "cpu",
    ) -> AlignedCorpus:
        """A corpus as training data for this voice's network: in its features, aligned by it.

        The test split is the voice's own, or the last utterances of a corpus that lacks those.

        Args:
            waveforms: each item also reads its recording, for a loss on the sound.
        """
        settings = settings or CorpusSettings()
        found = open_corpus(corpus, settings, self.language)
        Findings.of(found).warn()
        with naming(corpus):
            references = self.align(found.utterances, settings, device=device)
        files = {item.name: item.audio for item in found.utterances}
        test = files.keys() & self._stored.provenance.test_split
        read = partial(_samples, files, self.layout.sample_rate, settings.channel)
        return AlignedCorpus(
            [item.aligned.with_contexts(item.states.linguistic) for item in references],
            self.dimensions,
            frozenset(test or (item.name for item in found.split(settings.test_count)[1])),
            waveforms=read if waveforms else None,
        )

    @property
    def layout(self) -> Layout:
        """What the voice's features mean."""
        return self._stored.layout

    @property
    def language(self) -> str | None:
        """As espeak-ng names it; `None` if the voice speaks only from label files."""
        return self._stored.language

    @property
    def lexicon(self) -> dict[str, str]:
        """The pronunciations that the voice keeps, by word."""
        return dict(self._stored.lexicon)

    @property
    def dimensions(self) -> Dimensions:
        """What the acoustic model reads and predicts, with each stream's standardisation."""
        return self._synthesiser.model.dimensions

    @property
    def statistics(self) -> NaturalStatistics:
        """Of the speech that the voice was trained on."""
        return self._stored.statistics

    @property
    def inventory(self) -> Inventory:
        """The natural units."""
        return self._stored.inventory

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
        return self._speak(self._sentences(text), settings or Synthesis(), eager=True)

    def say_each(
        self,
        texts: Iterable[str],
        settings: Synthesis | None = None,
        *,
        names: Iterable[str] | None = None,
        read_ahead: bool = False,
    ) -> Iterator[Speech]:
        """Speech for each text, in order; much faster than one `say` after another.

        Args:
            names: what an error calls each text; by default "text 1", "text 2" and so on.
            read_ahead: on Linux, a process on each core analyses the text while this one speaks.
                That helps with a GPU, which would otherwise wait for the front end.
        """
        numbered = (f"text {number}" for number in count(1))
        named = zip(numbered if names is None else names, texts, strict=names is not None)
        speak = partial(self._speak, settings=settings or Synthesis())
        return speak_texts(named, self._sentences, speak, read_ahead)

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
        path, _ = Path(recording), self._front_end  # refuses a voice that speaks only label files
        aligned = self.align([Utterance(path.stem, path, text)], CorpusSettings(channel=channel))
        return self.speak(self.plan_like(aligned, settings))[0]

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
            states = self.predict([script], settings)
        return self.speak(self.plan(states, settings))[0]

    def predict(
        self, text: str | Sequence[Script], settings: Synthesis | None = None
    ) -> list[StateSequence]:
        """What the acoustic model predicts for each sentence of a text, or for each script."""
        scripts = self._sentences(text) if isinstance(text, str) else map(self._analysed, text)
        predicted = self._synthesiser.predict(list(scripts), settings or Synthesis())
        return [states.on_host() for states in predicted]

    def plan(
        self,
        text: str | Sequence[StateSequence],
        settings: Synthesis | None = None,
        *,
        durations: Sequence[Tensor] | None = None,
    ) -> list[Plan]:
        """A plan for each sentence of a text, or for each of the model's predictions.

        Args:
            durations: for each sentence, the (K,) frames that its states are to last. Units are
                chosen for those and vocoded, and neither the rate nor the text's markup applies.

        Example:
            >>> voice = Voice.load()
            >>> plans = voice.plan("Hi. Come in.")
            >>> [len(speech.words) for speech in voice.render(plans, voice.generate(plans))]
            [1, 2]
        """
        predicted = self.predict(text, settings) if isinstance(text, str) else text
        return self._synthesiser.plan(predicted, settings or Synthesis(), durations)

    def plan_like(
        self, references: Sequence[Reference], settings: Synthesis | None = None
    ) -> list[Plan]:
        """Plans with the durations, pitch and loudness of recordings that `align` has aligned."""
        rate = (settings or Synthesis()).prosody.rate
        targets = [prosodic_targets(item, self.dimensions.scales) for item in references]
        durations = [whole_frames(item.durations / rate) for item in references]
        return list(map(following, self.plan(targets, settings, durations=durations), references))

    def plan_over(
        self, references: Sequence[Reference], settings: Synthesis | None = None
    ) -> list[Plan]:
        """Plans in which aligned speech, such as another synthesiser's, takes the model's place.

        Units are chosen for its prosody. Wherever none is taken, its own samples are kept.
        """
        targets = [prosodic_targets(item, self.dimensions.scales) for item in references]
        pairs = zip(self.plan(targets, settings), references, strict=True)
        return [plan.pinned(plan.source == Source.MODEL, own) for plan, own in pairs]

    def lay_out(self, plans: Sequence[Plan]) -> list[Timeline]:
        """Each plan in frames, as generators and post-filters are given it."""
        return self._synthesiser.lay_out(self._checked(plans))

    def generate(self, plans: Sequence[Plan], trace: DescentTrace | None = None) -> list[Features]:
        """Each plan's trajectories. A descent fills `trace`, with a column for each plan.

        On a GPU, neighbouring plans whose settings differ only in λ0 and θ are one batch.
        """
        return self._synthesiser.generate(self._checked(plans), trace)

    def descent_measures(self, method: Segmentwise) -> dict[str, float]:
        """A descent's `kappa`, and `overshoots`: 1 if it gives over twice the natural variance."""
        guidance = self._synthesiser.generator_inputs
        return {"kappa": method.kappa(guidance), "overshoots": int(method.overshoots(guidance))}

    def render(self, plans: Sequence[Plan], features: Sequence[Features]) -> list[Speech]:
        """Post-filter and vocode each plan's features, and splice its recorded units in."""
        return self._explained(self._synthesiser.render(self._checked(plans), features), plans)

    def speak(self, plans: Sequence[Plan]) -> list[Speech]:
        """Generate and render each plan."""
        return self._explained(self._synthesiser.speak(self._checked(plans)), plans)

    def align(
        self,
        utterances: Sequence[Utterance],
        settings: CorpusSettings | None = None,
        *,
        device: str = "cpu",
    ) -> list[Reference]:
        """Align recordings with their text. One that cannot be is left out, with a warning."""
        stored, synthesiser, findings = self._stored, self._synthesiser, Findings()
        vocoder, front_end = (
            Vocoder.named(stored.vocoder),
            self._front_end if self.language else None,
        )
        aligner = Aligner(
            layout=stored.layout,
            vocoder=vocoder,
            questions=synthesiser.questions,
            front_end=front_end,
            monophones=stored.monophones,
            model=synthesiser.model,
            device=resolve_device(device, len(utterances)),
        )
        references = aligner.align(utterances, settings or CorpusSettings(), findings)
        reasons = "; ".join(f"{name}: {why}" for name, why in sorted(findings.skipped.items())[:3])
        require(bool(references) or not utterances, f"no utterance is usable ({reasons})")
        findings.warn()
        return references

    def unit_source(self, settings: Synthesis | None = None) -> UnitSource:
        """What a selector is given under these settings."""
        return self._synthesiser.unit_source(settings or Synthesis())

    def norm_ratio(self, predicted: Sequence[StateSequence]) -> Tensor:
        """How over-smoothed the spectrum of these sentences is (Sorin et al. 2011, eq. 7).

        The result is (leaves, coefficients): for each leaf of the spectrum's trees, the RMS of the
        natural coefficients over that of the most likely trajectory's.
        """
        self._synthesiser.model.require_contexts("the norm ratio")
        return norm_ratio(self._synthesiser.model, predicted)

    def info(self) -> dict[str, Any]:
        """A description that `json` can write."""
        return describe(self._stored, self._format_version)

    @property
    def _network(self) -> SequenceNetwork:
        model = self._synthesiser.model
        if not isinstance(model.predictor, SequencePredictor):
            raise HybridTTSError(
                f"{self._name}: its acoustic model is {model.name}, which has no such network; "
                "build with acoustic=sequence"
            )
        return model.predictor.network

    @cached_property
    def _front_end(self) -> FrontEnd:
        if self.language is None:
            raise HybridTTSError(
                f"{self._name}: was built from label files' own phones, so it speaks label files "
                "(say --labels) and not text"
            )
        stored = self._stored
        return FrontEnd(self.language, stored.lexicon, phone_edition=stored.phone_edition)

    def _sentences(self, text: str) -> Iterator[AnalysedScript]:
        learnt = has_learnt_rises(self._synthesiser.questions)
        for sentence in self._front_end.sentences(text):
            yield self._analysed(Script.from_sentence(as_spoken(sentence, learnt)))

    def _analysed(self, script: Script) -> AnalysedScript:
        return AnalysedScript.of(script, self._synthesiser.questions)

    def _checked(self, plans: Sequence[Plan]) -> Sequence[Plan]:
        valid = isinstance(plans, Sequence) and all(isinstance(plan, Plan) for plan in plans)
        require(valid, "give a list of plans, as Voice.plan returns")
        for plan in plans:
            check_plan(plan, self.inventory, self._synthesiser.model.key)
        return plans

    def _explained(self, spoken: list[Speech], plans: Sequence[Plan]) -> list[Speech]:
        pairs = zip(spoken, plans, strict=True)
        return [with_model_alone(s, partial(ModelAlone.of, p, self.generate)) for s, p in pairs]

    def _speak(
        self, scripts: Iterable[AnalysedScript], settings: Synthesis, eager: bool = False
    ) -> Iterator[Speech]:
        for item, speech in speak_sentences(self._synthesiser, scripts, settings, eager):
            yield with_model_alone(speech, partial(self._model_alone, item.script, settings))

    def _model_alone(self, script: Script, settings: Synthesis) -> ModelAlone:
        """Planned again when they are wanted, since a plan is larger than its speech."""
        (plan,) = self.plan(self.predict([script], settings), settings)
        return ModelAlone.of(plan, self.generate)


def _samples(files: dict[str, Path], rate: int, channel: int | None, name: str) -> np.ndarray:
    return read_audio(files[name], rate, channel).samples


def _cut(stored: StoredVoice, inventory_mb: float | None) -> StoredVoice:
    size = InventorySettings(inventory_mb).size_mb
    return stored if size is None else replace(stored, inventory=stored.inventory.cut(size))
