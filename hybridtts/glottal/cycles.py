"""From a recording to LF parameters for each of its glottal cycles (Cabral 2010, §6.5.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.filters import band_pass, fill_gaps, parabola_peak, sample_rows
from hybridtts.dsp.pitch import NOTE_LIMITS_HZ, track_pitch
from hybridtts.dsp.pitch_range import speaker_range
from hybridtts.errors import require, require_choice
from hybridtts.glottal.closures import find_closures
from hybridtts.glottal.fit import SHORTEST_CYCLE, fit_lf
from hybridtts.glottal.high_pass import HighPass
from hybridtts.glottal.inverse import INVERSE_FILTERS, WORKING_RATE, at_rate
from hybridtts.glottal.lf import LF
from hybridtts.runtime.devices import split_until_it_fits

_RUMBLE_HZ = 35.0
# Where the flow derivative's trough may lie about a peak of excitation, in samples.
_TROUGH_SEARCH = (-16, 6)
# Closures this many periods apart bound one cycle.
_CYCLE_PERIODS = (0.5, 1.6)
_MEDIAN_CYCLES = 5
_POINTS_A_CYCLE = 128
# The fit's own bound. The thesis's 2 would cut off breathy voices.
_LEAST_SQ = 4 / 3
# Pitch trackers differ by up to a window in how they frame a recording's ends.
_TRACK_SLACK_S = 0.04


@dataclass(frozen=True)
class GlottalSource:
    """The glottal flow derivative of a recording, and its cycles.

    Attributes:
        derivative: at `WORKING_RATE`, with closures pointing down.
        polarity: -1 if the recording had to be turned over for that.
        closures: (N,) in seconds. Each ends a cycle.
        periods: (N,) the cycles' lengths. The first of a run of voicing follows no closure, and
            takes its length from the pitch.
        high_pass: the recording chain's filter, which `derivative` is freed of.
    """

    derivative: Tensor
    polarity: int
    closures: Tensor
    periods: Tensor
    high_pass: HighPass = field(default_factory=HighPass)

    @classmethod
    def of(
        cls,
        samples: Tensor | np.ndarray,
        sample_rate: int,
        *,
        f0: Tensor | np.ndarray | None = None,
        frame_shift_s: float = 0.005,
        inverse_filter: str = "closed-phase",
    ) -> "GlottalSource":
        """Analyse (samples,) of speech on the CPU.

        Args:
            f0: (frames,) in Hz, 0 where unvoiced, every `frame_shift_s` from the recording's start
                to its end. By default it is tracked.
            inverse_filter: `closed-phase`, `iaif` or `pre-emphasis`.
        """
        require_choice("the inverse filter", inverse_filter, INVERSE_FILTERS)
        samples = torch.as_tensor(samples)
        require(samples.ndim == 1, f"samples must be mono, not of shape {tuple(samples.shape)}")
        require(bool(samples.isfinite().all()), "the recording holds NaN or infinite samples")
        if f0 is not None:
            f0, frames = torch.as_tensor(f0).cpu(), len(samples) / sample_rate / frame_shift_s
            require(
                f0.ndim == 1 and abs(len(f0) - frames) <= max(2, _TRACK_SLACK_S / frame_shift_s),
                f"f0 has the shape {tuple(f0.shape)}, but the recording has {frames:.0f} frames "
                f"at frame_shift_s={frame_shift_s:g}",
            )
        nothing = torch.zeros(0, dtype=torch.float64)
        length = len(samples) * WORKING_RATE // sample_rate
        silent = cls(nothing.new_zeros(length), 1, nothing, nothing)
        if length < SHORTEST_CYCLE:
            return silent
        speech = band_pass(samples.detach().cpu().double(), sample_rate, _RUMBLE_HZ)
        speech = at_rate(speech, sample_rate, WORKING_RATE)[:length]
        if f0 is None:
            times = torch.arange(0, length / WORKING_RATE, frame_shift_s, dtype=torch.float64)
            usual = speaker_range([speech.numpy()], WORKING_RATE)
            f0 = track_pitch(speech, WORKING_RATE, times, *usual, limits_hz=NOTE_LIMITS_HZ)
        if not (f0 > 0).any():
            return silent
        frame = torch.arange(length, dtype=torch.float64) / (WORKING_RATE * frame_shift_s)
        period = WORKING_RATE / sample_rows(fill_gaps(f0.double()[:, None], f0 > 0), frame)[:, 0]
        voiced = (f0 > 0)[frame.round().long().clamp(max=len(f0) - 1)]
        peaks, polarity = find_closures(speech, period, voiced)
        if len(peaks) == 0:
            return silent
        period, peak_times = period[peaks] / WORKING_RATE, peaks.double() / WORKING_RATE

        def undoing(high_pass: HighPass) -> "GlottalSource":
            upright = high_pass.undo(polarity * speech)
            derivative = INVERSE_FILTERS[inverse_filter](upright, peak_times, period)
            return cls(derivative, polarity, *_cut(derivative, peaks, period), high_pass)

        as_recorded = undoing(HighPass())
        return undoing(HighPass.of(as_recorded.harmonics(), as_recorded.periods))

    def cycles(self) -> tuple[Tensor, Tensor]:
        """The (N, L) cycles and their (N,) lengths, each stretched to a whole number of samples."""
        lengths = (self.periods * WORKING_RATE).round().long()
        share = torch.arange(max(lengths.tolist(), default=0)) / lengths[:, None]
        at = (self.closures[:, None] + (share - 1) * self.periods[:, None]) * WORKING_RATE
        return sample_rows(self.derivative[:, None], at)[..., 0] * (share < 1), lengths

    def stretched(self) -> Tensor:
        """(N, 128): each cycle from one closure to the next, whatever its period."""
        share = torch.arange(-_POINTS_A_CYCLE, 0).to(self.periods) / _POINTS_A_CYCLE
        at = (self.closures[:, None] + share * self.periods[:, None]) * WORKING_RATE
        return sample_rows(self.derivative[:, None], at)[..., 0]

    def harmonics(self) -> Tensor:
        """(N, 64) of each cycle, from the first, with the closure at time 0."""
        return torch.fft.rfft(self.stretched())[:, 1:]

    def fit(self, device: torch.device | str = "cpu") -> LF:
        """Each cycle's `fit_lf`, with its prior, found on `device` and brought back."""
        return fit_together([self], torch.device(device))[0]

    def smoothed(self, fitted: LF) -> LF:
        """Running medians of the shape and of Ee, repaired."""
        if len(self.closures) == 0:
            return fitted
        t0, values = fitted.t0, [fitted.te / fitted.t0, fitted.rk, fitted.rq, fitted.ee]
        te, rk, rq, ee = self.running_median(torch.stack(values))
        return LF(t0, t0 * te / (1 + rk), t0 * te, t0 * rq, ee).repaired(WORKING_RATE, _LEAST_SQ)

    def running_median(self, values: Tensor) -> Tensor:
        """Of (..., N) values, over five cycles and within each run of adjoining ones."""
        starts = (self.closures - self.periods)[1:] > self.closures[:-1] + 0.5 / WORKING_RATE
        run = torch.cat([starts.new_zeros(1), starts]).cumsum(0)
        window = (
            torch.arange(len(run))[:, None] + torch.arange(_MEDIAN_CYCLES) - _MEDIAN_CYCLES // 2
        )
        inside = window.clamp(0, len(run) - 1)
        counts = (window == inside) & (run[inside] == run[:, None])
        return torch.where(counts, values[..., inside], torch.nan).nanmedian(-1).values

    def cycle_at(self, times: Tensor) -> Tensor:
        """The number of the cycle that each of these seconds lies in, or -1."""
        owners = torch.searchsorted(self.closures, times)
        starts = pad(self.closures - self.periods, (0, 1), value=torch.inf)
        return owners.where(times >= starts[owners] - 0.5 / WORKING_RATE, -1)

    def interpolated(self, fitted: LF, times: Tensor) -> LF:
        """One or more cycles' parameters at these seconds, between the cycles' middles."""
        middles = (self.closures - self.periods / 2).numpy()
        return fitted.map(lambda value: torch.from_numpy(np.interp(times, middles, value)))

    def modelled(self, fitted: LF) -> Tensor:
        """What the LF model makes of `derivative`: 0 outside the cycles."""
        times = torch.arange(len(self.derivative), dtype=torch.float64) / WORKING_RATE
        owners, model = self.cycle_at(times), torch.zeros_like(times)
        for block in (owners >= 0).nonzero()[:, 0].split(1 << 16):
            cycle, before = fitted[owners[block]], times[block] - self.closures[owners[block]]
            model[block] = cycle.waveform((cycle.te + before)[:, None])[:, 0]
        return model


def fit_together(sources: Sequence[GlottalSource], device: torch.device) -> list[LF]:
    """Each source's `fit`, with the cycles of all in one batch if the device has room."""
    each, lengths = zip(*(source.cycles() for source in sources), strict=True)
    width = max(rows.shape[1] for rows in each)
    cycles = torch.cat([pad(rows, (0, width - rows.shape[1])) for rows in each])

    def fitted(parts: int) -> Tensor:
        pairs = zip(cycles.tensor_split(parts), torch.cat(lengths).tensor_split(parts), strict=True)
        fits = (fit_lf(rows.to(device), counts, WORKING_RATE, prior=1.0) for rows, counts in pairs)
        return torch.cat([torch.stack([*vars(fit).values()]).cpu() for fit in fits], 1)

    by_source = split_until_it_fits(fitted, len(cycles), device).split([*map(len, each)], 1)
    return [LF(*rows).lasting(s.periods) for rows, s in zip(by_source, sources, strict=True)]


def integrated(derivative: Tensor) -> Tensor:
    """The flow of a derivative at the working rate, without the drift of a running sum."""
    flow = (derivative - derivative.mean()).cumsum(0) / WORKING_RATE
    return band_pass(flow, WORKING_RATE, _RUMBLE_HZ)


def _cut(derivative: Tensor, peaks: Tensor, periods: Tensor) -> tuple[Tensor, Tensor]:
    """The closures near the peaks of excitation, and the lengths of the cycles that they end."""
    closures = _troughs(derivative, peaks, periods).unique() / WORKING_RATE
    expected = torch.from_numpy(np.interp(closures, peaks.double() / WORKING_RATE, periods))
    gaps, (fewest, most) = closures.diff(prepend=closures[:1]), _CYCLE_PERIODS
    whole = (gaps > fewest * expected) & (gaps < most * expected)
    whole &= gaps * WORKING_RATE >= SHORTEST_CYCLE
    return closures, torch.where(whole, gaps, expected)


def _troughs(derivative: Tensor, peaks: Tensor, periods: Tensor) -> Tensor:
    """The lowest point near each peak and within its own cycle, between samples by a parabola."""
    reach = (periods[:, None] * WORKING_RATE / 2).long()
    offsets = torch.arange(*_TROUGH_SEARCH).clamp(-reach, reach - 1)
    nearby = (peaks[:, None] + offsets).clamp(1, len(derivative) - 2)
    lowest = nearby.gather(1, derivative[nearby].argmin(1, keepdim=True))[:, 0]
    offset, _ = parabola_peak(*(-derivative[lowest + side] for side in (-1, 0, 1)))
    return lowest + offset.clamp(-0.5, 0.5)
