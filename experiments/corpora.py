"""Corpora that are made from others."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from hybridtts.corpus import Utterance, read_audio, read_corpus, write_audio

Change = Callable[[np.ndarray, int], np.ndarray]
_REVERBERATION_S, _NOISE_DB = 0.35, 25
# The folders last as long as this process. Their voices stay in the cache, under their content.
_scratch: list[tempfile.TemporaryDirectory[str]] = []


@cache
def first_utterances(corpus: Path, count: int, change: Change | None = None) -> Path:
    _scratch.append(tempfile.TemporaryDirectory())
    folder = Path(_scratch[-1].name, corpus.name)
    write_corpus(folder, read_corpus(corpus).utterances[:count], change)
    return folder


def write_corpus(
    folder: Path, utterances: Sequence[Utterance], change: Change | None = None
) -> None:
    """Each recording with its text beside it. The folder is never seen half-written."""
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".corpus") as scratch:
        (whole := Path(scratch, folder.name)).mkdir()
        for item in utterances:
            (whole / f"{item.name}.txt").write_text(item.text, encoding="utf-8")
            if change is None:
                shutil.copyfile(item.audio, whole / f"{item.name}{item.audio.suffix}")
            else:
                audio = read_audio(item.audio)
                changed = change(audio.samples, audio.sample_rate)
                write_audio(whole / f"{item.name}.wav", changed, audio.sample_rate)
        whole.rename(folder)


def in_a_room(samples: np.ndarray, rate: int) -> np.ndarray:
    """With a tail of decaying noise 10 dB under the direct sound, and white noise."""
    times = np.arange(round(_REVERBERATION_S * rate)) / rate
    response = np.random.default_rng(0).normal(size=len(times)) * 1000 ** (
        -times / _REVERBERATION_S
    )
    response *= 10 ** (-10 / 20) / np.linalg.norm(response)
    response[0] = 1
    heard = fftconvolve(samples, response)[: len(samples)]
    noise = np.random.default_rng(len(samples)).normal(size=len(samples))
    heard += noise * heard.std() * 10 ** (-_NOISE_DB / 20)
    return heard * np.abs(samples).max() / np.abs(heard).max()


@cache
def corpus_digest(corpus: Path) -> str:
    """Of its texts and recordings, wherever they lie."""
    digest = hashlib.sha256()
    for item in read_corpus(corpus).utterances:
        digest.update(item.text.encode() + item.audio.read_bytes())
    return digest.hexdigest()
