"""Fitting label times to a recording's frames."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from hybridtts.corpus.labels.label_files import Label, spans
from hybridtts.errors import require
from hybridtts.text.pronunciation.phones import PAUSE
from hybridtts.text.script import centre_phone

# A pause may take in silence that nobody labelled; speech may be stretched only a little.
_SLACK_AT_PAUSE_S = 1.0
_SLACK_IN_SPEECH_S = 0.1
_LARGEST_SHIFT_S = 0.25
_SPEECH_RANGE_DB = 20.0


def label_frames(
    labels: Sequence[Label],
    frames: int,
    frame_shift_s: float,
    min_frames: int,
    source: Path,
    *,
    level_db: np.ndarray | None = None,
) -> list[int]:
    """Each label's end frame, such that each has `min_frames` and the last ends at `frames`.

    Args:
        source: The label file, which a refusal names.
        level_db: Each frame's level. With it, a pause may take in only what is really quiet.
    """
    times = spans(labels, source)
    require(
        0 < len(labels) * max(min_frames, 1) <= frames,
        f"{source}: {len(labels)} labels of {min_frames} frames do not fit in {frames} frames",
    )
    pauses = [centre_phone(label.name) == PAUSE for label in labels]
    duration = frames * frame_shift_s
    misfit = f"{source}: the labels do not match the audio ({duration:.2f} s)"
    # The recording's two ends act as labels of no length, and not as pauses.
    edges = zip([(0.0, 0.0), *times, (duration, duration)], [False, *pauses, False], strict=True)
    loud = np.zeros(0) if level_db is None else _is_speech(level_db)
    boundaries = []
    for ((_, end), pause_before), ((start, _), pause_after) in pairwise(edges):
        slack = _SLACK_AT_PAUSE_S if pause_before or pause_after else _SLACK_IN_SPEECH_S
        fault, span = "a gap" if start > end else "an overrun", f"{end:.2f} and {start:.2f} s"
        require(abs(start - end) <= slack, f"{misfit}: {fault} between {span}")
        unlabelled = loud[round(end / frame_shift_s) : round(start / frame_shift_s)]
        is_quiet = unlabelled.sum() * frame_shift_s <= _SLACK_IN_SPEECH_S
        require(is_quiet, f"{misfit}: there is speech with no label between {span}")
        boundaries.append(start if pause_before else end if pause_after else (start + end) / 2)

    wanted = np.array(boundaries[1:-1]) / frame_shift_s
    ends = _spread(wanted, frames, min_frames)
    shift = np.abs(ends - wanted).max(initial=0) * frame_shift_s
    require(shift <= _LARGEST_SHIFT_S, f"{misfit}: a boundary would have to move by {shift:.2f} s")
    return [*ends.tolist(), frames]


def _is_speech(level_db: np.ndarray) -> np.ndarray:
    quiet, loud = np.quantile(level_db, [0.02, 0.95])
    return level_db > max(loud - _SPEECH_RANGE_DB, (quiet + loud) / 2)


def _spread(wanted: np.ndarray, frames: int, min_frames: int) -> np.ndarray:
    """Whole boundaries `min_frames` apart; a short phone borrows from both its neighbours."""
    reserved = min_frames * np.arange(1, len(wanted) + 1)
    spare = np.rint(wanted).astype(int) - reserved
    pushed_later = np.maximum.accumulate(spare)
    pushed_earlier = np.minimum.accumulate(spare[::-1])[::-1]
    most = frames - min_frames * (len(wanted) + 1)
    return ((pushed_later + pushed_earlier) // 2).clip(0, most) + reserved
