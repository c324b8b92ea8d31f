"""The glottal source: closure instants, inverse filtering, and the LF model with its fit."""

from hybridtts.glottal.cycles import GlottalSource
from hybridtts.glottal.fit import fit_lf
from hybridtts.glottal.lf import LF

__all__ = ["LF", "GlottalSource", "fit_lf"]
