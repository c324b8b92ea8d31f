"""The two cures that Cabral 2010 proposes for the jump in HTS-LF's spectrum (§10.3.1.1)."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from hybridtts.dsp.filters import fill_gaps
from hybridtts.glottal import LF
from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal
from hybridtts.vocoders.pulsed.gss import ThesisGSS

_SMOOTHING_MS = 100.0


@dataclass(frozen=True)
class TwoStreamGSS(ThesisGSS):
    """Voiced frames are made from the vocal tract's stream, and unvoiced ones from `envelope`.

    `energy` and `spectrum` are the tract, and pass gradually into the envelope of the unvoiced
    frames beside it. `envelope` is the level and shape of the speech itself, in every frame.
    """

    name = "gss_two_streams"
    streams = (*ThesisGSS.streams, "envelope")
    spectrum_means = "the vocal tract, smoothed into the envelope of unvoiced speech"
    power_correction: bool = False

    def _separated(self, signal: PitchedSignal, cycles: LF) -> Features:
        from scipy.ndimage import distance_transform_cdt  # slow to load

        layout, stepped = signal.layout, super()._separated(signal, cycles)
        voiced, source = stepped.voiced, self._source(stepped, layout)
        speech = layout.log_amplitude(stepped) + source
        away_ms = torch.from_numpy(distance_transform_cdt(~voiced.numpy())) * layout.frame_shift_ms
        share = ((away_ms / _SMOOTHING_MS).clamp(0, 1) * math.pi / 2).cos().square()[:, None]
        tract = layout.envelope_streams(speech - share * fill_gaps(source, voiced))
        envelope = torch.cat([*layout.envelope_streams(speech).values()], 1)
        return Features(stepped.streams | tract | {"envelope": envelope}, voiced)

    def recombined(self, features: Features, layout: Layout) -> Features:
        from_tract = super().recombined(features, layout)
        return _with_envelope(from_tract, features["envelope"], ~features.voiced, layout)


@dataclass(frozen=True)
class TwoSpaceGSS(ThesisGSS):
    """The vocal tract is modelled as the pitch is, in a space of voiced frames alone.

    `voiced_tract` is its level and shape, so no Δ and no smoothing reaches across a change of
    voicing. Unvoiced frames are made from `energy` and `spectrum`, the envelope of the speech.
    """

    name = "gss_two_spaces"
    streams = (*ThesisGSS.streams, "voiced_tract")
    spectrum_means = Vocoder.spectrum_means
    power_correction: bool = False

    def _separated(self, signal: PitchedSignal, cycles: LF) -> Features:
        layout, stepped = signal.layout, super()._separated(signal, cycles)
        tract = fill_gaps(torch.cat([stepped["energy"], stepped["spectrum"]], 1), stepped.voiced)
        speech = super().recombined(stepped, layout)
        return Features(speech.streams | {"voiced_tract": tract}, speech.voiced)

    def recombined(self, features: Features, layout: Layout) -> Features:
        tract = _with_envelope(features, features["voiced_tract"], features.voiced, layout)
        return super().recombined(tract, layout)


def _with_envelope(features: Features, rows: Tensor, where: Tensor, layout: Layout) -> Features:
    """`features` with the level and shape in these `rows`, in some frames."""
    given = {"energy": rows[:, :1], "spectrum": layout.spectral_basis.repaired(rows[:, 1:])}
    chosen = {name: given[name].where(where[:, None], features[name]) for name in given}
    return Features(features.streams | chosen, features.voiced)
