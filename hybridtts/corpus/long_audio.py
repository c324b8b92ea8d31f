"""Recordings of any length, read in blocks and cut into parts."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hybridtts.audio.decoding import opened
from hybridtts.audio.mending import chosen_channels
from hybridtts.audio.rates import check_rate
from hybridtts.audio.reading import audio_info
from hybridtts.audio.splicing import cut_from
from hybridtts.audio.writing import write_audio
from hybridtts.corpus.layouts.rows import Span
from hybridtts.corpus.utterances import Corpus, Skipped, Utterance
from hybridtts.errors import HybridTTSError
from hybridtts.runtime import cache
from hybridtts.runtime.files import file_hash
from hybridtts.runtime.fingerprint import source_digest


def mono_blocks(path: Path, channel: int | None) -> Iterator[np.ndarray]:
    """Float32 samples at the file's own rate, from the channels that `read_audio` would mix."""
    channels = audio_info(path).channels
    covariance = np.eye(channels)
    if channels > 1 and channel is None:
        centred = (block - block.mean(0) for block in _blocks(path))
        covariance = sum((block.T @ block for block in centred), 0 * covariance)
    chosen = chosen_channels(covariance, channel, path)
    return (block[:, chosen].mean(1) for block in _blocks(path))


def write_parts(path: Path, parts: Sequence[tuple[Span, Path]], channel: int | None) -> None:
    """Write each span to its file. The recording is read once, since an MP3 cannot be sought in."""
    rate, blocks = audio_info(path).sample_rate, mono_blocks(path, channel)
    parts = sorted(parts)
    spans = ((round(start_s * rate), end_s * rate) for (start_s, end_s), _ in parts)
    cut = cut_from(blocks, spans, np.zeros(0, np.float32))
    for (_, target), samples in zip(parts, cut, strict=True):
        write_audio(target, samples / max(1.0, np.abs(samples).max(initial=0)), rate)
    deque(blocks, maxlen=0)  # damage that has moved the parts may show only at the end


def with_parts_as_files(corpus: Corpus, channel: int | None) -> Corpus:
    """Each utterance that is a part of a recording gets a file of its own, in the cache."""
    by_recording: dict[Path, list[Utterance]] = defaultdict(list)
    for item in filter(lambda utterance: utterance.span, corpus.utterances):
        by_recording[item.audio].append(item)
    skipped, cut = list(corpus.skipped), dict[str, Utterance]()
    for path, items in by_recording.items():
        parts = [(item.span, f"{item.name}.wav") for item in items if item.span]
        key = source_digest(audio_info), file_hash(path), parts, channel
        folder = cache.entry_path("corpora", *key)
        try:
            cache.fill_folder(folder, partial(_write_into, path, parts, channel))
            for item, ((start_s, _), name) in zip(items, parts, strict=True):
                cut[item.name] = item.copied_to(folder / name, start_s)
        except HybridTTSError as error:
            skipped += [Skipped(item.name, str(error)) for item in items]
    kept = (cut.get(item.name) if item.span else item for item in corpus.utterances)
    return replace(corpus, utterances=tuple(filter(None, kept)), skipped=tuple(skipped))


def _write_into(path: Path, parts: list[tuple[Span, str]], channel: int | None, to: Path) -> None:
    write_parts(path, [(span, to / name) for span, name in parts], channel)


def _blocks(path: Path) -> Iterator[np.ndarray]:
    with opened(path) as sound:
        check_rate(sound.sample_rate, path)
        for block in sound.blocks():
            yield np.nan_to_num(block.astype(np.float32), posinf=0, neginf=0)
