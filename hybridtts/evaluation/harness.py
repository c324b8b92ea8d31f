"""A voice measured on its test split and on new sentences."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from statistics import fmean

import numpy as np
from torch import Tensor

from hybridtts.alignment.analysis import analyse
from hybridtts.alignment.references import Reference
from hybridtts.building.chapters import in_sentences
from hybridtts.corpus import read_audio
from hybridtts.corpus.recordings import Findings, open_corpus
from hybridtts.corpus.takes import mended_takes
from hybridtts.errors import naming, require
from hybridtts.evaluation import metrics, scoring
from hybridtts.evaluation.grid import Grid
from hybridtts.evaluation.intervals import Estimate, estimates_of
from hybridtts.evaluation.judges.weights import Folder
from hybridtts.evaluation.judging import each_judged_by, judge_likeness, judges_at_hand, similarity
from hybridtts.evaluation.own_measures import Measure, with_own_measures
from hybridtts.evaluation.spectrum import long_term_spectrum, spectrum_error
from hybridtts.evaluation.unheard import own_test_split
from hybridtts.evaluation.wav2vec2 import load_model
from hybridtts.models import StateSequence
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection import Statistical
from hybridtts.vocoders import Features, Layout, Pulse
from hybridtts.voice import CorpusSettings, Plan, Prosody, Speech, Synthesis, Voice


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A voice's test split: each recording's alignment, and its cepstra in Merlin's form."""

    references: list[Reference]
    cepstra: list[Tensor]
    channel: int | None
    _timed_states: list[StateSequence] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def of(
        cls, voice: Voice, corpus: str | os.PathLike[str], settings: CorpusSettings | None = None
    ) -> "HeldOut":
        """The utterances that `voice` was built without. A corpus that lacks them is refused."""
        settings = settings or CorpusSettings()
        opened = open_corpus(corpus, settings, voice.language)
        if voice.language is not None and settings.labels is None:
            opened = in_sentences(opened, voice.language, voice.lexicon, settings)
        with naming(opened.root):
            test = own_test_split(voice.info(), opened, settings.channel)
            references = voice.align(mended_takes(test, settings, Findings()), settings)
        merlin = replace(
            voice.layout,
            basis="mcep",
            coefficients=metrics.MCD_COEFFICIENTS,
            warping=metrics.MCD_WARPING,
        )
        usable = [reference.utterance for reference in references]
        recordings = analyse(usable, Pulse(), merlin, settings.channel, Findings())
        cepstra = [merlin.mel_cepstra(recording.features) for recording in recordings]
        return cls(references, cepstra, settings.channel)

    def recording(self, reference: Reference) -> np.ndarray:
        rate = reference.layout.sample_rate
        return read_audio(reference.utterance.audio, rate, self.channel).samples

    def _plans(self, voice: Voice, settings: Synthesis, count: int | None = None) -> list[Plan]:
        """For the first `count`, with the recordings' durations. The model is asked only once."""

        def planned(references: list[Reference], how: Synthesis) -> list[Plan]:
            durations = [item.durations for item in references]
            return voice.plan([item.states for item in references], how, durations=durations)

        if not self._timed_states:
            plain = Synthesis(Statistical(), prosody=Prosody(range=1), device=settings.device)
            timelines = voice.lay_out(planned(self.references, plain))
            self._timed_states.extend(line.states for line in timelines)
        pairs = zip(planned(self.references[:count], settings), self._timed_states, strict=False)
        return [replace(plan, states=states) for plan, states in pairs]

    @cached_property
    def _recordings(self) -> list[np.ndarray]:
        return list(map(self.recording, self.references))

    @cached_property
    def _spectrum(self) -> np.ndarray:
        return long_term_spectrum(self._recordings, self.references[0].layout.sample_rate)


@dataclass
class Evaluation:
    """Measures by utterance, and the speech they were taken from.

    Attributes:
        rows: each utterance's measures; a new sentence is named by its number.
        speech: with the voice's own durations.
        timed_speech: the test split with the recordings' durations.
        speed: seconds of speech made in a second.
        spectra: the long-term spectra of the `natural` recordings and of `speech`, as `hybrid`.
        timed_features: the test split's trajectories with the recordings' durations.
    """

    rows: dict[str, dict[str, float]] = field(default_factory=dict)
    speech: dict[str, Speech] = field(default_factory=dict)
    timed_speech: dict[str, Speech] = field(default_factory=dict)
    speed: float = math.nan
    spectra: dict[str, np.ndarray] = field(default_factory=dict)
    timed_features: dict[str, Features] = field(default_factory=dict)

    def estimates(self) -> dict[str, Estimate]:
        """Each measure's mean over utterances; word error rates are over words.

        The spectrum error is of all the speech together, and has no interval.
        """
        estimates = estimates_of(list(self.rows.values()))
        if self.spectra:
            error = spectrum_error(self.spectra["natural"], self.spectra["hybrid"])
            estimates["spectrum_error_db"] = Estimate(error, math.nan, math.nan)
        return estimates


def evaluate(
    voice: Voice,
    settings: Synthesis | None = None,
    held_out: HeldOut | None = None,
    sentences: Sequence[str] = (),
    *,
    scores: bool = False,
    wav2vec2: bool = False,
    timed_count: int | None = None,
    grid: Grid | None = None,
    judges: Folder = None,
    measures: Sequence[Measure] = (),
) -> Evaluation:
    """Compare a voice with its `held_out` recordings, and measure it speaking freely.

    Args:
        sentences: to speak freely, instead of the test split's.
        scores: add the panel, the recordings' too, speaker similarity, predicted MOS, PESQ, STOI
            and, in English, WER; needs the scoring extra.
        wav2vec2: add that model's WER, and likeness to the recordings. It is downloaded once.
        timed_count: make `timed_speech` of only so many recordings, unless `scores` needs all.
        grid: shared by calls that differ only in λ0 and θ. The first generates for them all.
        judges: the folder of their weights, as for `judged_by`.
        measures: functions of your own, of a waveform and its sample rate.

    Example:
        >>> evaluate(Voice.load(), sentences=["Hello there."]).estimates()["model_share"].mean
        1.0
    """
    settings, result = settings or Synthesis(), Evaluation()
    require(held_out is not None or len(sentences) > 0, "give held_out recordings or sentences")
    asked = choose_judges(scores, wav2vec2, judges, speaker=held_out is not None)
    references = held_out.references if held_out else []
    states = [reference.states for reference in references]
    if held_out is not None:
        plans, count = held_out._plans(voice, settings), None if scores else timed_count
        features = grid.generate(voice, "timed", plans) if grid else voice.generate(plans)
        names = [item.utterance.name for item in references]
        result.timed_features = dict(zip(names, features, strict=True))
        given = list(zip(references, held_out.cepstra, features, strict=True))
        rows = thread_map(lambda each: compare(*each, voice.layout), given)
        result.rows = dict(zip(names, rows, strict=True))
        timed = voice.render(plans[:count], features[:count])
        for name, reference, speech in zip(names, references, timed, strict=False):
            result.timed_speech[name] = speech
            if scores:
                pair = held_out.recording(reference), speech.waveform, speech.sample_rate
                result.rows[name] |= {"pesq": scoring.pesq(*pair), "stoi": scoring.stoi(*pair)}

    texts = {f"{number:04d}": text for number, text in enumerate(sentences, 1)}
    texts = texts or {item.utterance.name: item.utterance.text for item in references}
    started = time.perf_counter()
    if grid and not sentences:
        plans = voice.plan(states, settings)
        spoken = voice.render(plans, grid.generate(voice, "free", plans))
        started -= grid.seconds_owed
    else:
        spoken = list(voice.say_each(sentences, settings)) or voice.speak(
            voice.plan(states, settings)
        )
    result.speed = sum(speech.seconds for speech in spoken) / (time.perf_counter() - started)
    result.speech = dict(zip(texts, spoken, strict=True))
    rate, waveforms = voice.layout.sample_rate, [speech.waveform for speech in spoken]
    # The voice's own reading follows its lexicon and its kind of English. The commas
    # keep its words from being read anew together, as "Charles I" would be.
    said = [
        ", ".join(word for written in speech.words for word in written.spoken) or texts[name]
        for name, speech in result.speech.items()
    ]
    english = said if (voice.language or "en").startswith("en") else []
    judge = partial(each_judged_by, sample_rate=rate, device=settings.device, folder=judges)
    judged = judge([x for x in asked if x != "similarity"], waveforms, english_texts=english)
    for (name, speech), row in zip(result.speech.items(), judged, strict=True):
        result.rows[name] = result.rows.get(name, {}) | segment_measures(speech) | row
    recordings = held_out._recordings if held_out else []
    if held_out is not None:
        ours = long_term_spectrum(waveforms, rate)
        result.spectra = {"natural": held_out._spectrum, "hybrid": ours}
    if held_out is not None and "panel" in asked:
        for name, row in zip(names, judge(["panel"], recordings), strict=True):
            result.rows[name]["recordings_panel"] = row["panel"]
    if "similarity" in asked:
        shares = similarity(waveforms, recordings, rate, device=settings.device, folder=judges)
        for name, share in zip(texts, shares, strict=True):
            result.rows[name]["similarity"] = share
    if held_out is not None and wav2vec2:
        same_words = voice.speak(voice.plan(states, settings)) if sentences else spoken
        for name, recording, speech in zip(names, recordings, same_words, strict=True):
            result.rows[name] |= judge_likeness(recording, speech.waveform, rate)
    twins = {} if sentences else dict(zip(texts, recordings, strict=True))
    for name, waveform in zip(texts, waveforms, strict=True):
        utterance = waveform, rate, texts[name], twins.get(name)
        result.rows[name] = with_own_measures(result.rows[name], measures, *utterance)
    return result


def choose_judges(scores: bool, wav2vec2: bool, folder: Folder, speaker: bool = True) -> list[str]:
    """Those that `evaluate` will ask. What cannot work is refused now, before a long job."""
    judges = []
    if scores:
        scoring.check_installed()
        judges += [*judges_at_hand(folder, speaker=speaker), "predicted_mos", "wer"]
    if wav2vec2:
        load_model(CPU)
        judges.append("wer_wav2vec2")
    return judges


def segment_measures(speech: Speech) -> dict[str, float]:
    """The `model_share` and `discontinuity_rate` of some speech, and two rates of its joins.

    Of the joins of two natural segments, if there are any, `join_discontinuity_rate` is the share
    that jump, and `non_neighbour_rate` the share whose units were not neighbours in a recording.
    """
    row = {"model_share": speech.model_share, "discontinuity_rate": speech.discontinuity_rate}
    joins = [
        after for before, after in pairwise(speech.segments) if before.natural and after.natural
    ]
    if joins:
        row["join_discontinuity_rate"] = fmean(segment.discontinuity for segment in joins)
        row["non_neighbour_rate"] = fmean(not segment.continues for segment in joins)
    return row


def compare(
    reference: Reference, cepstra: Tensor, features: Features, layout: Layout
) -> dict[str, float]:
    """Measures of features made with a recording's durations, pauses left out."""
    spoken, states = reference.speech, reference.states
    natural, generated = reference.features.frames(spoken), features.frames(spoken)
    generated_cepstra = layout.mel_cepstra(generated, metrics.MCD_COEFFICIENTS, metrics.MCD_WARPING)
    spectra, contours = (natural["spectrum"], generated["spectrum"]), (natural.f0, generated.f0)
    phone_ms = (
        frames[states.speech].view(-1, states.states_per_phone).sum(1) * layout.frame_shift_ms
        for frames in (reference.durations, states.duration.mean[:, 0])
    )
    return {
        "mcd_db": metrics.mel_cepstral_distortion(cepstra[spoken], generated_cepstra),
        "f0_rmse_hz": metrics.f0_rmse(*contours),
        "f0_correlation": metrics.f0_correlation(*contours),
        "vuv_error": metrics.voicing_error(*contours),
        "duration_rmse_ms": metrics.duration_rmse(*phone_ms),
        "variance_ratio": metrics.variance_ratio(*spectra),
        "movement": metrics.frame_movement(spectra[1]),
        "natural_movement": metrics.frame_movement(spectra[0]),
        "modulation_db": metrics.modulation_distance(*spectra),
    }
