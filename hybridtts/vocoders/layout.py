"""The layout that gives feature streams their meaning, and the settings that choose it."""

import math
from dataclasses import dataclass, field

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import (
    DB_PER_NEPER,
    LinearBasis,
    mel_cepstral_basis,
    mel_warping,
    triangular_basis,
    triangular_dct_basis,
)
from hybridtts.dsp.filters import interpolation_matrix
from hybridtts.dsp.line_spectra import LineSpectralBasis, line_spectral_basis
from hybridtts.dsp.pitch import NOTE_LIMITS_HZ, PITCH_TRACKERS
from hybridtts.dsp.pitch_range import LOWEST_VOICE_HZ, WIDEST_RANGE_HZ
from hybridtts.errors import require, require_choice, require_within
from hybridtts.runtime.constants import kept_on_device
from hybridtts.vocoders.features import Features

# Below 16 kHz D4C has no band to measure; above 48 kHz there is no speech to model.
SAMPLE_RATES = (16_000, 48_000)
_TRIANGULAR = {"triangular": triangular_basis, "triangular_dct": triangular_dct_basis}
BASES = ("mcep", *_TRIANGULAR, "lsf")
_APERIODICITY_FLOOR_DB = -60.0
_POINT_CEPSTRA = 40
_POINTS_AT_ONCE = 2048


@dataclass(frozen=True)
class Analysis:
    """How recordings become features. `None` lets the corpus or the sample rate decide.

    Attributes:
        sample_rate: the voice's rate in Hz. By default, the corpus's commonest.
        frame_shift_ms: the time from one frame to the next.
        basis: what describes the spectrum: mel-cepstra, triangles on the mel scale, a DCT across
            those triangles, or line spectral frequencies.
        coefficients: how many of those a frame has.
        warping: α, how far the frequency axis is bent. By default, to the mel scale.
        f0_floor_hz, f0_ceiling_hz: the range outside which no pitch is sought. By default the
            speaker's usual range is found, and a clear note may leave it.
        pitch_tracker: normalised cross-correlation with a Viterbi search, or WORLD's Harvest.
        usable_band: the share of the band that the envelope follows; above it, it is held. A
            recorder's filter leaves a cliff there, which a sharpened cepstrum turns into a whistle.
    """

    sample_rate: int | None = None
    frame_shift_ms: float = 5.0
    basis: str = "mcep"
    coefficients: int | None = None
    warping: float | None = None
    f0_floor_hz: float | None = None
    f0_ceiling_hz: float | None = None
    pitch_tracker: str = "correlation"
    usable_band: float = 1.0

    def __post_init__(self) -> None:
        limits = {
            "sample_rate": SAMPLE_RATES,
            "frame_shift_ms": (1, 20),
            "coefficients": (8, 128),
            "warping": (0, 0.8),
            "usable_band": (0.5, 1),
            "f0_floor_hz": (LOWEST_VOICE_HZ, 500),
            "f0_ceiling_hz": (100, 1500),
        }
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None:
                require_within(f"analysis.{name}", value, low, high)
        require_choice("analysis.basis", self.basis, BASES)
        require_choice("analysis.pitch_tracker", self.pitch_tracker, PITCH_TRACKERS)
        require(
            self.basis != "lsf" or (self.coefficients or 0) in range(0, 65, 2),
            f"analysis.coefficients must be even and at most 64 for lsf, not {self.coefficients}",
        )

    def rate_for(self, recorded_rate: int) -> int:
        return self.sample_rate or min(max(recorded_rate, SAMPLE_RATES[0]), SAMPLE_RATES[1])

    def layout(
        self, recorded_rate: int, f0_range: tuple[float, float] = WIDEST_RANGE_HZ
    ) -> "Layout":
        """These settings with the open ones filled in, for audio at `recorded_rate`."""
        rate = self.rate_for(recorded_rate)
        cepstral_default = 40 if rate <= 16_000 else 50 if rate <= 24_000 else 60
        usual = {"mcep": cepstral_default, "lsf": cepstral_default - 16}
        usual |= dict.fromkeys(_TRIANGULAR, 32)
        floor, ceiling = self.f0_floor_hz or f0_range[0], self.f0_ceiling_hz or f0_range[1]
        require(
            ceiling >= 1.5 * floor,
            f"analysis.f0_ceiling_hz ({ceiling:g}) must be at least 1.5 times "
            f"analysis.f0_floor_hz ({floor:g})",
        )
        return Layout(
            sample_rate=rate,
            frame_shift_ms=float(self.frame_shift_ms),
            basis=self.basis,
            coefficients=self.coefficients or usual[self.basis],
            warping=mel_warping(rate) if self.warping is None else self.warping,
            f0_floor_hz=floor,
            f0_ceiling_hz=ceiling,
            pitch_tracker=self.pitch_tracker,
            usable_band=self.usable_band,
            lowest_note_hz=self.f0_floor_hz or NOTE_LIMITS_HZ[0],
            highest_note_hz=self.f0_ceiling_hz or NOTE_LIMITS_HZ[1],
        )


@dataclass(frozen=True)
class Layout:
    """Everything needed to read a voice's features. Frame t is centred on t × the frame shift."""

    sample_rate: int
    frame_shift_ms: float
    basis: str
    coefficients: int
    warping: float
    f0_floor_hz: float
    f0_ceiling_hz: float
    pitch_tracker: str = field(default="correlation", metadata={"stored_if_set": True})
    usable_band: float = field(default=1.0, metadata={"stored_if_set": True})
    lowest_note_hz: float = field(default=NOTE_LIMITS_HZ[0], metadata={"stored_if_set": True})
    highest_note_hz: float = field(default=NOTE_LIMITS_HZ[1], metadata={"stored_if_set": True})

    @property
    def frame_shift_s(self) -> float:
        return self.frame_shift_ms / 1000

    @property
    def hop(self) -> float:
        """The samples from one frame to the next, which need not be a whole number."""
        return self.sample_rate * self.frame_shift_s

    def samples(self, frames: int) -> int:
        """How many samples are synthesised for this many frames."""
        return round(frames * self.hop)

    @property
    def fft_size(self) -> int:
        """Holds three periods of the pitch floor, and at least 40 ms."""
        return 2 ** math.ceil(math.log2(self.sample_rate * max(3.1 / self.f0_floor_hz, 0.04)))

    def window_s(self, usual_s: float) -> float:
        """A window's usual length, or more for a very low voice, whose periods it must hold."""
        return usual_s * max(1, WIDEST_RANGE_HZ[0] / self.f0_floor_hz)

    @property
    def short_fft_step(self) -> int:
        """How many bins lie between those of an FFT that is just over three frames long."""
        return max(1, self.fft_size >> int(3 * self.sample_rate * self.frame_shift_s).bit_length())

    @property
    def bin_hz(self) -> Tensor:
        return torch.linspace(0, self.sample_rate / 2, self.fft_size // 2 + 1, dtype=torch.float64)

    @property
    def mel_warping(self) -> float:
        """The α of the mel axis, whatever `warping` the basis was given."""
        return mel_warping(self.sample_rate)

    @property
    def spectral_basis(self) -> LinearBasis | LineSpectralBasis:
        bins = self.fft_size // 2 + 1
        if self.basis == "lsf":
            return line_spectral_basis(self.coefficients, bins, self.warping)
        if self.basis in _TRIANGULAR:
            return _TRIANGULAR[self.basis](self.coefficients, bins, self.sample_rate)
        return mel_cepstral_basis(self.coefficients, bins, self.warping)

    def frame_times(self, samples: int) -> Tensor:
        frames = int(samples / self.sample_rate / self.frame_shift_s + 1e-9) + 1
        return torch.arange(frames, dtype=torch.float64) * self.frame_shift_s

    def log_amplitude(self, features: Features) -> Tensor:
        """The spectral envelope, (T, bins), as natural-log amplitude."""
        return self.spectral_basis.decode(features["energy"], features["spectrum"])

    def log_rms(self, features: Features) -> Tensor:
        """(T, 1), the envelope's loudness, which depends on its shape as well as its level."""
        log_power = 2 * self.log_amplitude(features)
        return (log_power.logsumexp(-1, keepdim=True) - math.log(log_power.shape[-1])) / 2

    def envelope_streams(self, log_amplitude: Tensor) -> dict[str, Tensor]:
        """`energy` and `spectrum` for a (T, bins) envelope.

        Energy is the basis's level, c0 for a cepstrum, so the streams average as envelopes do.
        """
        level, shape = self.spectral_basis.encode(log_amplitude)
        return {"energy": level, "spectrum": shape}

    def mel_cepstra(
        self, features: Features, coefficients: int | None = None, warping: float | None = None
    ) -> Tensor:
        """The envelope as (T, coefficients) mel-cepstra with c0, whatever the layout's basis."""
        basis = mel_cepstral_basis(
            coefficients or self.coefficients,
            len(self.bin_hz),
            self.warping if warping is None else warping,
        )
        return torch.cat(basis.encode(self.log_amplitude(features)), 1)

    def spectral_points(self, spectrum: Tensor) -> Tensor:
        """(..., M) shapes as points whose distance is their RMS difference in dB on the mel axis.

        This is not linear for line spectral frequencies: subtract the points, never the shapes.
        """
        if self.basis == "lsf":
            cepstral = mel_cepstral_basis(_POINT_CEPSTRA, len(self.bin_hz), self.mel_warping)
            blocks = spectrum.reshape(-1, self.coefficients).split(_POINTS_AT_ONCE)
            envelopes = (self.spectral_basis.decode(rows.new_zeros(1), rows) for rows in blocks)
            cepstra = torch.cat([cepstral.encode(rows)[1] for rows in envelopes])
            spectrum = cepstra.view(*spectrum.shape[:-1], _POINT_CEPSTRA - 1)
        mean_square = 1 / self.coefficients if self.basis in _TRIANGULAR else 1 / 2
        return spectrum * (DB_PER_NEPER * math.sqrt(mean_square))

    def band_centres_hz(self, bands: int) -> Tensor:
        """Where an aperiodicity stream of this width is sampled: evenly, as WORLD's bands are."""
        top = min(self.sample_rate / 2 - 3000, 15_000)
        spacing = 3000 if bands * 3000 <= top else min(self.sample_rate / 2, 18_000) / (bands + 1)
        return spacing * torch.arange(1, bands + 1, dtype=torch.float64)

    def aperiodicity(self, features: Features, step: int = 1) -> Tensor:
        """The noise's share of the amplitude at one bin in every `step`: 1 in unvoiced frames.

        Without an aperiodicity stream, voiced frames have no noise.
        """
        if "aperiodicity" not in features.streams:
            bins = self.fft_size // 2 // step + 1
            return (~features.voiced).float()[..., None].repeat_interleave(bins, -1)
        bands = features["aperiodicity"].clamp(_APERIODICITY_FLOOR_DB, 0)
        decibels = pad(bands, (1, 0), value=_APERIODICITY_FLOOR_DB) * features.voiced[..., None]
        return (decibels @ _band_weights(bands, self, bands.shape[-1], step)).exp()


@kept_on_device
def _band_weights(like: Tensor, layout: Layout, bands: int, step: int) -> Tensor:
    """From dB at 0 Hz and at each band's centre to nepers in each bin. The last bin has 0 dB."""
    hz = layout.bin_hz[::step]
    knots = torch.cat([hz[:1], layout.band_centres_hz(bands), hz[-1:]])
    return (interpolation_matrix(knots, hz)[:-1] / DB_PER_NEPER).contiguous().to(like)
