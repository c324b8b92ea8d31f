"""Word errors and likeness from wav2vec2, which is downloaded when it is first asked for."""

from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from hybridtts.errors import HybridTTSError, import_extra
from hybridtts.evaluation.scoring import SCORING_RATE, prepare
from hybridtts.evaluation.words import count_errors
from hybridtts.runtime.devices import CPU

MODEL_NAME = "facebook/wav2vec2-base-960h"
# Scores would otherwise follow whatever the repository comes to hold.
REVISION = "22aad52d435eb6dbaf354bdad9b0da84ce7d6156"
# The recogniser drops a word that starts with the file, and it never heard digital silence.
_PADDING_S, _PADDING_LEVEL = 0.2, 1e-3
_LIKENESS_LAYER = 4
_TRIM_FRAME, _TRIM_DB = 320, -35.0


def wav2vec2_word_errors(
    waveform: np.ndarray, sample_rate: int, text: str, *, device: torch.device = CPU
) -> tuple[int, int]:
    """Its English word errors against `text` by greedy decoding, and the number of words."""
    noise = np.random.default_rng(0).normal(
        0, _PADDING_LEVEL, (2, round(_PADDING_S * SCORING_RATE))
    )
    samples = np.concatenate([noise[0], prepare(waveform, sample_rate), noise[1]])
    tokenizer, model = load_model(device)
    with torch.inference_mode():
        letters = model(_standardised(samples).to(device)).logits[0].argmax(1).cpu()
    return count_errors(text, tokenizer.decode(letters))


def likeness(reference: np.ndarray, waveform: np.ndarray, sample_rate: int) -> float:
    """SpeechBERTScore (Saeki et al. 2024): each frame's best cosine in a recording of its words."""
    recorded, made = (_frames(prepare(audio, sample_rate)) for audio in (reference, waveform))
    return float((made @ recorded.T).amax(1).mean())


@cache
def load_model(device: torch.device) -> tuple[Any, Any]:
    library = import_extra("transformers", "scoring")
    library.logging.set_verbosity_error()
    library.logging.disable_progress_bar()
    try:
        tokenizer = library.Wav2Vec2CTCTokenizer.from_pretrained(MODEL_NAME, revision=REVISION)
        model = library.Wav2Vec2ForCTC.from_pretrained(
            MODEL_NAME, revision=REVISION, use_safetensors=True
        )
    except (OSError, TypeError) as error:  # offline, a missing vocabulary is a TypeError
        is_offline = isinstance(error, TypeError)
        cause = "it is not in the cache" if is_offline else str(error).strip().splitlines()[0]
        raise HybridTTSError(f"{MODEL_NAME}: cannot download the model: {cause}") from error
    return tokenizer, model.eval().to(device)


def _frames(samples: np.ndarray) -> Tensor:
    """Unit vectors from the fourth layer, with the silence at each end trimmed."""
    blocks = np.pad(samples, (0, -len(samples) % _TRIM_FRAME)).reshape(-1, _TRIM_FRAME)
    power = np.square(blocks).mean(1)
    loud = np.flatnonzero(power >= power.max() * 10 ** (_TRIM_DB / 10))
    trimmed = np.pad(blocks[loud[0] : loud[-1] + 1].ravel(), (0, _TRIM_FRAME // 4))
    with torch.inference_mode():
        layers = load_model(CPU)[1].wav2vec2(_standardised(trimmed), output_hidden_states=True)
    return normalize(layers.hidden_states[_LIKENESS_LAYER][0], dim=1)


def _standardised(samples: np.ndarray) -> Tensor:
    return torch.from_numpy((samples - samples.mean()) / (samples.std() + 1e-7)).float()[None]
