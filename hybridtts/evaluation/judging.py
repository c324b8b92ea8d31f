"""The judges that are other people's models, with each score cached under the audio itself."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import torch
from scipy.signal import butter, sosfiltfilt
from torch import Tensor

from hybridtts.errors import require, require_choice, warn
from hybridtts.evaluation import scoring
from hybridtts.evaluation.intervals import PANEL, Row
from hybridtts.evaluation.judges.distill_mos import distill_mos
from hybridtts.evaluation.judges.dnsmos_pro import dnsmos_pro
from hybridtts.evaluation.judges.ldnet import ldnet
from hybridtts.evaluation.judges.speaker import similarity_shares, speaker_vectors
from hybridtts.evaluation.judges.weights import FILES, Folder, absence, load_weights, weights_file
from hybridtts.evaluation.scoring import SCORING_RATE, prepare
from hybridtts.evaluation.wav2vec2 import likeness, wav2vec2_word_errors
from hybridtts.evaluation.words import spoken_words
from hybridtts.runtime import cache
from hybridtts.runtime.devices import CPU, resolve_device
from hybridtts.runtime.fingerprint import source_digest
from hybridtts.runtime.parallel import progress, thread_map

_JUDGES = ("panel", *PANEL, "predicted_mos", "wer", "wer_wav2vec2")
_PREDICTORS: dict[str, Callable[..., list[float]]] = {
    "distill_mos": distill_mos,
    "dnsmos_pro": dnsmos_pro,
    "ldnet": ldnet,
}
_HIGH_PASS = butter(8, 70, "highpass", fs=SCORING_RATE, output="sos")
_GPU_FILES = 32  # enough to fill a card's cores, and not its memory


def judged_by(
    judges: Iterable[str],
    waveform: np.ndarray,
    sample_rate: int,
    english_text: str = "",
    *,
    device: str = "auto",
    folder: Folder = None,
) -> Row:
    """The scores of the named `judges`, each cached on disk under the audio itself.

    Args:
        judges: of `panel`, `distill_mos`, `dnsmos_pro`, `ldnet`, `predicted_mos`, `wer`
            (PocketSphinx) and `wer_wav2vec2`. With the panel come its three judges.
        english_text: what was said, with any numbers and abbreviations as they are written.
            Without it there are no word error rates; with them comes the number of `words`.
        folder: of the judges' weights. By default the downloads, or `$HYBRIDTTS_DATA/judges`.
            A judge whose weights are missing is refused.
    """
    texts = [english_text]
    return each_judged_by(judges, [waveform], sample_rate, texts, device=device, folder=folder)[0]


def each_judged_by(
    judges: Iterable[str],
    waveforms: Sequence[np.ndarray],
    sample_rate: int,
    english_texts: Sequence[str] = (),
    *,
    device: str = "auto",
    folder: Folder = None,
    label: str = "Scoring",
) -> list[Row]:
    """`judged_by` of each waveform, in batches. No score depends on the other waveforms.

    Args:
        label: of the progress bar.
    """
    names, texts = list(judges), english_texts or [""] * len(waveforms)
    for name in names:
        require_choice("a judge", name, _JUDGES)
    require(len(texts) == len(waveforms), f"{len(waveforms)} waveforms have {len(texts)} texts")
    chosen = resolve_device(device, len(waveforms))
    size = torch.get_num_threads() if chosen.type == "cpu" else _GPU_FILES

    def rows() -> Iterator[Row]:
        for start in range(0, len(waveforms), size):
            own = slice(start, start + size)
            predicted = _predicted(names, waveforms[own], sample_rate, chosen, folder)
            for row, waveform, text in zip(predicted, waveforms[own], texts[own], strict=True):
                yield row | _judged_alone(names, waveform, sample_rate, text, chosen)

    with _in_float32():
        return list(progress(rows(), label, len(waveforms)))


def similarity(
    waveforms: Sequence[np.ndarray],
    recordings: Sequence[np.ndarray],
    sample_rate: int,
    *,
    device: str = "auto",
    folder: Folder = None,
) -> list[float]:
    """Each waveform's part in how like the speaker of `recordings` they all sound together.

    The mean is the speaker similarity: the cosine between the two sets' Resemblyzer vectors.
    """
    require(len(waveforms) > 0 and len(recordings) > 0, "give waveforms and recordings")
    chosen = resolve_device(device, len(waveforms))
    weights = load_weights("similarity", folder, chosen)

    def vectors(audio: Sequence[np.ndarray]) -> Tensor:
        def compute() -> Tensor:
            signals = thread_map(lambda own: prepare(own, sample_rate).astype(np.float32), audio)
            return speaker_vectors(signals, chosen, weights)

        path = _entry("similarity", chosen.type, sample_rate, *audio)
        return cache.remember(path, Tensor, compute)

    with _in_float32():
        return similarity_shares(vectors(waveforms), vectors(recordings))


def judges_at_hand(folder: Folder = None, *, speaker: bool = False) -> list[str]:
    """`panel`, or else those of its judges that are here; and for a `speaker`, `similarity`.

    Each that is missing gets a warning, and wrong weights are refused.
    """
    scoring.distill_mos_model(CPU)
    found = ["distill_mos"]
    for judge in FILES if speaker else PANEL[1:]:
        if weights_file(judge, folder):
            load_weights(judge, folder, CPU)
            found.append(judge)
        else:
            warn(f"{absence(judge, folder)}; there is no {'panel' if judge in PANEL else judge}")
    return ["panel", *found] if set(PANEL) <= set(found) else found


def judge_likeness(recording: np.ndarray, waveform: np.ndarray, rate: int) -> Row:
    return {"likeness": _scored(likeness, recording, waveform, rate)[0]}


def without_rumble(waveform: np.ndarray, sample_rate: int) -> np.ndarray:
    """Audio as the panel hears it. What nobody hears under 70 Hz would sway DNSMOS Pro."""
    samples = prepare(waveform, sample_rate)
    filtered = sosfiltfilt(_HIGH_PASS, samples, padlen=min(len(samples) - 1, SCORING_RATE // 2))
    return prepare(filtered, SCORING_RATE).astype(np.float32)


def _predicted(
    names: list[str], audio: Sequence[np.ndarray], rate: int, device: torch.device, folder: Folder
) -> list[Row]:
    """By the panel's judges, which take a batch."""
    rows, heard = [Row() for _ in audio], dict[int, np.ndarray]()
    for judge in (judge for judge in PANEL if judge in names or "panel" in names):
        weights = [load_weights(judge, folder, device)] if judge in FILES else []
        paths = [_entry(judge, device.type, rate, waveform) for waveform in audio]
        scores = [cache.recall(path, list[float]) or [] for path in paths]
        if new := [n for n, score in enumerate(scores) if not score]:
            unheard = [n for n in new if n not in heard]
            filtered = thread_map(lambda n: without_rumble(audio[n], rate), unheard)
            heard.update(zip(unheard, filtered, strict=True))
            made = _PREDICTORS[judge]([heard[n] for n in new], device, *weights)
            for n, score in zip(new, made, strict=True):
                scores[n] = [score]
                cache.store(paths[n], scores[n])
        for row, own in zip(rows, scores, strict=True):
            row[judge] = own[0]
    return [{"panel": fmean(row.values()), **row} for row in rows] if "panel" in names else rows


def _judged_alone(
    names: list[str], waveform: np.ndarray, rate: int, text: str, device: torch.device
) -> Row:
    """By those that take one file at a time: padding would change what wav2vec2 hears."""
    row = Row()
    if "predicted_mos" in names:
        (row["predicted_mos"],) = _scored(scoring.predicted_mos, waveform, rate, device=device)
    recognisers = {
        "wer": partial(_scored, scoring.word_errors),
        "wer_wav2vec2": partial(_scored, wav2vec2_word_errors, device=device),
    }
    for name in names:
        if name in recognisers and spoken_words(text):
            errors, words = recognisers[name](waveform, rate, text)
            row |= {name: errors / words, "words": words}
    return row


def _scored(measure: Callable[..., Any], *given: object, **on: torch.device) -> list[float]:
    path = _entry(measure.__name__, *(device.type for device in on.values()), *given)
    return cache.remember(path, list[float], lambda: np.atleast_1d(measure(*given, **on)).tolist())


def _entry(*key: object) -> Path:
    content = (item.tobytes() if isinstance(item, np.ndarray) else item for item in key)
    return cache.entry_path("scores", source_digest(judged_by), *content)


@contextmanager
def _in_float32() -> Iterator[None]:
    """cuDNN's default, TF32, would let a score depend on the size of its batch."""
    before, torch.backends.cudnn.allow_tf32 = torch.backends.cudnn.allow_tf32, False
    try:
        yield
    finally:
        torch.backends.cudnn.allow_tf32 = before
