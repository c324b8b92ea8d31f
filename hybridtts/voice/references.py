"""Recordings aligned by a finished voice, for export and for comparison with its speech."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from torch import Tensor

from hybridtts.corpus import Label, Utterance
from hybridtts.errors import require
from hybridtts.models.acoustic import StateSequence
from hybridtts.parallel import thread_map
from hybridtts.text import FrontEnd, Questions, hts_labels
from hybridtts.vocoders import Features, Layout, Vocoder
from hybridtts.voice.alignment import Aligned, align_by_labels, align_by_text, refine, transcribe
from hybridtts.voice.contents import Contents
from hybridtts.voice.recordings import CorpusSettings, Findings, analyse, check_lengths


@dataclass(frozen=True)
class Reference:
    """A recording's alignment, and the states that the voice predicts for its phones."""

    aligned: Aligned
    states: StateSequence
    layout: Layout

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

    def phones(self, full_context: bool = False) -> list[Label]:
        script = self.aligned.script
        return self._timed(hts_labels(script) if full_context else script.phones)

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
        # A boundary lies halfway between the centres of the frames on either side of it.
        shift, ends = self.layout.frame_shift_s, self.aligned.segmentation.ends
        times = [0.0, *(round((end - 0.5) * shift, 7) for end in ends)]
        return [Label(name, *span) for name, span in zip(names, pairwise(times), strict=True)]


def align_recordings(
    utterances: Sequence[Utterance],
    contents: Contents,
    questions: Questions,
    front_end: FrontEnd | None,
    settings: CorpusSettings,
    findings: Findings,
) -> list[Reference]:
    """Align by the text, or start from `settings.labels` if the voice has no front end."""
    layout, model = contents.layout, contents.model
    require(
        front_end is not None or settings.labels is not None,
        "this voice was built from label files' own phones, so it needs corpus.labels",
    )
    usable = check_lengths(utterances, findings)
    recordings = analyse(
        usable, Vocoder.named(contents.vocoder), layout, settings.channel, findings
    )
    if front_end is None or contents.monophones is None:
        rough = align_by_labels(recordings, settings, layout, model.states_per_phone, findings)
    else:
        transcribed = transcribe(recordings, front_end, layout, model.states_per_phone, findings)
        rough = align_by_text(transcribed, contents.monophones, layout, findings)

    def finish(item: Aligned) -> Reference:
        example = item.example(questions)
        states = model.predict_script(item.script, example.answers)
        return Reference(replace(item, ends=refine(example, states, model, layout)), states, layout)

    return thread_map(finish, rough, "Alignment")
