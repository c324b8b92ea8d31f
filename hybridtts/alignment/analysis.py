"""A corpus's recordings as features, analysed on every core and cached."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hybridtts.corpus import Utterance, read_audio
from hybridtts.corpus.recordings import Findings, commonest_rate
from hybridtts.errors import HybridTTSError
from hybridtts.runtime import cache
from hybridtts.runtime.fingerprint import fingerprint, source_digest
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders import Analysis, Features, Layout, Vocoder
from hybridtts.vocoders.pitched import speaker_range

_PITCH_RANGE_RECORDINGS = 40


@dataclass(frozen=True)
class Recording:
    """An utterance with its features."""

    utterance: Utterance
    features: Features


@dataclass(frozen=True)
class _Analysed:
    features: Features | None
    notes: tuple[str, ...]


def choose_layout(files: Sequence[Path], analysis: Analysis, channel: int | None) -> Layout:
    """The layout for the files' commonest sample rate and their speaker's pitch range."""
    rate = analysis.rate_for(commonest_rate(files))
    recordings = []
    for file in files[:: len(files) // _PITCH_RANGE_RECORDINGS + 1]:
        audio = Findings().attempt(file.name, partial(read_audio, file, rate, channel))
        if audio is not None:
            recordings.append(audio.samples)
    return analysis.layout(rate, speaker_range(recordings, rate))


def analyse(
    utterances: Sequence[Utterance],
    vocoder: Vocoder,
    layout: Layout,
    channel: int | None,
    findings: Findings,
) -> list[Recording]:
    """Features of each utterance that has speech in it."""
    vocoder.check_installed()
    method = source_digest(analyse), fingerprint(vocoder), layout, channel

    def compute(file: Path) -> _Analysed:
        try:
            audio = read_audio(file, layout.sample_rate, channel)
        except HybridTTSError as error:
            return _Analysed(None, (str(error),))
        features = vocoder.analyze(audio.samples, layout)
        if not features.voiced.any():
            return _Analysed(None, (f"{file}: holds no voiced speech",))
        return _Analysed(features, audio.notes)

    def recall(utterance: Utterance) -> _Analysed:
        file = utterance.audio
        entry = cache.entry_path("features", file.read_bytes(), *method)
        return cache.remember(
            entry, _Analysed, lambda: compute(file), keep=lambda item: item.features is not None
        )

    recordings, results = [], thread_map(recall, utterances, "Analysis")
    for utterance, result in zip(utterances, results, strict=True):
        if result.notes:
            report = findings.skipped if result.features is None else findings.notes
            report[utterance.name] = "; ".join(result.notes)
        if result.features is not None:
            recordings.append(Recording(utterance, result.features))
    return recordings
