"""Utterance verification: whether a recording says its text, all of it and nothing else.

The text is force-aligned with the recogniser's scores, which are log likelihoods against any
speech. So a true text scores well over 0 throughout, and no other take is needed for comparison.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hybridtts.alignment.recogniser import (
    CLASSES,
    SOUNDS,
    STATES,
    best_classes,
    classes_of,
    trained_recogniser,
)
from hybridtts.alignment.track import FRAME_RATE, Track
from hybridtts.corpus import Utterance
from hybridtts.corpus.recordings import CorpusSettings, Findings
from hybridtts.errors import HybridTTSWarning, require, warn
from hybridtts.runtime.parallel import progress, thread_map
from hybridtts.text import FrontEnd, Script, Sentence
from hybridtts.text.pronunciation.phones import features, phone_distance
from hybridtts.text.pronunciation.pronouncing import LETTERS

# How often a sound is heard as a like one, and as any at all.
_LIKE_SHARE, _ANY_SHARE = 0.2, 0.003
# A frame's score is about 3 in clear speech with its true text, and under 1 with another text.
_SUSPECT_SCORE = 0.7
_LEAST_LESSONS, _MOST_LESSONS, _PRIOR_FRAMES, _LEARNT_SHARE = 4, 100, 30.0, 0.8


class _Limits(NamedTuple):
    """The most that frames may fall short, in sum.

    Attributes:
        whole: all of a take's, of `least_score`.
        stretch: those of its worst stretch, of `_SUSPECT_SCORE`.
    """

    least_score: float
    whole: float
    stretch: float


# The recogniser knows English best, and letters may be far from their sounds until it learns them.
_ENGLISH, _OTHER, _SPELLING = _Limits(1.4, 25, 32), _Limits(1.2, 25, 55), _Limits(0.7, 25, 95)


@dataclass(frozen=True)
class _Hearing:
    """For each frame: the class that the text gives it, its score, and all (T, CLASSES) ratios."""

    classes: np.ndarray
    scores: np.ndarray
    ratios: np.ndarray

    def shortfalls(self, least_score: float) -> np.ndarray:
        """By frame. A pause counts only against a text, since any text fits silence."""
        return np.where(self.classes > 0, least_score - self.scores, (-self.scores).clip(0))

    def fault(self, limits: _Limits) -> str | None:
        if self.shortfalls(limits.least_score).sum() > limits.whole:
            return "it does not say its text"
        running = np.r_[0, self.shortfalls(_SUSPECT_SCORE).cumsum()]
        end = int((running - np.minimum.accumulate(running)).argmax())
        start = end - int(running[end::-1].argmin())
        place = f"from {start / FRAME_RATE:.1f} to {end / FRAME_RATE:.1f} s"
        is_short = running[end] - running[start] <= limits.stretch
        return None if is_short else f"it does not say its text {place}"


def verified_sentences(
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    settings: CorpusSettings,
    findings: Findings,
) -> dict[Utterance, Sentence]:
    """The sentence of each recording that says its text. `findings` names the others.

    It needs no voice, and serves any speaker. Outside English it first learns from the other takes
    how their phones or letters sound, and judges by that.
    """
    sentences = {
        item: sentence
        for item in progress(utterances, "Text")
        if (sentence := findings.attempt(item.name, partial(_read, item, front_end, findings)))
    }
    if not settings.verify:
        return sentences
    language, channel = front_end.language.partition("-")[0], settings.channel
    limits = {"en": _ENGLISH, LETTERS: _SPELLING}.get(language, _OTHER)
    lessons = {} if language == "en" else _lessons(sentences, limits, channel)
    if limits is _SPELLING and (lessons or len(sentences) >= 2 * _LEAST_LESSONS):
        limits = _OTHER  # the letters have been learnt, or would have been from true texts
    learnt = sum(lessons.values(), _PRIOR_FRAMES * _confusions())

    def verified(item: Utterance) -> Sentence:
        counts = learnt - lessons.get(item, 0)  # no take vouches for itself
        confusions = _LEARNT_SHARE * counts / counts.sum(0) + (1 - _LEARNT_SHARE) * _confusions()
        fault = _heard(item, sentences[item], confusions, channel).fault(limits)
        require(fault is None, f"{item.audio}: will not align, since {fault}")
        return sentences[item]

    items = list(sentences)
    found = thread_map(lambda x: findings.attempt(x.name, partial(verified, x)), items, "Verifying")
    passed = {item: sentence for item, sentence in zip(items, found, strict=True) if sentence}
    if len(items) > 2 * len(passed) > 0:
        warn(
            "most recordings do not say their texts: has the table slipped by a row, or is their "
            f"language not {front_end.language}? If the texts are right, set corpus.verify=false"
        )
    return passed


def _read(item: Utterance, front_end: FrontEnd, findings: Findings) -> Sentence:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HybridTTSWarning)
        sentence = front_end.analyse(item.text)
    for warning in caught:
        findings.note(item.name, str(warning.message))
    return sentence


def _heard(
    item: Utterance, sentence: Sentence, confusions: np.ndarray, channel: int | None
) -> _Hearing:
    track, phones = Track.of(item.audio, channel), Script.with_optional_pauses(sentence).phones
    require(
        not track.quiet.all(),
        f"{item.audio}: holds no voiced speech, only digital silence or a steady sound",
    )
    chain = np.array([number for phone in phones for number in classes_of(phone)], np.int32)
    states = int(np.count_nonzero(chain))
    require(
        states <= len(track),
        f"{item.audio}: too short for the {states // STATES} phones of its transcript",
    )
    ratios = trained_recogniser()(track.cepstra).exp()
    scores = (ratios @ ratios.new_tensor(confusions)).log().numpy()
    classes = best_classes(scores, chain)
    return _Hearing(classes, scores[np.arange(len(scores)), classes], ratios.numpy())


def _lessons(
    sentences: dict[Utterance, Sentence], limits: _Limits, channel: int | None
) -> dict[Utterance, np.ndarray]:
    """The expected counts of `_confusions` in a sample of the takes that fit; none, if few do."""

    def lesson(item: Utterance) -> np.ndarray | None:
        hear = partial(_heard, item, sentences[item], _confusions(), channel)
        hearing = Findings().attempt(item.name, hear)
        if hearing is None or hearing.fault(limits):
            return None
        counts = np.zeros((CLASSES, CLASSES))
        np.add.at(counts, hearing.classes, hearing.ratios / np.exp(hearing.scores)[:, None])
        counts[0] = 0  # a pause is the same in every language
        return np.asarray(counts.T * _confusions())

    sample = list(sentences)[:: len(sentences) // _MOST_LESSONS + 1]
    pairs = zip(sample, thread_map(lesson, sample), strict=True)
    lessons = {item: counts for item, counts in pairs if counts is not None}
    return lessons if len(lessons) >= _LEAST_LESSONS else {}


@cache
def _confusions() -> np.ndarray:
    """(CLASSES, CLASSES): how often the class of each column is heard as that of each row."""
    distances = np.array([[phone_distance(a, b) for b in SOUNDS] for a in SOUNDS])
    like = np.zeros((CLASSES, CLASSES))
    like[1:, 1:] = np.kron(np.exp(-distances / 2), np.ones((STATES, STATES)))
    # Breaths and clicks are heard as voiceless sounds.
    like[1:, 0] = np.repeat(["voiceless" in features(sound) for sound in SOUNDS], STATES)
    prior = trained_recogniser().log_prior.exp().numpy()[:, None]
    like *= prior
    rest = _LIKE_SHARE * like / like.sum(0) + _ANY_SHARE * prior
    return np.asarray((1 - _LIKE_SHARE - _ANY_SHARE) * np.eye(CLASSES) + rest)
