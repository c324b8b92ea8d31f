"""Analysis followed at once by synthesis: the best that a vocoder's voices could sound."""

from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import pad

from hybridtts.corpus import Audio, audio_info, read_audio
from hybridtts.errors import require
from hybridtts.vocoders import Analysis, Vocoder
from hybridtts.vocoders.pitched import speaker_range
from hybridtts.voice.prosody import Prosody
from hybridtts.voice.speech import limit_peak

LONGEST_SECONDS = 300.0


def resynthesise(
    path: Path,
    vocoder: Vocoder,
    analysis: Analysis,
    prosody: Prosody,
    channel: int | None = None,
    seed: int = 0,
) -> Audio:
    """The recording through `vocoder`, at the analysis's sample rate."""
    header = audio_info(path)
    require(
        header.seconds <= LONGEST_SECONDS,
        f"{path}: lasts {header.seconds:.0f} s, and the limit is {LONGEST_SECONDS:g} s",
    )
    rate = analysis.rate_for(header.sample_rate)
    audio = read_audio(path, rate, channel)
    layout = analysis.layout(rate, speaker_range([audio.samples], rate))
    features = vocoder.analyze(audio.samples, layout)
    if prosody.pitch or prosody.rate != 1:
        features.streams["recorded"] = pad(features["pitch"], (0, 1), value=prosody.rate)
    features["pitch"].add_(prosody.log_f0_shift)
    length = max(1, round(len(audio.samples) / prosody.rate))
    frames = (torch.arange(len(layout.frame_times(length)) + 1) * prosody.rate).round().long()
    waveform = vocoder.synthesize(
        features.frames(frames.clamp(max=len(features) - 1)), layout, seed
    )
    waveform = np.pad(waveform, (0, max(0, length - len(waveform))))[:length]
    return Audio(limit_peak(waveform), rate, audio.notes)
