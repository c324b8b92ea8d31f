"""What a phonetician reads off each glottal cycle, and how far it can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import torch
from torch import Tensor

from hybridtts.dsp.bases import DB_PER_NEPER
from hybridtts.glottal.cycles import GlottalSource, fit_together
from hybridtts.glottal.fit import fit_error, is_at_a_limit
from hybridtts.glottal.lf import LF

LF_COLUMNS = ("t0", "tp", "te", "ta", "ee", "oq", "sq", "rq", "rd")
_LARGEST_ERROR = 0.5


class Flag(IntEnum):
    """Why a cycle is no measurement."""

    TRUSTED = 0
    AT_A_LIMIT = 1
    POOR_FIT = 2


@dataclass(frozen=True)
class GlottalCycles:
    """A recording's cycles, as (N,) tensors. Each measure is a running median over five cycles.

    Attributes:
        closures: in seconds. Each ends a cycle.
        naq, qoq, h1_h2_db: as `flow_measures` gives them.
        error: the share of the cycle's energy that `lf` misses.
        flag: 0 for a trusted cycle, 1 where the fit stopped at a limit, and 2 where its error is
            over a half.
    """

    closures: Tensor
    lf: LF
    naq: Tensor
    qoq: Tensor
    h1_h2_db: Tensor
    error: Tensor
    flag: Tensor

    @classmethod
    def of(cls, source: GlottalSource, device: torch.device | str = "cpu") -> "GlottalCycles":
        """Fitted on `device` and brought back."""
        return measure_together([source], torch.device(device))[0]

    @property
    def trusted(self) -> Tensor:
        """(N,) bool."""
        return self.flag == Flag.TRUSTED

    def measures(self) -> dict[str, Tensor]:
        """The LF parameters and the measures of the flow, by their columns' names."""
        flow = {"naq": self.naq, "qoq": self.qoq, "h1_h2_db": self.h1_h2_db}
        return {name: getattr(self.lf, name) for name in LF_COLUMNS} | flow

    def within(self, start: float, end: float) -> Tensor:
        """(N,) bool, for the cycles whose middles lie between these seconds."""
        middles = self.closures - self.lf.t0 / 2
        return (middles >= start) & (middles < end)

    def summary(self, start: float = -torch.inf, end: float = torch.inf) -> dict[str, float]:
        """The span's `cycles`, the share that are `trusted`, and any such cycles' medians."""
        inside = self.within(start, end)
        count, chosen = int(inside.sum()), inside & self.trusted
        counts = {"cycles": count, "trusted": int(chosen.sum()) / max(count, 1)}
        measures = self.measures() if chosen.any() else {}
        return counts | {name: float(own[chosen].quantile(0.5)) for name, own in measures.items()}


def measure_together(sources: Sequence[GlottalSource], device: torch.device) -> list[GlottalCycles]:
    """Each source's cycles, with all of them fitted in one batch."""
    return list(map(_measured, sources, fit_together(sources, device)))


def flow_measures(derivative: Tensor) -> Tensor:
    """(3, N) NAQ, QOQ and H1 - H2 of (N, L) cycles of the flow derivative, each L points long.

    NAQ is the flow's range over its steepest fall and the period (Alku et al. 2002). QOQ is the
    share of the period in which the flow is above half its range (Hacki 1989). H1 - H2 is of the
    derivative in dB, as COVAREP has it; that of the flow is 6.02 dB more.
    """
    tiny, points = torch.finfo(derivative.dtype).tiny, derivative.shape[1]
    centred = derivative - derivative.mean(1, keepdim=True)
    flow = centred.cumsum(1) / points
    flow = flow - flow.amin(1, keepdim=True)
    height = flow.amax(1)
    naq = height / (tiny - centred.amin(1))
    qoq = (flow > height[:, None] / 2).to(flow).mean(1)
    first, second = (torch.fft.rfft(centred)[:, 1:3].abs() + tiny).log().T
    return torch.stack([naq, qoq, DB_PER_NEPER * (first - second)])


def _measured(source: GlottalSource, fitted: LF) -> GlottalCycles:
    if len(nothing := source.closures) == 0:
        return GlottalCycles(nothing, fitted, nothing, nothing, nothing, nothing, nothing.long())
    smoothed = source.smoothed(fitted)
    naq, qoq, h1_h2_db = source.running_median(flow_measures(source.stretched()))
    error = fit_error(*source.cycles(), smoothed)
    flag = torch.where(error <= _LARGEST_ERROR, Flag.TRUSTED, Flag.POOR_FIT)
    flag[is_at_a_limit(fitted) | is_at_a_limit(smoothed)] = Flag.AT_A_LIMIT
    return GlottalCycles(source.closures, smoothed, naq, qoq, h1_h2_db, error, flag)
