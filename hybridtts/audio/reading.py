"""Finding and reading audio files."""

import os
import re
from collections.abc import Container, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from hybridtts.audio.containers import Decoder, looks_like_audio, reader_for
from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.files import reading, spooled

MAX_SECONDS = 600
MAX_SAMPLES = 2**26
MIN_RATE, MAX_RATE = 4_000, 384_000
# The lossless ones first.
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".aiff", ".aif", ".au", ".sph", ".w64", ".wave", ".caf", ".ogg", ".oga"),
    *(".opus", ".mp3", ".m4a", ".m4b", ".aac", ".webm", ".weba", ".mka", ".wma", ".amr", ".3gp"),
    *(".mp4", ".mov", ".mkv"),
)
_TEXT_SUFFIXES = (".txt", ".lab", ".srt", ".vtt", ".textgrid", ".json", ".csv", ".tsv", ".utt")
_HEADERLESS_SUFFIXES = (".raw", ".pcm")

# The step between neighbouring values near full scale. Finer formats often began as 16 bits.
_COARSE_STEPS = {"PCM_U8": 2**-7, "PCM_S8": 2**-7, "ULAW": 2**-5, "ALAW": 2**-5}
_FULL_SCALE_16_BITS = 2**15
_LEAST_CHANNEL_CORRELATION = 0.8
# A writer that cannot seek leaves a size about this large in the header.
_UNKNOWN_SIZE = 0x7FFF0000
_UNKNOWN_FRAMES = 2**62


@dataclass(frozen=True)
class AudioInfo:
    """What a file's header says."""

    sample_rate: int
    seconds: float
    channels: int


@dataclass(frozen=True, eq=False)
class Audio:
    """Mono float64 samples, and notes on what was odd or mended."""

    samples: np.ndarray
    sample_rate: int
    notes: tuple[str, ...] = ()


class _ReadOnce(soundfile.SoundFile):
    """soundfile seeks after every read, at which an MP3's decoder loses the frames that follow."""

    def seekable(self) -> bool:
        return False


def find_audio(folder: str | os.PathLike[str], stems: Container[str] | None = None) -> list[Path]:
    """Files in and below `folder` that are audio by name or content, sorted, and none hidden.

    Args:
        stems: only the files with these names, less their suffix, in lower case.
    """
    with reading(folder):
        require(Path(folder).is_dir(), f"{folder}: no such folder")
    found, waiting, visited = list[Path](), [Path(folder)], set()
    while waiting:
        parent, folders = waiting.pop(), []
        if (real := os.path.realpath(parent)) in visited:
            continue
        visited.add(real)
        with suppress(OSError), os.scandir(parent) as entries:  # one by one: there may be millions
            for entry in (entry for entry in entries if not entry.name.startswith(".")):
                if os.path.isdir(entry) if entry.is_symlink() else entry.is_dir():  # noqa: PTH112
                    folders.append(parent / entry.name)
                elif stems is None or entry.name.rpartition(".")[0].lower() in stems:
                    found += filter(is_recording, [parent / entry.name])
        waiting += sorted(folders, reverse=True)
    return sorted(found)


def is_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in _HEADERLESS_SUFFIXES and path.with_suffix(".txt").is_file():
        return True  # so that it is refused aloud
    return suffix in AUDIO_SUFFIXES or (suffix not in _TEXT_SUFFIXES and looks_like_audio(path))


def audio_info(path: str | os.PathLike[str]) -> AudioInfo:
    """An audio file's rate, length and channels, read from its header alone."""
    with opened(path) as file:
        return AudioInfo(file.samplerate, file.frames / file.samplerate, file.channels)


def read_audio(
    path: str | os.PathLike[str], sample_rate: int | None = None, channel: int | None = None
) -> Audio:
    """Read a recording as mono.

    Args:
        sample_rate: Resample to this rate.
        channel: Which to take, from 0. By default channels that agree are mixed.

    Example:
        >>> from hybridtts.evaluation import practice_corpus
        >>> read_audio(practice_corpus(2) / "wavs/synthetic_0001.wav", 8000).sample_rate
        8000
    """
    with opened(path) as file:
        check_whole(file, path)
        _check_length(file, path)
        rate, promised = file.samplerate, file.frames
        step = _COARSE_STEPS.get(file.subtype, 1 / _FULL_SCALE_16_BITS)
        channels = file.read(promised, dtype="float64", always_2d=True)
    require(len(channels) > 0, f"{path}: holds no samples")
    notes = []
    # An MP3 may only estimate its length, so falling short does not prove damage.
    if len(channels) < 0.9 * promised - 0.1 * rate:
        notes.append(f"perhaps truncated: {len(channels) / rate:.1f} of {promised / rate:.1f} s")
    # Float files may be on the scale of 32-bit integers, but no sound is louder than that.
    broken = ~(np.abs(channels) <= 2.0**31)
    if broken.any():
        require(broken.mean() < 0.01, f"{path}: {broken.mean():.0%} of its samples are not finite")
        channels[broken] = 0
        notes.append(f"{broken.sum()} samples that were not finite were set to zero")
    centred = channels - channels.mean(axis=0)
    chosen = chosen_channels(centred.T @ centred / len(centred), channel, path)
    if channel is None and len(chosen) < channels.shape[1]:
        notes.append(f"only channel {', '.join(map(str, chosen))} has sound, and was used")
    channels = channels[:, chosen]
    if (peak := np.abs(channels).max()) > 2:
        as_integers = 100 < peak <= _FULL_SCALE_16_BITS
        channels /= _FULL_SCALE_16_BITS if as_integers else peak
        notes.append(f"scaled down from a peak of {peak:.3g}")
    if clipped := max(_clipped_share(x, step) + _clipped_share(-x, step) for x in channels.T):
        notes.append(f"clipped: {round(clipped * len(channels))} of its {len(channels)} samples")
    samples = channels.mean(axis=1)
    if abs(offset := samples.mean()) > max(0.1 * samples.std(), 1e-4):
        samples -= offset
        notes.append(f"a DC offset of {offset:.3f} was removed")
    if sample_rate is not None and sample_rate != rate:
        _check_rate(sample_rate, path)
        if is_narrow_band(rate, sample_rate):
            notes.append(f"resampled up from {rate} Hz, so it has nothing above {rate // 2} Hz")
        samples, rate = resampled(samples, rate, sample_rate), sample_rate
    return Audio(samples, rate, tuple(notes))


def resampled(samples: np.ndarray, old: int, new: int) -> np.ndarray:
    if old == new:
        return samples
    from scipy.signal import resample_poly  # takes a second, and is seldom needed

    return resample_poly(samples, new, old, window=("kaiser", 8))


def is_narrow_band(recorded_rate: int, sample_rate: int) -> bool:
    return recorded_rate < 0.7 * sample_rate


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[soundfile.SoundFile]:
    with spooled(Path(path)) as regular, _opened_file(regular) as file:
        yield file


@contextmanager
def _opened_file(path: Path) -> Iterator[soundfile.SoundFile]:
    with reading(path):
        require(not Path(path).is_dir(), f"{path}: is a folder, where an audio file is needed")
        require(Path(path).is_file(), f"{path}: no such file")
        # libsndfile would not say why a file cannot be opened.
        with Path(path).open("rb") as raw:
            require(bool(raw.read(1)), f"{path}: is empty")
        reader, is_cut_short = reader_for(path)
    is_bare = path.suffix.lower() in _HEADERLESS_SUFFIXES and not looks_like_audio(path)
    require(not is_bare, f"{path}: has no header; convert it to WAV")
    try:
        file = None if is_cut_short else _by_libsndfile(path, reader)
        with closing(file if file is not None else Decoder(path, reader or "")) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        cause = error.error_string.removeprefix("Error : ").rstrip(".")
        raise HybridTTSError(f"{path}: is not readable audio, or is truncated: {cause}") from error


def _by_libsndfile(path: Path, reader: str | None) -> soundfile.SoundFile | None:
    """`None` where it fails, or finds no length, and FFmpeg has a `reader`."""
    try:
        file = _ReadOnce(native_name(path))
    except soundfile.LibsndfileError:
        if reader is None:
            raise
        return None
    if file.frames >= _UNKNOWN_FRAMES:
        file.close()
        require(reader is not None, f"{path}: does not say its length; convert it")
        return None
    return file


def native_name(path: str | os.PathLike[str]) -> str | bytes:
    """A path as soundfile needs it: it cannot itself encode a name that is not valid UTF-8."""
    return os.fsencode(path) if os.name == "posix" else os.fspath(path)


def _check_rate(rate: int, path: str | os.PathLike[str]) -> None:
    require(
        MIN_RATE <= rate <= MAX_RATE,
        f"{path}: a sample rate of {rate} Hz is outside {MIN_RATE} to {MAX_RATE}",
    )


def _check_length(file: soundfile.SoundFile, path: str | os.PathLike[str]) -> None:
    seconds = file.frames / file.samplerate
    limit = min(MAX_SECONDS, MAX_SAMPLES / file.channels / file.samplerate)
    require(
        seconds <= limit,
        f"{path}: lasts {seconds:.0f} s, over the limit of {limit:.0f} s; cut it into sentences",
    )


def check_whole(file: soundfile.SoundFile, path: str | os.PathLike[str]) -> None:
    """Refuse a truncated file, or one with an impossible rate."""
    _check_rate(file.samplerate, path)
    seconds = file.frames / file.samplerate
    if sizes := _promised_and_present_bytes(file):
        promised, present = sizes
        require(
            promised >= _UNKNOWN_SIZE or present >= 0.99 * promised,
            f"{path}: is truncated: {present} of {promised} bytes of sound are there",
        )
    cut_in_a_page = "lacks an end-of-stream" in file.extra_info and "Junk after" in file.extra_info
    require(not cut_in_a_page, f"{path}: is truncated, after {seconds:.1f} s")


def _promised_and_present_bytes(file: soundfile.SoundFile) -> tuple[int, int] | None:
    if file.format == "NIST":  # libsndfile does not read its count of samples
        with Path(os.fsdecode(file.name)).open("rb") as raw:
            fields = dict(re.findall(rb"(sample_count|sample_n_bytes) -\w+ (\d+)", raw.read(1024)))
        width = int(fields.get(b"sample_n_bytes", 2)) * file.channels
        return int(fields.get(b"sample_count", 0)) * width, file.frames * width
    chunk = "riff" if file.format == "W64" else "data|SSND|Data Size|Riff size"
    sizes = re.search(rf"(?:{chunk}) +: (\d+) \(should be (\d+)\)", file.extra_info)
    return (int(sizes[1]), int(sizes[2])) if sizes else None


def chosen_channels(
    covariance: np.ndarray, channel: int | None, path: str | os.PathLike[str]
) -> list[int]:
    """The channel asked for, or else all that have sound, which must agree."""
    count = len(covariance)
    if channel is not None:
        require(0 <= channel < count, f"{path}: has no channel {channel}, only 0 to {count - 1}")
        return [channel]
    levels = np.sqrt(covariance.diagonal())
    live = np.flatnonzero(levels >= 0.01 * levels.max()).tolist()
    if len(live) > 1 and levels.max() > 1e-12:
        agreement = (covariance[np.ix_(live, live)] / np.outer(levels[live], levels[live])).min()
        require(
            agreement >= _LEAST_CHANNEL_CORRELATION,
            f"{path}: its channels differ (correlation {agreement:.2f}), as with speech and EGG "
            "or opposed polarity, so they are not mixed; choose a channel, as in corpus.channel=0",
        )
    return live


def _clipped_share(samples: np.ndarray, step: float) -> float:
    """The share of samples at the top, at whatever level that is, if the top was cut off.

    Rounding to `step` flattens a smooth peak too, but the signal leaves that one gently.
    """
    top = samples.max()
    at_top = samples > 0.9999 * top
    flat = at_top[:-3] & at_top[1:-2] & at_top[2:-1]
    sharp_ends = flat & (samples[3:] < top - 10 * max(step, 1e-4 * top))
    return float(at_top.mean()) if sharp_ends.any() else 0.0
