"""The faults of takes recorded at home: hum, uneven levels, another room or microphone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hybridtts.audio.reading import Audio, read_audio
from hybridtts.audio.writing import write_floats
from hybridtts.corpus.recordings import RECORDING_SECONDS, CorpusSettings, Findings
from hybridtts.corpus.utterances import Utterance
from hybridtts.dsp.hum import find_hum
from hybridtts.runtime import cache
from hybridtts.runtime.files import file_hash
from hybridtts.runtime.fingerprint import source_digest
from hybridtts.runtime.parallel import thread_map

_FRAME_S = 0.032
_BAND_EDGES_HZ = (150, 400, 800, 1600, 2800, 4500, 7000)
_ACTIVE_DB = 20.0  # under a take's loud frames
# One reader's sentences differ by some decibels of themselves.
_UNEVEN_DB, _EVEN_ALL_SHARE = 5.5, 0.1
_OTHER_SPECTRUM_DB, _OTHER_NOISE_DB = 4.5, 12.0
_SHORTEST_RUN = 5
# Under this, the speech hides any difference in the noise.
_INAUDIBLE_NOISE_DB = -55.0


@dataclass(frozen=True)
class _Take:
    """In dB: the speech's level, and against that the pauses' and each band's."""

    level: float
    noise: float
    bands: np.ndarray
    hum: str
    notes: tuple[str, ...]


def mended_takes(
    utterances: Sequence[Utterance], settings: CorpusSettings, findings: Findings
) -> list[Utterance]:
    """The utterances without hum and at one level. A changed one is a new file, in the cache."""
    if not (settings.remove_hum or settings.even_levels or settings.set_apart):
        return list(utterances)

    def measure(item: Utterance) -> _Take | None:  # a later step says why one cannot be read
        return Findings().attempt(item.name, partial(_measured, item.audio, settings))

    measured = zip(utterances, thread_map(measure, utterances, "Listening"), strict=True)
    takes = {item: take for item, take in measured if take is not None}
    if not takes:
        return list(utterances)
    if settings.set_apart:
        _note_unlike_runs(takes, findings)
    gains = _gains_db(takes) if settings.even_levels else {}

    def mended(item: Utterance) -> Utterance:
        if item not in gains and not (item in takes and takes[item].hum):
            return item
        for note in filter(None, (*takes[item].notes, takes[item].hum)):
            findings.note(item.name, note)
        if gain := gains.get(item, 0.0):
            cure = "corpus.even_levels=false keeps it"
            findings.note(item.name, f"its level was changed by {gain:+.0f} dB to match ({cure})")
        key = file_hash(item.audio), settings.channel, bool(takes[item].hum), gain
        folder = cache.entry_path("corpora", "mended", source_digest(read_audio), item.name, *key)
        cache.fill_folder(folder, partial(_write, item, gain, settings))
        return item.copied_to(folder / f"{item.name}.wav")

    return thread_map(mended, utterances)


def _without_hum(path: Path, settings: CorpusSettings) -> tuple[Audio, str]:
    audio = read_audio(path, channel=settings.channel)
    is_sentence = len(audio.samples) <= RECORDING_SECONDS[1] * audio.sample_rate
    hum = settings.remove_hum and is_sentence and find_hum(audio.samples, audio.sample_rate)
    if not hum:
        return audio, ""
    note = (
        f"mains hum at {hum.mains_hz} Hz, {-hum.level_db:.0f} dB under the speech, was removed "
        "(corpus.remove_hum=false keeps it)"
    )
    return replace(audio, samples=audio.samples - hum.waveform), note


def _measured(path: Path, settings: CorpusSettings) -> _Take | None:
    audio, hum = _without_hum(path, settings)
    width = round(_FRAME_S * audio.sample_rate)
    if len(audio.samples) < 4 * width or audio.samples.std() < 1e-9:
        return None
    frames = sliding_window_view(audio.samples, width)[::width] * np.hanning(width)
    power = np.abs(np.fft.rfft(frames)) ** 2 / width**2
    band = np.digitize(np.fft.rfftfreq(width, 1 / audio.sample_rate), _BAND_EDGES_HZ)
    bands = power @ (band[:, None] == np.arange(1, len(_BAND_EDGES_HZ))) + 1e-20
    levels = 10 * np.log10(bands.sum(1))
    speech = bands[levels > np.quantile(levels, 0.95) - _ACTIVE_DB]
    level = 10 * np.log10(speech.sum(1).mean())
    noise = max(np.quantile(levels, 0.05) - level, _INAUDIBLE_NOISE_DB)
    shape = 10 * np.log10(speech).mean(0)
    return _Take(level, noise, shape - shape.mean(), hum, audio.notes)


def _gains_db(takes: dict[Utterance, _Take]) -> dict[Utterance, float]:
    """For the takes that are far from the usual level; or for all, if those are many."""
    levels = np.array([take.level for take in takes.values()])
    usual = np.quantile(levels, 0.5, method="higher")
    is_far = np.abs(levels - usual) > _UNEVEN_DB
    if is_far.mean() > _EVEN_ALL_SHARE:
        usual, is_far = np.median(levels[~is_far]), np.abs(levels - np.median(levels[~is_far])) > 1
    pairs = zip(takes, np.round(usual - levels, 1).tolist(), is_far, strict=True)
    return {item: gain for item, gain, chosen in pairs if chosen}


def _note_unlike_runs(takes: dict[Utterance, _Take], findings: Findings) -> None:
    """One sentence's spectrum is mostly its phones', so only a run of takes proves anything."""
    if len(takes) <= 2 * _SHORTEST_RUN:
        return
    rows = np.array([[take.noise, *take.bands] for take in takes.values()])
    reach = _SHORTEST_RUN - 1
    around = sliding_window_view(
        np.pad(rows, ((reach, reach), (0, 0)), "reflect"), 2 * reach + 1, 0
    )
    local = np.median(around, 2)
    # The most typical stretch, since the median of two equal sessions would be like neither.
    sample = local[:: len(local) // 500 + 1]
    excess = local - sample[np.abs(sample[:, None] - sample).sum((1, 2)).argmin()]
    noise, spectrum = np.abs(excess[:, 0]), np.sqrt(np.square(excess[:, 1:]).mean(1))
    causes = np.select([spectrum > _OTHER_SPECTRUM_DB, noise > _OTHER_NOISE_DB], [1, 2])
    for cause, pairs in groupby(zip(takes, causes, strict=True), lambda pair: pair[1]):
        run = [item.name for item, _ in pairs]
        if cause and len(run) >= _SHORTEST_RUN:
            findings.set_apart.update(run)
            findings.remarks.append(
                f"{run[0]} to {run[-1]} differ from the other takes in their "
                f"{'spectrum' if cause == 1 else 'noise'}, as with another room or microphone. "
                f"The model learns from these {len(run)}, but they give no natural units "
                "(corpus.set_apart=false uses them). Record them again, or leave them out."
            )


def _write(item: Utterance, gain_db: float, settings: CorpusSettings, folder: Path) -> None:
    audio, _ = _without_hum(item.audio, settings)
    # With the channels that `corpus.channel` will look for.
    channels = np.tile(audio.samples[:, None], 1 + (settings.channel or 0))
    write_floats(folder / f"{item.name}.wav", channels * 10 ** (gain_db / 20), audio.sample_rate)
