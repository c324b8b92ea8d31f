"""Measures and config keys as a paper names them."""

import json
from dataclasses import dataclass


@dataclass(frozen=True)
class Label:
    """Words or a symbol, and a unit. As text it is `Name (unit)`.

    Attributes:
        scale: what a stored value is multiplied by, to be in that unit.
        decimals: how many a table shows; None for four significant figures.
    """

    name: str
    unit: str = ""
    scale: float = 1
    decimals: int | None = 2

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


MEASURES = {
    "panel": Label("Panel", "predicted MOS"),
    "distill_mos": Label("Distill-MOS"),
    "dnsmos_pro": Label("DNSMOS Pro"),
    "ldnet": Label("LDNet"),
    "similarity": Label("Speaker similarity", decimals=3),
    "naturalness": Label("Naturalness", "predicted MOS"),
    "filled_mos": Label("Distill-MOS, unfiltered"),
    "unfiltered_dnsmos_pro": Label("DNSMOS Pro, unfiltered"),
    "predicted_mos": Label("Distill-MOS, padded"),
    "wer_wav2vec2": Label("wav2vec2 WER", "%", 100, 1),
    "wer": Label("PocketSphinx WER", "%", 100, 1),
    "cer": Label("Whisper CER", "%", 100, 1),
    "pesq": Label("PESQ"),
    "stoi": Label("STOI", decimals=3),
    "likeness": Label("Likeness", decimals=3),
    "spectrum_error_db": Label("Spectrum error", "dB", decimals=1),
    "mcd_db": Label("MCD", "dB"),
    "f0_rmse_hz": Label("F0 RMSE", "Hz", decimals=1),
    "f0_correlation": Label("F0 correlation"),
    "vuv_error": Label("Voicing error", "%", 100, 1),
    "duration_rmse_ms": Label("Duration RMSE", "ms", decimals=1),
    "duration_ratio": Label("Duration ratio"),
    "variance_ratio": Label("Variance ratio"),
    "kappa": Label("κ", decimals=0),
    "overshoots": Label("Over twice the natural variance", decimals=0),
    "movement": Label("Movement Λ"),
    "natural_movement": Label("Natural movement Λ"),
    "modulation_db": Label("Modulation distance", "dB"),
    "model_share": Label("Model segments", "%", 100, 0),
    "discontinuity_rate": Label("Discontinuities", "%", 100),
    "join_discontinuity_rate": Label("Natural joins that jump", "%", 100),
    "non_neighbour_rate": Label("Joins of non-adjacent units", "%", 100, 1),
    "footprint_mb": Label("Footprint", "MB", decimals=1),
    "inventory_mb": Label("Natural units", "MB", decimals=1),
    "times_real_time": Label("Speed", "× real time", decimals=1),
}
# Only those whose own words would not do.
_SETTINGS = {
    "generation.lambda0": Label("λ₀"),
    "generation.theta": Label("θ"),
    "generation.weight": Label("GV weight"),
    "selection.ratio": Label("Hybridism ratio"),
    "selection.epsilon": Label("ε", "dB"),
    "inventory.size_mb": Label("Inventory", "MB"),
    "prosody.rate": Label("Speaking rate", "×"),
    "prosody.pitch": Label("Pitch shift", "semitones"),
    "prosody.range": Label("Pitch range", "×"),
    "analysis.sample_rate": Label("Sample rate", "Hz"),
    "analysis.warping": Label("Warping α"),
    "analysis.f0_floor_hz": Label("F0 floor", "Hz"),
    "analysis.f0_ceiling_hz": Label("F0 ceiling", "Hz"),
    "acoustic": Label("Acoustic model"),
    "acoustic.parent_minutes": Label("Weight of the starting voice", "min"),
    "model.states": Label("States a phone"),
    "model.mdl_factor": Label("MDL factor"),
    "model.prosody_mdl_factor": Label("MDL factor of prosody"),
    "vocoder.mu": Label("μ"),
    "vocoder.nu": Label("ν"),
    "vocoder.oq": Label("Open quotient", "×"),
    "vocoder.sq": Label("Speed quotient", "×"),
    "vocoder.rq": Label("Return quotient", "×"),
    "corpus.path": Label("Corpus"),
    "corpus.test_count": Label("Test utterances"),
    "voice.path": Label("Voice"),
    "start": Label("Starting voice"),
}
_UNITS = {"db": "dB", "hz": "Hz", "ms": "ms", "mb": "MB", "s": "s"}


def measure_label(key: str) -> Label:
    """The label of a key of `metrics.json`. A user's own measure is named by its words.

    Example:
        >>> str(measure_label("mcd_db")), str(measure_label("spectral_tilt_db"))
        ('MCD (dB)', 'Spectral tilt (dB)')
    """
    if (own := MEASURES.get(key.removeprefix("recordings_"))) and key not in MEASURES:
        return Label(f"{own.name} of the recordings", "", own.scale, own.decimals)
    return own or _from_words(key)


def setting_label(key: str) -> Label:
    """The label of a config key.

    Example:
        >>> str(setting_label("generation.theta")), str(setting_label("postfilter.pause_db"))
        ('θ', 'Postfilter pause (dB)')
    """
    return _SETTINGS.get(key) or _from_words(key)


def setting_text(value: object) -> str:
    """A setting's value as one would type it, but with a true minus sign."""
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value).removesuffix(".0").replace("-", "−")
    return json.dumps(value, ensure_ascii=False, default=str)


def _from_words(key: str) -> Label:
    words = key.replace(".", " ").replace("_", " ").split() or [key]
    unit = _UNITS[words.pop()] if len(words) > 1 and words[-1] in _UNITS else ""
    name = " ".join(words)
    return Label(name[:1].upper() + name[1:], unit, decimals=None)
