"""Mel-regularised cepstra of amplitude and phase (Sorin, Shechtman and Pollet 2011, §2)."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import hz_to_mel
from hybridtts.dsp.harmonics import phasor, wrapped
from hybridtts.dsp.line_fit import fit_lines, read_lines, roughness
from hybridtts.errors import require_within
from hybridtts.runtime.constants import kept_on_device
from hybridtts.vocoders.features import FeatureBatch, Features
from hybridtts.vocoders.harmonic.lines import Lines
from hybridtts.vocoders.harmonic.recorded_phase import PHASE_BAND_HZ, HarmonicVocoder, LowBand
from hybridtts.vocoders.layout import Layout

_GRID = 513
_FITS = 2
# No sound frame needs more, and an outlier would coarsen the inventory's quantiser.
_LARGEST_COEFFICIENT = 6.0
# The linear term and the sines can stand in for each other; this settles the tie.
_SLOPE_PENALTY = 1e-2
# A product of a few rows rounds by their number, so a sentence would depend on its batch.
_SPARE_ROWS = 16


@dataclass(frozen=True)
class Mrcc(HarmonicVocoder):
    """MRCC amplitude (eq. 2) and WMRCC phase (eqs. 3 and 4). A shape is F0, α and then d.

    Attributes:
        phase_order: the number of sines.
        mu: μ, how much more a strong line counts in the fit of the phase.
        nu: ν, the weight of the phase's roughness.

    Example:
        >>> from hybridtts.vocoders import Analysis
        >>> layout, tone = Analysis().layout(16000), np.sin(np.arange(8000) * 2 * np.pi / 80) / 9
        >>> features = Mrcc().analyze(tone, layout)
        >>> round(float(features.f0.median())), len(Mrcc().synthesize(features, layout))
        (200, 8080)
    """

    name = "mrcc"
    phase_stream = "phase"
    phase_order: int = 24
    mu: float = 0.5
    nu: float = 1e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within("vocoder.phase_order", self.phase_order, 1, 64)
        require_within("vocoder.mu", self.mu, 0, 2)
        require_within("vocoder.nu", self.nu, 1e-7, 1)

    def encode_phase(self, band: LowBand) -> tuple[Tensor, Tensor]:
        """Fit pulse positions and WMRCC shapes, unwrapping each phase towards the fit before."""
        at, exact = _on_grid(band.hz), band.hz.new_empty(0, dtype=torch.float64)
        functions = _phase_functions(exact, self.phase_order)
        penalty = _phase_penalty(exact, self.phase_order, self.nu)
        weights = (band.hz < PHASE_BAND_HZ) * band.amplitude**self.mu + 1e-9 * band.counted
        fitted = phasor(band.excess, weights).sum(1, keepdim=True).angle()
        for _ in range(_FITS):
            unwrapped = fitted + wrapped(band.excess - fitted)
            solution = fit_lines(functions, penalty, at, unwrapped, weights)
            fitted = read_lines(solution @ functions.to(solution), at)
        offset, slope, cepstra = solution.split([1, 1, self.phase_order], 1)
        position = band.position - slope[:, 0] * band.hz[:, 0] / PHASE_BAND_HZ / (2 * math.pi)
        cepstra = cepstra.clamp(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
        return position, torch.cat([band.hz[:, :1], wrapped(offset), cepstra], 1)

    def decode_phase(self, shapes: Tensor, harmonics: int) -> Tensor:
        """(N, harmonics) excess phases from WMRCC shapes: α above the band, where the sines end.

        The curve is read at the recorded harmonics, so a cycle keeps its shape at any pitch.
        Between them nothing held the curve, and it differs from frame to frame.
        """
        f0, offset, cepstra = shapes.tensor_split([1, 2], 1)
        rows = pad(cepstra, (0, 0, 0, _SPARE_ROWS))
        curves = (rows @ _phase_functions(cepstra, cepstra.shape[1])[2:])[: len(shapes)]
        numbers = torch.arange(1, harmonics + 1, device=shapes.device)
        return offset + read_lines(curves, _on_grid(f0) * numbers)

    def frame_fit(self, samples: np.ndarray, layout: Layout, frame: int) -> dict[str, Tensor]:
        """One frame's harmonics under 4 kHz, beside what the two cepstra make of them.

        The keys are `hz`, `amplitude`, `fitted_amplitude`, `phase` and `fitted_phase`. Phases are
        in radians, unwrapped, and measured from the frame's pulse.
        """
        found = Lines.of([samples], layout)
        frames, excess, position = self.phased(self._features(found).frames(0), layout)
        require_within("frame", frame, 0, len(excess) - 1)
        count = int((frames.hz[frame] < PHASE_BAND_HZ).sum())
        lines = found.harmonics[0, frame, :count]
        fitted = (frames.minimum_phase + excess)[frame, :count]
        phase = fitted + 2 * math.pi * position[frame] * torch.arange(1, count + 1)
        return {
            "hz": frames.hz[frame, :count],
            "amplitude": lines.abs(),
            "fitted_amplitude": frames.amplitude[frame, :count],
            "phase": phase + wrapped(lines.angle() - fitted),
            "fitted_phase": phase,
        }

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        batch = FeatureBatch.of([features], self.device)
        return self._rendered(batch, layout, seed)[0].cpu().double().numpy()

    def synthesize_batch(self, batch: FeatureBatch, layout: Layout, seed: int) -> list[np.ndarray]:
        if self._overrides(Mrcc, "synthesize"):
            return super().synthesize_batch(batch, layout, seed)
        rows = self._rendered(batch, layout, seed).cpu().double().numpy()
        return [row[: layout.samples(n)] for row, n in zip(rows, batch.lengths, strict=True)]

    def waveforms(self, batch: FeatureBatch, layout: Layout, seed: int) -> Tensor:
        if self._overrides(Mrcc, "synthesize", "synthesize_batch"):
            return super().waveforms(batch, layout, seed)
        return self._rendered(batch, layout, seed)

    def _rendered(self, batch: FeatureBatch, layout: Layout, seed: int) -> Tensor:
        is_padded = min(batch.lengths) < batch.voiced.shape[1]
        lengths = torch.tensor(batch.lengths, device=batch.voiced.device) if is_padded else None
        frames, excess, _ = self.phased(batch, layout, lengths)
        return frames.render(excess, seed)


def _on_grid(hz: Tensor) -> Tensor:
    return hz * ((_GRID - 1) / PHASE_BAND_HZ)


def _mel() -> Tensor:
    """The normalised mel frequency of each point of the grid, from 0 to 1/2."""
    mel = hz_to_mel(torch.linspace(0, PHASE_BAND_HZ, _GRID, dtype=torch.float64))
    return mel / mel[-1] / 2


@kept_on_device
def _phase_functions(like: Tensor, order: int) -> Tensor:
    """A constant, a line and the sines, on the grid."""
    line = torch.linspace(0, 1, _GRID)[None]
    sines = -2 * torch.sin(2 * math.pi * torch.arange(1, order + 1)[:, None] * _mel())
    return torch.cat([torch.ones_like(line), line, sines]).to(like)


@kept_on_device
def _phase_penalty(like: Tensor, order: int, nu: float) -> Tensor:
    penalty = nu * pad(roughness(_phase_functions(_mel(), order)[2:], _mel()), (2, 0, 2, 0))
    penalty[1, 1] = _SLOPE_PENALTY
    return penalty.to(like)
