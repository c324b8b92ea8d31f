"""The range in which a speaker's pitch is expected, which keeps the tracker off wrong octaves."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from hybridtts.dsp.pitch import NOTE_LIMITS_HZ, Range, pitch_and_creak
from hybridtts.runtime.batching import map_batches, padded
from hybridtts.runtime.devices import CPU

# Where the pitch of an unknown speaker is expected, and how low a speaker's range may reach.
WIDEST_RANGE_HZ, LOWEST_VOICE_HZ = (50.0, 700.0), 30.0
TOO_MUCH_CREAK = 1 / 3

# A very low voice is tracked again, under the formants that would pass for its pitch.
_LOW_VOICE_HZ = (LOWEST_VOICE_HZ, 200.0)
_SHIFT_S = 0.01
_BYTES_PER_SAMPLE = 2000  # at the peak of tracking over the widest range


def speaker_range(
    recordings: list[np.ndarray], sample_rate: int, *, device: torch.device = CPU
) -> tuple[float, float]:
    """The pitch floor and ceiling in Hz that suit these recordings, for `Analysis.layout`."""
    return range_and_creak(recordings, sample_rate, device)[0]


def range_and_creak(
    recordings: list[np.ndarray], sample_rate: int, device: torch.device = CPU
) -> tuple[Range, float]:
    """`speaker_range`, and the share of the periodic frames whose pulses are too slow to track."""

    def tracked(expected: Range, batch: list[np.ndarray]) -> list[Tensor]:
        samples, ends = padded_recordings(batch, device)
        last_s = samples.shape[1] / sample_rate + 1e-9
        times = torch.arange(0, last_s, _SHIFT_S, dtype=torch.float64)
        limits = LOWEST_VOICE_HZ, NOTE_LIMITS_HZ[1]
        f0, is_creak = pitch_and_creak(samples, sample_rate, times, expected, limits, ends)
        return list(f0.masked_fill(is_creak, -1).cpu())

    lengths, rang = [len(samples) for samples in recordings], torch.tensor(False)
    for expected in (WIDEST_RANGE_HZ, _LOW_VOICE_HZ):
        track = partial(tracked, expected)
        tracks = map_batches(track, recordings, lengths, device, _BYTES_PER_SAMPLE)
        f0 = torch.cat([torch.zeros(0), *tracks])
        rang = (rang & (f0 == 0)) | (f0 < 0)
        found, creak = pitch_range(f0), int(rang.sum()) / max(1, int((rang | (f0 > 0)).sum()))
        if found[0] >= expected[0] and creak <= TOO_MUCH_CREAK:
            break
    return found, creak


def pitch_range(f0: Tensor) -> Range:
    """A floor and a ceiling from the quartiles, as octave errors spoil the outer percentiles."""
    voiced = f0[f0 > 0].double()
    if len(voiced) == 0:
        return WIDEST_RANGE_HZ
    low, high = voiced.quantile(voiced.new_tensor([0.25, 0.75])).tolist()
    # Round figures seldom move when a recording is added, so cached analyses stay valid.
    return max(5.0 * round(0.6 * low / 5), LOWEST_VOICE_HZ), 25.0 * round(2 * high / 25)


def padded_recordings(
    recordings: Sequence[np.ndarray], device: torch.device
) -> tuple[Tensor, Tensor | None]:
    """(B, N) float64 samples, and their lengths if there is padding."""
    rows = [torch.from_numpy(np.require(each, np.float64, ["C", "W"])) for each in recordings]
    lengths = [len(row) for row in rows]
    ends = torch.tensor(lengths, device=device) if min(lengths) < max(lengths) else None
    return padded(rows, device), ends
