"""The glottal source: closure instants, inverse filtering, and the LF model with its fit."""

from hybridtts.glottal.cycles import GlottalSource
from hybridtts.glottal.direct import measure_lf
from hybridtts.glottal.fit import fit_lf
from hybridtts.glottal.inverse import WORKING_RATE
from hybridtts.glottal.lf import LF

__all__ = ["LF", "WORKING_RATE", "GlottalSource", "fit_lf", "measure_lf"]
