"""Recordings aligned by a finished voice, for export and for comparison with its speech."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby, pairwise

import numpy as np
import torch
from torch import Tensor

from hybridtts.alignment.analysis import analyse
from hybridtts.alignment.forced import Aligned, align_by_labels, align_by_text, refine, transcribe
from hybridtts.alignment.verification import verified_sentences
from hybridtts.corpus import Label, Utterance, read_audio
from hybridtts.corpus.recordings import CorpusSettings, Findings, check_lengths
from hybridtts.errors import require
from hybridtts.models.hmm.embedded import CELL_BYTES, trellis_cells
from hybridtts.models.hmm.flat_start import Monophones
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import AnalysedScript, TrainedModel
from hybridtts.runtime.batching import map_batches
from hybridtts.text import FrontEnd, Questions, Sentence, hts_labels
from hybridtts.vocoders import Features, Layout, Vocoder


@dataclass(frozen=True)
class Reference:
    """A recording's alignment, and the states that the voice predicts for its phones."""

    aligned: Aligned
    states: StateSequence
    layout: Layout
    channel: int | None = None

    @cached_property
    def samples(self) -> np.ndarray:
        """The recording at the layout's rate, as it was analysed."""
        return read_audio(self.utterance.audio, self.layout.sample_rate, self.channel).samples

    @property
    def utterance(self) -> Utterance:
        return self.aligned.recording.utterance

    @property
    def features(self) -> Features:
        return self.aligned.recording.features

    @property
    def durations(self) -> Tensor:
        """(K,) frames in each state."""
        return self.aligned.ends.diff(prepend=self.aligned.ends.new_zeros(1))

    @property
    def speech(self) -> Tensor:
        """(T,) bool, false in pauses."""
        return self.states.speech.repeat_interleave(self.durations)

    def phones(self, full_context: bool = False, festival_phones: bool = False) -> list[Label]:
        script = self.aligned.script
        if not full_context:
            return self._timed(script.phones)
        return self._timed(hts_labels(script, festival_phones=festival_phones))

    def state_labels(self, festival_phones: bool = False) -> list[Label]:
        """Full-context labels with the end of each state."""
        ends = torch.tensor(self._seconds(self.aligned.ends.tolist()), dtype=torch.float64)
        by_phone = ends.view(len(self.states.phones), -1).tolist()
        pairs = zip(self.phones(True, festival_phones), by_phone, strict=True)
        return [replace(label, state_ends=tuple(state_ends)) for label, state_ends in pairs]

    def words(self) -> list[Label]:
        """Empty if the phones came from a label file."""
        sentence = self.aligned.sentence
        spans = zip(self.aligned.script.words, self.phones(), strict=True)
        if sentence is None:
            return []
        words = []
        for number, group in groupby(spans, key=lambda span: span[0]):
            phones = [phone for _, phone in group]
            if number >= 0:
                words.append(Label(sentence.words[number].text, phones[0].start, phones[-1].end))
        return words

    def _timed(self, names: Sequence[str]) -> list[Label]:
        times = [0.0, *self._seconds(self.aligned.segmentation.ends)]
        return [Label(name, *span) for name, span in zip(names, pairwise(times), strict=True)]

    def _seconds(self, ends: Sequence[float]) -> list[float]:
        # A boundary lies halfway between the centres of the frames on either side of it.
        return [round((end - 0.5) * self.layout.frame_shift_s, 7) for end in ends]


@dataclass(frozen=True)
class Aligner:
    """The parts of a voice that align new recordings. One built from labels has no front end."""

    layout: Layout
    vocoder: Vocoder
    questions: Questions
    front_end: FrontEnd | None
    monophones: Monophones | None
    model: TrainedModel
    device: torch.device

    def align(
        self, utterances: Sequence[Utterance], settings: CorpusSettings, findings: Findings
    ) -> list[Reference]:
        """Align by the text, or start from `settings.labels` if there is no front end."""
        layout, states = self.layout, self.model.states_per_phone
        require(
            self.front_end is not None or settings.labels is not None,
            "this voice was built from label files' own phones, so it needs corpus.labels",
        )
        usable, sentences = check_lengths(utterances, findings), dict[Utterance, Sentence]()
        if self.front_end is not None:
            sentences = verified_sentences(usable, self.front_end, settings, findings)
            usable = [item for item in usable if item in sentences]
        recordings = analyse(
            usable, self.vocoder.on(self.device), layout, settings.channel, findings
        )
        if self.front_end is None or self.monophones is None:
            rough = align_by_labels(recordings, settings, layout, states, findings)
        else:
            transcribed = transcribe(recordings, sentences, layout, states, findings)
            rough = align_by_text(transcribed, self.monophones, layout, findings, self.device)
        sizes = [trellis_cells(len(item.ends), len(item.recording.features)) for item in rough]
        found = map_batches(self._refined, rough, sizes, self.device, CELL_BYTES, label="Alignment")
        return [replace(item, channel=settings.channel) for item in found]

    def _refined(self, batch: list[Aligned]) -> list[Reference]:
        scripts = [AnalysedScript.of(item.script, self.questions) for item in batch]
        predicted = [x.on_host() for x in self.model.predict_scripts(scripts, self.device)]
        pairs = list(zip(batch, predicted, strict=True))
        rough = [item.with_contexts(states.linguistic) for item, states in pairs]
        found = refine(rough, list(map(self._tied, predicted)), self.model.dimensions, self.device)
        return [
            Reference(replace(item, ends=ends), states, self.layout)
            for (item, states), ends in zip(pairs, found, strict=True)
        ]

    def _tied(self, states: StateSequence) -> StateSequence:
        """With the trees' Gaussians in place of a network's, as when the corpus was aligned.

        A network's variances hold for frames at known durations, and misplace the states.
        """
        if states.encoding is None:
            return states
        leaves = partial(self.model.leaves, linguistic=states.linguistic)
        tied = {
            name: own.gaussians[leaves(name).ravel()] for name, own in self.model.contexts.items()
        }
        return replace(states, streams={**states.streams, **tied})
