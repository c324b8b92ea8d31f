"""A small network that tells speech sounds apart, whoever speaks them.

maintenance/train_recogniser.py makes its weights. It knows no words and hears only 120 ms to each
side of a frame, so that it serves any language.
"""

from functools import cache
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from hybridtts.alignment.track import CEPSTRA
from hybridtts.text import PAUSE, nearest_phone
from hybridtts.text.pronunciation.phones import has_ipa_letter

WEIGHTS = Path(__file__).with_suffix(".safetensors")
STATES = 3
SOUNDS = (*"pbtdkɡfvθðszʃʒxhmnŋlɹɾjwiɪeɛæaɑɔoʊuʌəɚ",)
# These sound more like another than their features say.
_ALIKE = str.maketrans("ɜrɟçɯɨ", "ɚɾɡʃʊɪ")
# A pause, and then each sound's states.
CLASSES = 1 + STATES * len(SOUNDS)
_PAUSE_COST = 0.5
_WIDTH, _DILATIONS = 128, (1, 1, 1, 2)


class Recogniser(nn.Module):
    """From a track's cepstra to each class's log likelihood, against that of any speech."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv1d(CEPSTRA, _WIDTH, 5, stride=2, padding=2, padding_mode="replicate")
        self.layers = nn.ModuleList(
            nn.Conv1d(_WIDTH, _WIDTH, 3, padding=n, dilation=n) for n in _DILATIONS
        )
        self.last = nn.Conv1d(_WIDTH, CLASSES, 1)
        self.log_prior = nn.Parameter(torch.zeros(CLASSES), requires_grad=False)

    def forward(self, cepstra: Tensor) -> Tensor:
        """(..., T, CEPSTRA) to (..., T, CLASSES). Every two frames share an answer."""
        hidden = self.first(cepstra.mT).relu()
        for layer in self.layers:
            hidden = hidden + layer(hidden).relu()
        ratios = self.last(hidden).mT.log_softmax(-1) - self.log_prior
        return ratios.repeat_interleave(2, -2)[..., : cepstra.shape[-2], :]


@cache
def trained_recogniser() -> Recogniser:
    with torch.device("meta"):  # which draws no random numbers
        network = Recogniser()
    network.load_state_dict(load_file(WEIGHTS), assign=True)
    return network.float().requires_grad_(False)


@cache
def classes_of(phone: str) -> tuple[int, ...]:
    """The nearest class to each of a phone's states. A diphthong or an affricate has two sounds."""
    if phone == PAUSE:
        return (0,)
    letters = [letter for letter in phone.translate(_ALIKE) if has_ipa_letter(letter)] or [phone]
    first, last = (SOUNDS.index(nearest_phone(letters[n], SOUNDS)) for n in (0, -1))
    return tuple(1 + STATES * sound + state for state, sound in enumerate((first, first, last)))


def best_classes(scores: np.ndarray, chain: np.ndarray) -> np.ndarray:
    """Each frame's class, on the best path of (T, CLASSES) scores through a chain of classes.

    Any pause in the chain may be empty.
    """
    # The path starts in the first pause, and ends on an added frame in the last.
    gains, is_pause = np.pad(scores[:, chain], ((0, 1), (0, 0))), chain == 0
    charges = np.zeros((3, len(chain)))  # for staying, stepping and skipping a pause
    charges[1], charges[2] = -_PAUSE_COST * is_pause, np.where(np.roll(is_pause, 1), 0, -np.inf)
    totals = np.full((len(gains) + 1, 2 + len(chain)), -np.inf)
    totals[0, 2] = 0
    sources = np.lib.stride_tricks.sliding_window_view(totals, len(chain), 1)[:, ::-1]
    for frame, gain in enumerate(gains):
        totals[frame + 1, 2:] = (sources[frame] + charges).max(0) + gain
    places = [len(chain) - 1]
    for frame in range(len(gains) - 1, 0, -1):
        place = places[-1]
        places.append(place - int((sources[frame, :, place] + charges[:, place]).argmax()))
    return chain[places[:0:-1]]
