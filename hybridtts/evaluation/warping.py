"""Distances from recordings of the same words, for speech that has durations of its own."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from hybridtts.alignment.analysis import analyse, choose_layout
from hybridtts.corpus import Utterance
from hybridtts.corpus.recordings import Findings
from hybridtts.evaluation import metrics
from hybridtts.evaluation.intervals import Row
from hybridtts.evaluation.scoring import SCORING_RATE
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders import Analysis, Features, Layout, Pulse

# The path's table grows with the square of the length.
LONGEST_S = 60
_PAUSE_DB = -35
_MERLIN = Analysis(SCORING_RATE, coefficients=metrics.MCD_COEFFICIENTS, warping=metrics.MCD_WARPING)
_BOTH, _FIRST, _SECOND = range(3)


def warped_distances(
    pairs: Sequence[tuple[Path, Path]], channel: int | None, device: torch.device
) -> list[Row]:
    """For each recording and its synthetic twin; empty where either has no voiced speech."""

    def analysed(files: Sequence[Path]) -> list[tuple[Features, Layout] | None]:
        layout = choose_layout(files, _MERLIN, channel, device)
        utterances = [Utterance(str(file), file, "") for file in files]
        found = analyse(utterances, Pulse().on(device), layout, channel, Findings())
        by_file = {item.utterance.audio: (item.features, layout) for item in found}
        return list(map(by_file.get, files))

    sides = list(zip(*map(analysed, zip(*pairs, strict=True)), strict=True))
    return thread_map(lambda pair: _distances(*pair) if all(pair) else {}, sides, "Distances")


def warping_path(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frames of (T, D) and (U, D) that dynamic time warping pairs, by Euclidean distance."""
    came_by = np.empty((len(first), len(second)), np.int8)
    above = np.append(0, np.full(len(second), np.inf))
    for moved, frame in zip(came_by, first, strict=True):
        costs = np.linalg.norm(second - frame, axis=1)
        along = costs.cumsum()
        # A row's cells depend on each other; with its running cost taken out, that is a minimum.
        entering = np.minimum(above[:-1], above[1:]) + costs - along
        best = np.minimum.accumulate(entering)
        moved[:] = np.where(
            best < entering, _SECOND, np.where(above[1:] < above[:-1], _FIRST, _BOTH)
        )
        above = np.append(np.inf, best + along)
    path = [(len(first) - 1, len(second) - 1)]
    while path[-1] != (0, 0):
        (own, other), move = path[-1], int(came_by[path[-1]])
        path.append((own - (move != _SECOND), other - (move != _FIRST)))
    own_frames, other_frames = np.array(path[::-1]).T
    return own_frames, other_frames


def _distances(recorded: tuple[Features, Layout], made: tuple[Features, Layout]) -> Row:
    natural, natural_f0, spoken = _trimmed(*recorded)
    generated, generated_f0, _ = _trimmed(*made)
    path = np.stack(warping_path(natural[:, 1:].numpy(), generated[:, 1:].numpy()))
    own, other = torch.from_numpy(path[:, spoken.numpy()[path[0]]])
    contours = natural_f0[own], generated_f0[other]
    return {
        "mcd_db": metrics.mel_cepstral_distortion(natural[own], generated[other]),
        "f0_rmse_hz": metrics.f0_rmse(*contours),
        "f0_correlation": metrics.f0_correlation(*contours),
        "vuv_error": metrics.voicing_error(*contours),
        "duration_ratio": len(generated) / len(natural),
    }


def _trimmed(features: Features, layout: Layout) -> tuple[Tensor, Tensor, Tensor]:
    """Cepstra, F0 and which frames are no pause, without the silence at each end."""
    level = layout.log_rms(features)[:, 0]
    spoken = level >= level.max() + _PAUSE_DB / 20 * np.log(10)
    first, last = spoken.nonzero()[[0, -1], 0].tolist()
    kept = slice(first, last + 1)
    return layout.mel_cepstra(features)[kept].double(), features.f0[kept], spoken[kept]
