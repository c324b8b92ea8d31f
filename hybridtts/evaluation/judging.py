"""The judges that are other people's models, with each score cached under the audio itself."""

from collections.abc import Callable, Iterable

import numpy as np

from hybridtts.errors import require_choice
from hybridtts.evaluation import scoring
from hybridtts.evaluation.wav2vec2 import likeness, wav2vec2_word_errors
from hybridtts.runtime import cache
from hybridtts.runtime.fingerprint import source_digest

WORD_ERROR_RATES = ("wer", "wer_wav2vec2")


def judge(
    waveform: np.ndarray,
    sample_rate: int,
    english_text: str = "",
    *,
    scores: bool = True,
    wav2vec2: bool = False,
) -> dict[str, float]:
    """Predicted MOS and, given the text, word error rates and the number of words.

    Args:
        scores: by the models that their packages ship, Distill-MOS and PocketSphinx.
        wav2vec2: by that recogniser, which is downloaded once.
    """
    wanted = {"predicted_mos": scores, "wer": scores, "wer_wav2vec2": wav2vec2}
    return judged_by(filter(wanted.get, wanted), waveform, sample_rate, english_text)


def judged_by(
    judges: Iterable[str], waveform: np.ndarray, sample_rate: int, english_text: str = ""
) -> dict[str, float]:
    """The scores of the named `judges`, each cached on disk under the audio itself.

    Args:
        judges: of `predicted_mos`, `wer` (PocketSphinx) and `wer_wav2vec2`.
        english_text: what was said. Without it there are no word error rates; with them comes the
            number of `words`.
    """
    row, has_words = {}, any(map(str.isalnum, english_text))
    recognisers = {"wer": scoring.word_errors, "wer_wav2vec2": wav2vec2_word_errors}
    for name in judges:
        require_choice("a judge", name, ("predicted_mos", *recognisers))
        if name not in recognisers:
            (row[name],) = _scored(scoring.predicted_mos, waveform, sample_rate)
        elif has_words:
            errors, words = _scored(recognisers[name], waveform, sample_rate, english_text)
            row |= {name: errors / words, "words": words}
    return row


def judge_likeness(recording: np.ndarray, waveform: np.ndarray, rate: int) -> dict[str, float]:
    return {"likeness": _scored(likeness, recording, waveform, rate)[0]}


def _scored(measure: Callable[..., float | tuple[int, int]], *given: object) -> list[float]:
    def compute() -> list[float]:
        return np.atleast_1d(measure(*given)).tolist()

    key = (item.tobytes() if isinstance(item, np.ndarray) else item for item in given)
    path = cache.entry_path("scores", measure.__name__, source_digest(measure), *key)
    return cache.remember(path, list[float], compute)
