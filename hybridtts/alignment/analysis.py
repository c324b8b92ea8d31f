"""A corpus's recordings as features, analysed on every core and cached."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import torch

from hybridtts.corpus import Audio, Utterance, audio_info, read_audio
from hybridtts.corpus.recordings import Findings, commonest_rate
from hybridtts.errors import HybridTTSError
from hybridtts.runtime import cache
from hybridtts.runtime.batching import map_overlapped
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.fingerprint import fingerprint, source_digest
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders import Analysis, Features, Layout, Vocoder
from hybridtts.vocoders.pitched import speaker_layout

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


@dataclass(frozen=True)
class _Source:
    """A file, its cache entry and what that holds, and its length if a device must analyse it."""

    file: Path
    entry: Path
    cached: _Analysed | None
    milliseconds: int


def choose_layout(
    files: Sequence[Path], analysis: Analysis, channel: int | None, device: torch.device
) -> Layout:
    """The layout for the files' commonest sample rate and their speaker's pitch range."""
    rate = analysis.rate_for(commonest_rate(files))

    def read(file: Path) -> Audio | None:
        return Findings().attempt(file.name, partial(read_audio, file, rate, channel))

    sampled = thread_map(read, files[:: len(files) // _PITCH_RANGE_RECORDINGS + 1])
    recordings = [audio.samples for audio in sampled if audio is not None]
    return speaker_layout(recordings, rate, analysis, files[0].parent, device)


def analyse(
    utterances: Sequence[Utterance],
    vocoder: Vocoder,
    layout: Layout,
    channel: int | None,
    findings: Findings,
) -> list[Recording]:
    """Features of each utterance that has speech in it."""
    vocoder.check_installed()
    method, device = (source_digest(analyse), fingerprint(vocoder), layout, channel), vocoder.device

    def looked_up(file: Path) -> _Source:
        entry = cache.entry_path("features", file.read_bytes(), *method)
        cached = cache.recall(entry, _Analysed)
        return _Source(file, entry, cached, 0 if cached or device == CPU else _milliseconds(file))

    def read(source: _Source) -> tuple[Path, Audio | str]:
        try:
            return source.file, read_audio(source.file, layout.sample_rate, channel)
        except HybridTTSError as error:
            return source.file, str(error)

    def compute(batch: list[tuple[Path, Audio | str]]) -> list[_Analysed]:
        samples = {n: item.samples for n, (_, item) in enumerate(batch) if isinstance(item, Audio)}
        analysed = vocoder.analyze_batch(list(samples.values()), layout) if samples else []
        found = dict(zip(samples, analysed, strict=True))

        def result(number: int) -> _Analysed:
            file, audio = batch[number]
            if isinstance(audio, str):
                return _Analysed(None, (audio,))
            if found[number].voiced.any():
                return _Analysed(found[number], audio.notes)
            return _Analysed(None, (f"{file}: holds no voiced speech",))

        return [result(number) for number in range(len(batch))]

    def keep(source: _Source, result: _Analysed) -> None:
        if result.features is not None:
            cache.store(source.entry, result)

    sources = thread_map(looked_up, [item.audio for item in utterances])
    missing = [source for source in sources if source.cached is None]
    lengths = [source.milliseconds for source in missing]
    size = _BYTES_PER_SAMPLE * layout.sample_rate // 1000
    fresh = iter(map_overlapped(read, compute, keep, missing, lengths, device, size, "Analysis"))
    recordings, results = [], [source.cached or next(fresh) for source in sources]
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
