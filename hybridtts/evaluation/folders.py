"""Any systems' audio files, scored by the same judges and compared with the first's."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from hybridtts.corpus import read_audio
from hybridtts.corpus.recordings import CorpusSettings, Findings
from hybridtts.errors import naming, require, warn
from hybridtts.evaluation import scoring
from hybridtts.evaluation.intervals import Estimate, estimates_of, paired_differences
from hybridtts.evaluation.judges.weights import Folder
from hybridtts.evaluation.judging import each_judged_by, judge_likeness, judges_at_hand, similarity
from hybridtts.evaluation.matching import (
    Files,
    Sentences,
    files_by_name,
    match_sentences,
    recordings_of,
)
from hybridtts.evaluation.own_measures import Measure, with_own_measures
from hybridtts.evaluation.scoring import SCORING_RATE
from hybridtts.evaluation.spectrum import long_term_spectrum, spectrum_error
from hybridtts.evaluation.warping import LONGEST_S, warped_distances
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.parallel import progress, thread_map

Signals = dict[str, np.ndarray]

# Speech this near in length to its recording, in every file, is taken for a copy of it.
_ALIGNED_S = 0.02
_JUDGED_RECORDINGS, _MOST_NAMED = 15, 10


@dataclass
class FolderScores:
    """One system's measures.

    Attributes:
        files: by sentence, under the names that pair them with other folders' files.
        rows: the measures of each file that could be read.
        notes: what is missing, unmatched or unreadable, by sentence.
        estimates: each measure's mean and interval.
        differences: the same of its rows less the first folder's, over the sentences of both.
    """

    folder: Path
    files: dict[str, Path]
    rows: dict[str, dict[str, float]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    estimates: dict[str, Estimate] = field(default_factory=dict)
    differences: dict[str, Estimate] = field(default_factory=dict)


def score_folders(
    folders: Sequence[str | os.PathLike[str]],
    *,
    text: str | os.PathLike[str] | None = None,
    reference: str | os.PathLike[str] | None = None,
    judges: Folder = None,
    wav2vec2: bool = False,
    measures: Sequence[Measure] = (),
    language: str = "en",
    settings: CorpusSettings | None = None,
    device: str = "auto",
) -> list[FolderScores]:
    """What `hybridtts score` measures. Missing and unmatched files get warnings.

    Args:
        text: a file of what was said, for word error rates: a line a file, or a table.
        reference: a folder of the speaker's recordings, for similarity and distances.
        judges: the folder of their weights, as for `judged_by`.
        wav2vec2: add that model's WER, and likeness to the recordings. It is downloaded once.
        measures: functions of your own, of a waveform and its sample rate.
        language: outside English there are no word error rates.
        settings: their channel, encoding and text column are used.
    """
    paths, settings = list(map(Path, folders)), settings or CorpusSettings()
    require(bool(paths), "give a folder to score")
    sentences = match_sentences(paths, None if text is None else Path(text), settings)
    recordings = {} if reference is None else files_by_name(Path(reference))
    asked = judges_at_hand(judges, speaker=reference is not None)
    if language.startswith("en"):
        asked += ["wer", "wer_wav2vec2"] if wav2vec2 else ["wer"]
    scorer = _Scorer(asked, judges, wav2vec2, measures, settings.channel, device, sentences.texts)
    if reference is not None:
        scorer.hear_speaker(Path(reference), recordings, sentences)
    results = list(map(FolderScores, paths, sentences.files))
    for result in results:
        _note_unmatched(result, results[0], sentences.texts, scorer.twins if recordings else None)
    for result in results:
        scorer.score(result)
        if result is not results[0]:
            shared = [name for name in result.rows if name in results[0].rows]
            pair = ([side.rows[name] for name in shared] for side in (result, results[0]))
            result.differences = paired_differences(*pair)
    return results


@dataclass
class _Scorer:
    """What all the folders are measured with. `twins` are the recordings of their sentences."""

    asked: list[str]
    judges: Folder
    wav2vec2: bool
    measures: Sequence[Measure]
    channel: int | None
    device: str
    texts: Mapping[str, str]
    speaker: dict[Path, np.ndarray] = field(default_factory=dict)
    twins: Files = field(default_factory=dict)

    def hear_speaker(self, folder: Path, recordings: Files, sentences: Sentences) -> None:
        heard = self._read(FolderScores(folder, recordings))
        self.speaker = {recordings[name]: signal for name, signal in heard.items()}
        self.twins = recordings_of(sentences, {name: recordings[name] for name in heard})
        if not self.twins:
            warn(f"{folder}: no recording has a scored file's name, so none gives distances")

    def score(self, result: FolderScores) -> None:
        heard = self._read(result)
        on: dict[str, Any] = {"device": self.device, "folder": self.judges}
        signals, texts = list(heard.values()), [self.texts.get(name, "") for name in heard]
        judges = [judge for judge in self.asked if judge != "similarity"]
        rows = each_judged_by(judges, signals, SCORING_RATE, texts, **on, label=str(result.folder))
        result.rows, speaker = dict(zip(heard, rows, strict=True)), list(self.speaker.values())
        if "similarity" in self.asked:
            for row, share in zip(
                rows, similarity(signals, speaker, SCORING_RATE, **on), strict=True
            ):
                row["similarity"] = share
        self._add_distances(result, heard)
        if self.measures:
            self._add_own_measures(result)
        result.estimates = estimates_of(list(result.rows.values()))
        if speaker:
            error = spectrum_error(self._spectrum, long_term_spectrum(signals, SCORING_RATE))
            result.estimates["spectrum_error_db"] = Estimate(error, math.nan, math.nan)
        if speaker and "panel" in self.asked:
            result.estimates["recordings_panel"] = self._recordings_panel

    @cached_property
    def _spectrum(self) -> np.ndarray:
        return long_term_spectrum(self.speaker.values(), SCORING_RATE)

    @cached_property
    def _recordings_panel(self) -> Estimate:
        few = list(self.speaker.values())[:_JUDGED_RECORDINGS]
        rows = each_judged_by(["panel"], few, SCORING_RATE, device=self.device, folder=self.judges)
        return estimates_of(rows)["panel"]

    def _read(self, result: FolderScores) -> Signals:
        def heard(name: str) -> np.ndarray:
            audio = read_audio(result.files[name], channel=self.channel)
            return scoring.prepare(audio.samples, audio.sample_rate).astype(np.float32)

        names, findings = list(result.files), Findings()
        read = thread_map(lambda x: findings.attempt(x, partial(heard, x)), names, "Reading")
        signals = {name: own for name, own in zip(names, read, strict=True) if own is not None}
        findings.require_some(list(signals), result.folder)
        findings.warn()
        result.notes |= findings.skipped
        return signals

    def _add_distances(self, result: FolderScores, heard: Signals) -> None:
        pairs = {x: (self.speaker[self.twins[x]], heard[x]) for x in heard if x in self.twins}
        brief = [x for x, pair in pairs.items() if max(map(len, pair)) <= LONGEST_S * SCORING_RATE]
        files = [(self.twins[name], result.files[name]) for name in brief]
        distances = warped_distances(files, self.channel, resolve_device(self.device, len(files)))
        found = dict(zip(brief, distances, strict=True))
        cause = f"no distances, as one of the pair has no voiced speech or lasts over {LONGEST_S} s"
        _note(result, [name for name in pairs if not found.get(name)], cause)
        is_copy = all(abs(len(a) - len(b)) <= _ALIGNED_S * SCORING_RATE for a, b in pairs.values())
        for name in progress([name for name in brief if found[name]], "Comparing"):
            row, pair = result.rows[name], (*pairs[name], SCORING_RATE)
            row |= found[name]
            if is_copy:
                row |= {"pesq": scoring.pesq(*pair), "stoi": scoring.stoi(*pair)}
            if self.wav2vec2:
                row |= judge_likeness(*pair)

    def _add_own_measures(self, result: FolderScores) -> None:
        for name, row in progress(list(result.rows.items()), "Your measures"):
            audio, twin = read_audio(result.files[name], channel=self.channel), self.twins.get(name)
            rate, text = audio.sample_rate, self.texts.get(name)
            recording = read_audio(twin, rate, self.channel).samples if twin else None
            with naming(result.files[name]):
                result.rows[name] = with_own_measures(
                    row, self.measures, audio.samples, rate, text, recording
                )


def _note_unmatched(
    result: FolderScores, first: FolderScores, texts: Mapping[str, str], twins: Files | None
) -> None:
    own, expected = result.files, {**texts, **first.files}
    _note(result, [name for name in expected if name not in own], "missing")
    if texts:
        _note(result, [name for name in own if name not in texts], "without text")
    _note(result, [x for x in own if x not in first.files], f"without a pair in {first.folder}")
    if twins:
        _note(result, [name for name in own if name not in twins], "without a recording")


def _note(result: FolderScores, names: list[str], cause: str) -> None:
    """Warn of the first few by name, and keep the cause for them all."""
    for name in names:
        result.notes[name] = f"{result.notes[name]}; {cause}" if name in result.notes else cause
    if names:
        shown = (result.files[x].name if x in result.files else x for x in names[:_MOST_NAMED])
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        warn(f"{result.folder}: {cause}: {', '.join(shown)}{more}")
