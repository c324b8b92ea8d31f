"""Score a voice's systems and the peers with the same judges, on the same sentences.

Downloads wav2vec2, and Piper's voice if Piper is asked for. Each system after the first is also
given as its paired difference from the first. The test recordings say other sentences.
"""

import argparse
import shlex
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from experiments.peers import PEERS, peer_speech
from experiments.scores import save_scores
from experiments.texts import read_sentences
from hybridtts.cli import parse_settings
from hybridtts.corpus import read_audio, read_corpus
from hybridtts.evaluation import (
    Estimate,
    estimates_of,
    judged_by,
    likeness,
    long_term_spectrum,
    paired_differences,
    spectrum_error,
)
from hybridtts.reporting import markdown

SCORING_RATE, SCORING_PEAK = 16_000, 0.7
QUALITY = ("panel", "wer", "wer_wav2vec2")
Rows = list[dict[str, float]]


def prepare(waveform: np.ndarray, sample_rate: int) -> np.ndarray:
    """At the judges' rate and level, so that every system's audio can be compared."""
    samples = resample_poly(waveform.astype(np.float64), SCORING_RATE, sample_rate)
    return samples * SCORING_PEAK / max(np.abs(samples).max(), 1e-9)


def speak(system: str, voice: str | None, texts: list[str]) -> tuple[list[np.ndarray], Rows]:
    """Waveforms as the judges hear them, and what the system says of each."""
    if system not in PEERS:
        settings = parse_settings(shlex.split(system))
        spoken = list(settings.load_voice(voice).say_each(texts, settings.synthesis))
        rows = [{"model_share": item.model_share} for item in spoken]
        return [prepare(item.waveform, item.sample_rate) for item in spoken], rows
    audio = peer_speech(system, texts)
    return [prepare(item.samples, item.sample_rate) for item in audio], [{} for _ in texts]


def shown(estimates: dict[str, Estimate]) -> dict[str, str]:
    return {k: f"{v.mean:.3f} ({v.low:.3f} to {v.high:.3f})" for k, v in estimates.items()}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="+", help=f"{', '.join(PEERS)}, or settings in quotes")
    parser.add_argument("-v", "--voice", help="by default, the starter voice")
    parser.add_argument("--sentences", type=Path, help="by default, the test split's")
    parser.add_argument("--corpus", type=Path, required=True, help="the speaker's recordings")
    parser.add_argument("--judges", nargs="+", choices=(*QUALITY, "predicted_mos"), default=QUALITY)
    parser.add_argument("--count", type=int, help="only the first so many sentences")
    parser.add_argument("--save", type=Path, help="a CSV file for each sentence's scores")
    arguments = parser.parse_args(argv)
    test = read_corpus(arguments.corpus).split()[1]
    recordings = [read_audio(item.audio, SCORING_RATE).samples for item in test]
    natural, texts = long_term_spectrum(recordings, SCORING_RATE), [item.text for item in test]
    if arguments.sentences:
        texts = read_sentences(arguments.sentences)
    texts = texts[: arguments.count]

    measured = {"recordings": [judged_by(["panel"], x, SCORING_RATE) for x in recordings]}
    table: list[dict[str, object]] = [{"system": "recordings"}]
    table[0] |= shown(estimates_of(measured["recordings"]))
    first = None
    for system in arguments.systems:
        waveforms, rows = speak(system, arguments.voice, texts)
        for n, (waveform, row) in enumerate(zip(waveforms, rows, strict=True)):
            row |= judged_by(arguments.judges, waveform, SCORING_RATE, texts[n])
            if not arguments.sentences:
                row["likeness"] = likeness(recordings[n], waveform, SCORING_RATE)
        error = spectrum_error(natural, long_term_spectrum(waveforms, SCORING_RATE))
        name = system or "defaults"
        table.append({"system": name, **shown(estimates_of(rows)), "spectrum_error_db": error})
        if first is not None:
            table.append({"system": "less the first", **shown(paired_differences(rows, first))})
        first, measured[name] = first or rows, rows
        if arguments.save:
            save_scores(arguments.save, measured)
    print(markdown(table))


if __name__ == "__main__":
    main()
