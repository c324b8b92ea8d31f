"""Scores from other people's models: predicted MOS, word errors, PESQ and STOI.

All need the `scoring` extra. They are estimates, not listeners' judgements.
"""

import io
from contextlib import redirect_stdout
from functools import cache
from typing import Any

import numpy as np
import torch
from scipy.signal import resample_poly

from hybridtts.errors import import_extra, require
from hybridtts.evaluation.words import count_errors
from hybridtts.runtime.devices import CPU

SCORING_RATE = 16_000
SCORING_PEAK = 0.7


def predicted_mos(waveform: np.ndarray, sample_rate: int, *, device: torch.device = CPU) -> float:
    """Mean opinion score, 1 to 5, from Distill-MOS as its authors run it: padded with zeros."""
    samples = torch.from_numpy(prepare(waveform, sample_rate)).float()
    with torch.inference_mode():
        return float(distill_mos_model(device)(samples[None].to(device)))


def word_errors(waveform: np.ndarray, sample_rate: int, text: str) -> tuple[int, int]:
    """PocketSphinx's English word errors against `text` as spoken, and the number of words."""
    decoder = _recogniser()
    decoder.reinit_feat()  # or the noise estimate carries over from the previous file
    decoder.start_utt()
    pcm = (prepare(waveform, sample_rate) * 32767).astype(np.int16)
    decoder.process_raw(pcm.tobytes(), full_utt=True)
    decoder.end_utt()
    heard = decoder.hyp().hypstr if decoder.hyp() else ""
    return count_errors(text, heard)


def pesq(reference: np.ndarray, waveform: np.ndarray, sample_rate: int) -> float:
    """Wide-band PESQ against a time-aligned reference; NaN where it finds no speech."""
    library = import_extra("pesq", "scoring")
    try:
        pair = _prepare_pair(reference, waveform, sample_rate)
        return float(library.pesq(SCORING_RATE, *pair, "wb"))
    except library.PesqError:
        return float("nan")


def stoi(reference: np.ndarray, waveform: np.ndarray, sample_rate: int) -> float:
    """Short-time objective intelligibility against a time-aligned reference."""
    pair = _prepare_pair(reference, waveform, sample_rate)
    return float(import_extra("pystoi", "scoring").stoi(*pair, SCORING_RATE))


def check_installed() -> None:
    """Refuse now, before a long job, if the extra is missing."""
    for module in ("jiwer", "pesq", "pocketsphinx", "pystoi"):
        import_extra(module, "scoring")
    distill_mos_model(CPU)


def prepare(waveform: np.ndarray, sample_rate: int) -> np.ndarray:
    """Audio as every judge hears it: at 16 kHz, with its peak at 0.7."""
    require(np.ndim(waveform) == 1, f"audio must be (samples,), not {tuple(np.shape(waveform))}")
    samples = resample_poly(np.asarray(waveform, dtype=np.float64), SCORING_RATE, sample_rate)
    return samples * SCORING_PEAK / max(np.abs(samples).max(), 1e-9)


def _prepare_pair(
    reference: np.ndarray, waveform: np.ndarray, sample_rate: int
) -> tuple[np.ndarray, np.ndarray]:
    length = min(len(reference), len(waveform))
    return prepare(reference[:length], sample_rate), prepare(waveform[:length], sample_rate)


@cache
def distill_mos_model(device: torch.device) -> Any:
    with redirect_stdout(io.StringIO()):  # it announces its weights
        return import_extra("distillmos", "scoring").ConvTransformerSQAModel().eval().to(device)


@cache
def _recogniser() -> Any:
    return import_extra("pocketsphinx", "scoring").Decoder(samprate=SCORING_RATE, loglevel="FATAL")
