"""Kept speech's own samples, laid over the vocoder's, which are brought into step with them."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
import torch
from torch import Tensor

from hybridtts.synthesis.kept.recordings import JoinedInventory
from hybridtts.synthesis.timeline import TimelineBatch
from hybridtts.vocoders import Layout

_FADE_S, _SLACK_S, _COMPARED_S = 0.008, 0.006, 0.012
_SHIFT_COST = 0.1  # in correlation, for the whole slack
_MATCHED_HARMONICS, _MATCHING_WINDOW_S = 4, 0.032


@dataclass
class _Piece:
    """Frames `first` to `end` of an utterance, whose sample t is `samples[t + offset - shift]`."""

    first: int
    end: int
    samples: np.ndarray
    offset: int
    is_kept: bool
    shift: int = 0

    def read(self, start: int, stop: int) -> np.ndarray:
        at = np.arange(start, stop) + self.offset - self.shift
        return (
            self.samples[at.clip(0, len(self.samples) - 1)] * (at >= 0) * (at < len(self.samples))
        )


def with_kept(waveform: np.ndarray, lines: TimelineBatch, row: int, layout: Layout) -> np.ndarray:
    """One utterance's waveform with the kept states' own samples in place of their copy.

    Each piece moves by up to 6 ms, to put its glottal pulses in step with the last one's. The
    cross-fades lie outside the kept states, unless two such stretches meet.
    """
    if not lines.kept[row].any():
        return waveform
    pieces, voiced = _pieces(waveform, lines, row, layout), lines.natural.voiced[row].cpu()
    best = max((_in_step(pieces, sign, voiced, layout) for sign in (1, -1)), key=lambda x: x[0])[1]
    f0 = lines.natural.f0[row].cpu().numpy()
    # In the model's frames the voicing is known, and the pitch is not: it reads as 1 Hz.
    best = [_rephased(best, number, f0, layout) for number in range(len(best))]
    fade, joined = round(_FADE_S * layout.sample_rate), best[0].read(0, len(waveform)).astype(float)
    for before, after in pairwise(best):
        edge = round((after.first - 0.5) * layout.hop) + (before if before.is_kept else after).shift
        start = max(0, edge - fade * (1 + after.is_kept - before.is_kept) // 2)
        stop = min(len(joined), layout.samples(after.end) + 3 * fade)
        angle = ((np.arange(stop - start) + 0.5) / fade).clip(max=1) * np.pi / 2
        rising, falling = np.sin(angle), np.cos(angle) * (angle < np.pi / 2)
        # Two unrelated noises keep their power, and two sounds in step their amplitude.
        power = 2 if voiced[after.first - 1 : after.first + 1].all() else 1
        joined[start:stop] = falling**power * joined[start:stop] + rising**power * after.read(
            start, stop
        )
    return joined


def _pieces(waveform: np.ndarray, lines: TimelineBatch, row: int, layout: Layout) -> list[_Piece]:
    sources, inventory, count = lines.host_sources, lines.inventory, len(lines.choices[row].units)
    assert isinstance(inventory, JoinedInventory)
    kept, units = lines.kept[row, :count], sources.units("spectrum")[row]
    breaks = kept.diff() | (kept[1:] & sources.joins("spectrum")[row, : count - 1])
    number, edges = [0, *breaks.cumsum(0).tolist()], [0, *sources.durations[row].cumsum(0).tolist()]
    pieces = []
    for _, (first, *others) in groupby(range(count), number.__getitem__):
        piece = _Piece(edges[first], edges[first + len(others) + 1], waveform, 0, bool(kept[first]))
        if piece.is_kept:
            recording, frame = inventory.place_of(int(units[first]))
            piece.samples, piece.offset = recording.samples, layout.samples(frame - piece.first)
        pieces.append(piece)
    return pieces


def _in_step(
    pieces: list[_Piece], sign: int, voiced: Tensor, layout: Layout
) -> tuple[float, list[_Piece]]:
    """How well the pieces can meet when the vocoder's have this sign, and the pieces so shifted."""
    slack, reach = (round(seconds * layout.sample_rate) for seconds in (_SLACK_S, _COMPARED_S))
    made = next((sign * piece.samples for piece in pieces if not piece.is_kept), np.zeros(0))
    pieces = [replace(piece, samples=piece.samples if piece.is_kept else made) for piece in pieces]
    total, shifts = 0.0, np.arange(slack, -slack - 1, -1)
    for before, after in pairwise(pieces):
        if voiced[after.first - 1 : after.first + 1].all():
            edge = layout.samples(after.first)
            guide = before.read(edge - reach, edge + reach)
            around = after.read(edge - reach - slack, edge + reach + slack)
            windows = np.lib.stride_tricks.sliding_window_view(around, 2 * reach)
            sizes = np.linalg.norm(windows, axis=1) * np.linalg.norm(guide) + 1e-20
            scores = windows @ guide / sizes - _SHIFT_COST * np.abs(shifts) / slack
            after.shift, total = int(shifts[scores.argmax()]), total + scores.max()
    return total, pieces


def _rephased(pieces: list[_Piece], number: int, f0: np.ndarray, layout: Layout) -> _Piece:
    """A vocoded piece whose lowest harmonics have the phase of the kept speech at each end.

    A recording's pulses are not of minimum phase, so no shift puts them all in step, and what is
    left would be heard as a hiccup in the pitch.
    """
    piece, hop = pieces[number], round(_MATCHING_WINDOW_S * layout.sample_rate / 4)
    hz, places, turns = np.fft.rfftfreq(4 * hop, 1 / layout.sample_rate), [], []
    for other, frame, side in ((number - 1, piece.first, -1), (number + 1, piece.end, 1)):
        if not piece.is_kept and 0 <= other < len(pieces) and f0[frame - 1 : frame + 1].all():
            pitch = float(f0[frame - (side < 0)])
            period, harmonics = layout.sample_rate / pitch, np.arange(_MATCHED_HARMONICS + 2)
            start, size = (
                layout.samples(frame) + round((side / 2 - 1.5) * period),
                round(3 * period),
            )
            waves = np.exp(-2j * np.pi * np.outer(harmonics, np.arange(size)) / period)
            kept, made = (
                waves @ (own.read(start, start + size) * np.hanning(size))
                for own in (pieces[other], piece)
            )
            lead = np.unwrap(np.pad(np.angle(kept * made.conj())[1:-1], 1))
            places.append(layout.samples(frame))
            turns.append(np.interp(hz, pitch * harmonics, lead))
    if not places:
        return piece
    first, end = layout.samples(piece.first) - 8 * hop, layout.samples(piece.end) + 8 * hop
    window, samples = torch.hann_window(4 * hop).double(), piece.read(first, end).astype(float)
    spectra = torch.stft(
        torch.from_numpy(samples), 4 * hop, hop, window=window, return_complex=True
    )
    share = np.interp(first + hop * np.arange(spectra.shape[1]), places, range(len(places)))
    turn = torch.from_numpy(np.outer(turns[0], 1 - share) + np.outer(turns[-1], share))
    turned = torch.istft(
        spectra * (1j * turn).exp(), 4 * hop, hop, window=window, length=end - first
    )
    return replace(piece, samples=turned.numpy(), offset=piece.shift - first)
