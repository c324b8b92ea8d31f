"""§5.2, §7.3 and §8.2: an LF pulse's phase, and the pulses that break its constraints."""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from experiments.charts import Chart, Panel, curves, lines
from experiments.registry import figure
from experiments.study import Study
from hybridtts.glottal import LF

_T0, _POINTS = 0.008, 1024
_TIMES = torch.arange(_POINTS).double() * _T0 / _POINTS
_VALID = LF(*torch.tensor([_T0, 0.0058 / 1.3, 0.0058, 0.00018, 1]).double())
_LATE_CLOSURE = replace(_VALID, te=1.75 * _VALID.tp)
_HIGHEST_HZ = 4000


@figure("cabral-5.3")
def phase_spectra(study: Study) -> Chart:
    """The phase of an LF pulse about its closure, and of its open and return phases alone."""
    cycle, is_open = _VALID.waveform(_TIMES), _TIMES.lt(_VALID.te)
    parts = {"open phase": cycle * is_open, "return phase": cycle * ~is_open, "LF pulse": cycle}
    hz = torch.linspace(20, _HIGHEST_HZ, 400).double()
    turns = torch.exp(-2j * math.pi * hz[:, None] * (_TIMES - _VALID.te))
    phases = {name: np.unwrap((turns * -part).sum(1).angle()) for name, part in parts.items()}
    return lines("Frequency (Hz)", hz, "Phase (rad)", phases)


@figure("cabral-7.4")
def broken_constraints(study: Study) -> Chart:
    """Pulses with te too late, tp too early and Ta too long (Figs. 7.4 to 7.6)."""
    broken = {
        "$t_e = 7t_p/4$": _LATE_CLOSURE,
        "$t_p = 0.55 t_e$": replace(_VALID, tp=0.55 * _VALID.te),
        "$T_a$ near $T_0 - t_e$": replace(_VALID, ta=0.99 * (_T0 - _VALID.te)),
    }
    pairs = ({"valid": _VALID, "distorted": own} for own in broken.values())
    return Chart([_pulses(own, title) for title, own in zip(broken, pairs, strict=True)])


@figure("cabral-8.5")
def repair(study: Study) -> Chart:
    """A pulse whose te is 7/4 of tp, and the same once te is brought back to 3/2 of it."""
    return Chart([_pulses({"distorted": _LATE_CLOSURE, "repaired": _LATE_CLOSURE.repaired()})])


def _pulses(by_name: dict[str, LF], title: str = "") -> Panel:
    shown: dict[str, Tensor] = {name: own.waveform(_TIMES) for name, own in by_name.items()}
    return Panel("Time (ms)", "Flow derivative", curves(1000 * _TIMES, shown), title=title)
