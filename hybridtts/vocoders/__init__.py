"""Vocoders: waveform ⇄ named feature streams."""

from hybridtts.dsp.pitch import track_pitch
from hybridtts.dsp.pitch_range import speaker_range
from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import FeatureBatch, Features
from hybridtts.vocoders.harmonic.differentiable import MrccSynthesis, mrcc_synthesis
from hybridtts.vocoders.harmonic.linear_prediction import MelLpc
from hybridtts.vocoders.harmonic.mrcc import Mrcc
from hybridtts.vocoders.harmonic.psola import Psah, Psola
from hybridtts.vocoders.harmonic.sinusoidal import Sinusoidal
from hybridtts.vocoders.layout import Analysis, Layout
from hybridtts.vocoders.pulsed.excitation import Mixed, Pulse
from hybridtts.vocoders.pulsed.gpf import GPF
from hybridtts.vocoders.pulsed.gss import GSS, ThesisGSS
from hybridtts.vocoders.pulsed.strengths import Strengths
from hybridtts.vocoders.pulsed.two_streams import TwoSpaceGSS, TwoStreamGSS
from hybridtts.vocoders.straight import Straight
from hybridtts.vocoders.world import World

__all__ = [
    "GPF",
    "GSS",
    "Analysis",
    "FeatureBatch",
    "Features",
    "Layout",
    "MelLpc",
    "Mixed",
    "Mrcc",
    "MrccSynthesis",
    "Psah",
    "Psola",
    "Pulse",
    "Sinusoidal",
    "Straight",
    "Strengths",
    "ThesisGSS",
    "TwoSpaceGSS",
    "TwoStreamGSS",
    "Vocoder",
    "World",
    "mrcc_synthesis",
    "speaker_range",
    "track_pitch",
]
