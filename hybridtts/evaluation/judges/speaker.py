"""Speaker similarity, by Resemblyzer's encoder."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d
from torch import Tensor
from torch.nn.functional import linear, normalize
from torchaudio.transforms import MelSpectrogram

from hybridtts.evaluation.judges.weights import Weights
from hybridtts.evaluation.scoring import SCORING_RATE
from hybridtts.runtime.batching import map_batches

_BLOCK, _MARGIN_BLOCKS, _SILENCE_DB, _RMS = 480, 2, -30, 0.05
_FFT_SIZE, _HOP, _BANDS = 400, 160, 40
_WINDOW_FRAMES, _STEP_FRAMES = 160, 120
_WIDTH, _LAYERS = 256, 3
_BYTES_PER_WINDOW, _CPU_WINDOWS = 4 * 2**20, 32


def speaker_vectors(
    signals: Sequence[np.ndarray], device: torch.device, weights: Weights
) -> Tensor:
    """(N, 256): for each of N joined signals, the sum of the windows whose middle it holds."""
    spoken = list(map(_without_silence, signals))
    joined = np.concatenate(spoken)
    joined = np.resize(joined, max(len(joined), _WINDOW_FRAMES * _HOP))
    mel = MelSpectrogram(
        SCORING_RATE, _FFT_SIZE, hop_length=_HOP, n_mels=_BANDS, norm="slaney", mel_scale="slaney"
    )
    windows = mel(torch.from_numpy(joined)).T.unfold(0, _WINDOW_FRAMES, _STEP_FRAMES).mT
    lstm = torch.nn.LSTM(_BANDS, _WIDTH, _LAYERS, batch_first=True, device="meta")
    lstm.to_empty(device="cpu")  # made without drawing on the caller's random numbers
    lstm.load_state_dict({name: weights[f"lstm.{name}"] for name in lstm.state_dict()})
    lstm.eval().to(device)

    @torch.inference_mode()
    def encoded(batch: list[Tensor]) -> list[Tensor]:
        _, (states, _) = lstm(torch.stack(batch).to(device))
        vectors = linear(states[-1], weights["linear.weight"], weights["linear.bias"]).relu()
        return list(normalize(vectors).cpu())

    ones = [1] * len(windows)
    vectors = map_batches(encoded, list(windows), ones, device, _BYTES_PER_WINDOW, _CPU_WINDOWS)
    middles = (np.arange(len(windows)) * _STEP_FRAMES + _WINDOW_FRAMES // 2) * _HOP
    owners = torch.from_numpy(np.searchsorted(np.cumsum(list(map(len, spoken)))[:-1], middles))
    return torch.zeros(len(signals), _WIDTH).index_add(0, owners, torch.stack(vectors))


def similarity_shares(vectors: Tensor, speaker: Tensor) -> list[float]:
    """A value for each row of `vectors`, whose mean is the cosine between the two sums.

    Each is that cosine plus the row's first-order influence on it. So intervals and paired
    differences come from them as from any measure of single files.
    """
    vectors, target = vectors.double(), normalize(speaker.double().sum(0), dim=0)
    mean = vectors.mean(0)
    direction = normalize(mean, dim=0)
    cosine = direction @ target
    return list((cosine + vectors @ (target - cosine * direction) / mean.norm()).tolist())


def _without_silence(signal: np.ndarray) -> np.ndarray:
    blocks = np.resize(signal, (max(1, len(signal) // _BLOCK), _BLOCK))
    power = np.square(blocks).mean(1)
    loud = power >= power.max() * 10 ** (_SILENCE_DB / 10)
    kept = blocks[maximum_filter1d(loud, 2 * _MARGIN_BLOCKS + 1)].ravel()
    return np.asarray(kept * _RMS / max(np.sqrt(np.square(kept).mean()), 1e-9), dtype=np.float32)
