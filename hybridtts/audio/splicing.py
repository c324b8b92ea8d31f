"""Parts of a sound file read out, and a copy with parts replaced, a block at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from hybridtts.audio.decoding import PlainSound, native_name, opened
from hybridtts.audio.writing import output_format
from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.files import atomic_path

_LOSSLESS = {"WAV": ".wav", "FLAC": ".flac", "AIFF": ".aiff", "W64": ".w64"}
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
# The codings that hold every sample of another, the smallest first. The rest decode to 16 bits.
_WIDER = ("PCM_16", "PCM_24", "PCM_32", "DOUBLE")


class Patch(NamedTuple):
    """(N, channels) `samples` to take the place of those from `start` to `end`."""

    start: int
    end: int
    samples: np.ndarray


def excerpts(path: Path, spans: Sequence[tuple[int, int]]) -> Iterator[np.ndarray]:
    """The (N, channels) samples of each span, whose starts must ascend. The file is read once."""
    with opened(path) as sound:
        yield from cut_from(sound.blocks(), spans, np.zeros((0, sound.channels)))


def cut_from(
    blocks: Iterator[np.ndarray], spans: Iterable[tuple[int, float]], empty: np.ndarray
) -> Iterator[np.ndarray]:
    """Each span's samples, from blocks of the shape and type of `empty`. An end may be infinite."""
    buffer, first = empty, 0
    for start, end in spans:
        while first + len(buffer) < end and (block := next(blocks, None)) is not None:
            spent = min(len(buffer), start - first)
            buffer, first = np.concatenate([buffer[spent:], block]), first + spent
        yield buffer[start - first : round(min(end - first, len(buffer)))]


def exact_format(source: Path, output: Path) -> tuple[str, str]:
    """The container of `output`'s name, and a coding in it that changes no sample of `source`."""
    container = output_format(output)[0]
    require(
        container in _LOSSLESS,
        f"{output}: that format would change every sample; use {', '.join(_LOSSLESS.values())}",
    )
    with opened(source) as sound:
        coding = sound.coding if isinstance(sound, PlainSound) else "FLOAT"
    if coding in ("FLOAT", "DOUBLE", "VORBIS"):
        codings: Sequence[str] = ["DOUBLE" if coding == "DOUBLE" else "FLOAT"]
    else:
        bits = _BITS.get(coding, 16 if coding[:4] != "ALAC" else 32)
        codings = [coding] * (coding in (*_BITS, "ULAW", "ALAW")) + [
            *_WIDER[max(0, bits // 8 - 2) :]
        ]
    for own in codings:
        if soundfile.check_format(container, own):
            return container, own
    raise HybridTTSError(f"{output}: that format cannot hold the samples of {source}; use .wav")


def write_patched(source: Path, output: Path, patches: Sequence[Patch], comment: str) -> None:
    """A copy with these patches, which are in order, and a `comment` if its format has a place."""
    container, coding = exact_format(source, output)
    with opened(source) as sound, atomic_path(output) as scratch:
        scratch.touch()  # libsndfile would not say why a file cannot be made
        shape = sound.sample_rate, sound.channels, coding
        try:
            with soundfile.SoundFile(native_name(scratch), "w", *shape, format=container) as file:
                tags = sound.tags() if isinstance(sound, PlainSound) else {}
                tags["comment"] = " ".join(filter(None, [tags.get("comment"), comment]))
                for name, text in tags.items():
                    with suppress(RuntimeError):
                        setattr(file, name, text)
                for block in _patched(sound.blocks(), patches):
                    file.write(_quantised(block, coding))
        except soundfile.LibsndfileError as error:
            raise HybridTTSError(f"{output}: cannot write: {error.error_string}") from error


def _patched(blocks: Iterator[np.ndarray], patches: Sequence[Patch]) -> Iterator[np.ndarray]:
    waiting, first, resume = list(patches), 0, 0
    for block in blocks:
        while waiting and waiting[0].start < first + len(block):
            patch = waiting.pop(0)
            yield block[max(0, resume - first) : max(0, patch.start - first)]
            yield patch.samples
            resume = patch.end
        yield block[max(0, resume - first) :]
        first += len(block)


def _quantised(block: np.ndarray, coding: str) -> np.ndarray:
    """libsndfile scales floats by one step less than it read them with, so it gets integers."""
    if coding in ("FLOAT", "DOUBLE"):
        return block
    full = 2 ** (_BITS.get(coding, 16) - 1)
    return ((block * full).round().clip(-full, full - 1) * (2**31 // full)).astype(np.int32)
