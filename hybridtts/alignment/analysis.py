"""A corpus's recordings as features, analysed on every core and cached."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hybridtts.corpus import Utterance, audio_info, read_audio
from hybridtts.corpus.recordings import Findings, commonest_rate
from hybridtts.errors import HybridTTSError
from hybridtts.runtime import cache
from hybridtts.runtime.batching import map_batches
from hybridtts.runtime.fingerprint import fingerprint, source_digest
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders import Analysis, Features, Layout, Vocoder
from hybridtts.vocoders.pitched import speaker_range

_PITCH_RANGE_RECORDINGS = 40
# At the peak of the harmonic analysis. It is generous, which keeps a batch to some minutes.
_BYTES_PER_SAMPLE = 2000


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

    def entry(file: Path) -> Path:
        return cache.entry_path("features", file.read_bytes(), *method)

    def compute(files: list[Path]) -> list[_Analysed]:
        results, audio = {}, {}
        for file in files:
            try:
                audio[file] = read_audio(file, layout.sample_rate, channel)
            except HybridTTSError as error:
                results[file] = _Analysed(None, (str(error),))
        samples = [item.samples for item in audio.values()]
        found = vocoder.analyze_batch(samples, layout) if samples else []
        for (file, item), features in zip(audio.items(), found, strict=True):
            results[file] = _Analysed(None, (f"{file}: holds no voiced speech",))
            if features.voiced.any():
                results[file] = _Analysed(features, item.notes)
                cache.store(entry(file), results[file])
        return [results[file] for file in files]

    files = [item.audio for item in utterances]
    cached = thread_map(lambda file: cache.recall(entry(file), _Analysed), files)
    missing = [file for file, result in zip(files, cached, strict=True) if result is None]
    lengths = [0 if vocoder.device.type == "cpu" else _milliseconds(file) for file in missing]
    size = _BYTES_PER_SAMPLE * layout.sample_rate // 1000
    fresh = iter(map_batches(compute, missing, lengths, vocoder.device, size, label="Analysis"))
    recordings, results = [], [result or next(fresh) for result in cached]
    for utterance, result in zip(utterances, results, strict=True):
        if result.features is None:
            findings.skipped[utterance.name] = "; ".join(result.notes)
        else:
            for note in result.notes:
                findings.note(utterance.name, note)
            recordings.append(Recording(utterance, result.features))
    return recordings


def _milliseconds(file: Path) -> int:
    with suppress(HybridTTSError):  # it is reported when it is read
        return round(1000 * audio_info(file).seconds)
    return 0
