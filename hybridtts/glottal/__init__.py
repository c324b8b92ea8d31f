"""The glottal source: closure instants, inverse filtering, and the LF model with its fit."""

from hybridtts.glottal.batch import GlottalBatch, fit_waveforms
from hybridtts.glottal.cycles import GlottalSource
from hybridtts.glottal.direct import measure_lf
from hybridtts.glottal.fit import fit_lf
from hybridtts.glottal.inverse import WORKING_RATE
from hybridtts.glottal.lf import LF
from hybridtts.glottal.measures import GlottalCycles, flow_measures

__all__ = [
    "LF",
    "WORKING_RATE",
    "GlottalBatch",
    "GlottalCycles",
    "GlottalSource",
    "fit_lf",
    "fit_waveforms",
    "flow_measures",
    "measure_lf",
]
