"""Features in other tools' files: raw little-endian numbers, a frame after a frame."""

import json
import math
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pyworld
import torch
from torch import Tensor

from hybridtts.dsp.bases import mel_cepstral_basis
from hybridtts.dsp.filters import fill_gaps, sample_rows
from hybridtts.errors import HybridTTSError, require, require_choice
from hybridtts.runtime.files import reading, write_bytes, write_text
from hybridtts.vocoders import Analysis, Features, Layout
from hybridtts.vocoders.pitched import band_aperiodicity

SUFFIXES = {
    "sptk": (".lf0", ".mgc", ".bap"),
    "merlin": (".lf0", ".mgc", ".bap"),
    "world": (".f0", ".sp", ".ap"),
}
_TYPES = {"sptk": "<f4", "merlin": "<f4", "world": "<f8"}
_UNVOICED = -1e10
_MERLIN_COEFFICIENTS, _MERLIN_LEVEL = 60, math.log(2**15)
_MERLIN_WARPINGS = {16_000: 0.58, 22_050: 0.65, 44_100: 0.76, 48_000: 0.77}
# SPTK fixes no order. These are its recipes', and ours; each rate takes those up to our own.
_USUAL_CEPSTRA = (25, 35, 40, 50, 60)
_USUAL_RATE, _OTHER_RATES = 16_000, (22_050, 24_000, 32_000, 44_100, 48_000)
_F0_RANGE_HZ = (20, 2000)
_MOST_BYTES = 2**30


@dataclass(frozen=True)
class Description:
    """What raw feature files cannot say of themselves, in a JSON file beside our own.

    `width` is the spectrum's values a frame, and `bands` the aperiodicity's, or 0 for none.
    """

    convention: str
    sample_rate: int
    frame_shift_ms: float
    warping: float
    width: int
    bands: int


def write_features(path: Path, features: Features, layout: Layout, convention: str) -> None:
    """Beside `path`, with the convention's suffixes, and their description."""
    require_choice("the convention", convention, SUFFIXES)
    streams = _streams(features, layout, convention)
    files = [path.with_suffix(suffix) for suffix in SUFFIXES[convention]]
    width, bands, *_ = *(rows.shape[1] for rows in streams[1:]), 0
    timing = layout.sample_rate, layout.frame_shift_ms
    own = Description(convention, *timing, _warping(layout, convention), width, bands)
    write_text(Path(f"{files[1]}.json"), json.dumps(asdict(own), indent=2) + "\n")
    for file, rows in zip(files, streams, strict=False):
        write_bytes(file, rows.numpy().astype(_TYPES[convention]).tobytes())


def read_features(
    path: str | os.PathLike[str], convention: str, analysis: Analysis | None = None
) -> tuple[Features, Layout]:
    """From the files beside `path`. Without aperiodicity, voiced frames have no noise.

    Args:
        convention: `sptk`, `merlin` or `world`, as `Speech.export` writes them.
        analysis: gives the sample rate, the frame shift, and any α or number of coefficients other
            than the convention's. Our own exports state theirs; other files are taken for 16 kHz.
    """
    require_choice("the convention", convention, SUFFIXES)
    files = [Path(path).with_suffix(suffix) for suffix in SUFFIXES[convention]]
    analysis = replace(analysis or Analysis(), basis="mcep")
    own = _read_description(Path(f"{files[1]}.json"))
    if own and analysis.frame_shift_ms == Analysis.frame_shift_ms:
        analysis = replace(analysis, frame_shift_ms=own.frame_shift_ms)
    layout = analysis.layout(own.sample_rate if own else _USUAL_RATE)
    layout = replace(layout, coefficients=max(layout.coefficients, _MERLIN_COEFFICIENTS))
    f0 = _read_f0(files[0], convention)
    envelope, noise = _read_spectra(files, len(f0), convention, analysis, own)
    bins = len(layout.bin_hz)
    if convention == "world":
        require(bool((envelope >= 0).all()), f"{files[1]}: is not a power spectrum")
        log_amplitude = _with_bins(envelope.clamp(min=1e-30).log() / 2, bins)
    else:
        usual = own.warping if own else _warping(layout, convention)
        warping = usual if analysis.warping is None else analysis.warping
        log_amplitude = envelope @ mel_cepstral_basis(envelope.shape[1], bins, warping).functions
        log_amplitude -= _MERLIN_LEVEL * (convention == "merlin")
    if noise is None:
        noise = torch.full((len(f0), 1), -60.0)
    elif convention == "world":
        coded = pyworld.get_num_aperiodicities(layout.sample_rate)
        noise = band_aperiodicity(noise.numpy(), layout, coded)
    voiced = f0 > 0
    streams = layout.envelope_streams(log_amplitude)
    streams["pitch"] = torch.where(voiced, f0, layout.f0_floor_hz).log()[:, None]
    streams["aperiodicity"] = noise
    streams |= {name: fill_gaps(streams[name], voiced) for name in ("pitch", "aperiodicity")}
    return Features({name: rows.float() for name, rows in streams.items()}, voiced), layout


def _streams(features: Features, layout: Layout, convention: str) -> list[Tensor]:
    voiced, rate = features.voiced[:, None], layout.sample_rate
    log_f0 = torch.where(voiced, features["pitch"], _UNVOICED)
    if convention == "sptk":
        bands = features.streams.get("aperiodicity")
        aperiodicity = [] if bands is None else [bands.clamp(max=0) * voiced]
        return [log_f0, layout.mel_cepstra(features), *aperiodicity]
    bins = pyworld.get_cheaptrick_fft_size(rate) // 2 + 1
    noise = _with_bins(layout.aperiodicity(features).double(), bins).clamp(1e-3, 1 - 1e-12)
    if convention == "world":
        power = (2 * _with_bins(layout.log_amplitude(features).double(), bins)).exp()
        return [features.f0, power, noise]
    cepstra = layout.mel_cepstra(features, _MERLIN_COEFFICIENTS, _warping(layout, convention))
    cepstra[:, 0] += _MERLIN_LEVEL
    return [log_f0, cepstra, torch.from_numpy(pyworld.code_aperiodicity(noise.numpy(), rate))]


def _warping(layout: Layout, convention: str) -> float:
    if convention == "merlin":
        return _MERLIN_WARPINGS.get(layout.sample_rate, layout.mel_warping)
    return layout.warping


def _with_bins(spectra: Tensor, bins: int) -> Tensor:
    places = torch.linspace(0, spectra.shape[1] - 1, bins, dtype=torch.float64)
    return sample_rows(spectra.T, places).T.contiguous()


def _read_description(path: Path) -> Description | None:
    """`None` for another tool's files, which have none."""
    with reading(path):
        if not path.exists():
            return None
        content = path.read_bytes()
    try:
        given = json.loads(content)
        kinds = get_type_hints(Description)
        own = Description(**{name: kind(given[name]) for name, kind in kinds.items()})
        Analysis(own.sample_rate, own.frame_shift_ms, warping=own.warping)  # checks their ranges
        require(own.width > 1, "width must be at least 2")
    except (ValueError, TypeError, KeyError, OverflowError, HybridTTSError) as error:
        raise HybridTTSError(f"{path}: does not describe exported features: {error}") from error
    return own


def _read_f0(path: Path, convention: str) -> Tensor:
    values = _read(path, convention)
    f0 = values if convention == "world" else torch.where(values > 0, values.exp(), 0)
    low, high = _F0_RANGE_HZ
    require(
        bool(((f0 == 0) | ((f0 >= low) & (f0 <= high))).all()),
        f"{path}: is not {'F0' if convention == 'world' else 'log F0'} from {low} to {high} Hz, "
        f"as {np.dtype(_TYPES[convention]).name}",
    )
    return f0


def _read_spectra(
    files: list[Path], frames: int, convention: str, analysis: Analysis, own: Description | None
) -> tuple[Tensor, Tensor | None]:
    """The envelope's rows, and any aperiodicity's."""
    rate = analysis.rate_for(own.sample_rate if own else _USUAL_RATE)
    stated = f"{files[1].name}.json"
    if own:
        require(
            own.convention == convention,
            f"{files[1]}: is not in the convention {convention}, but in {own.convention}, as "
            f"{stated} says; delete that if another tool has written these files since",
        )

    def rows(stream: int) -> Tensor:
        values = _read(files[stream], convention)
        width, rest = divmod(len(values), frames)
        expected = _widths(convention, stream, rate, analysis)
        source = f"{convention} at {rate} Hz has"
        if own and rate == own.sample_rate and not analysis.coefficients:
            expected, source = [(own.width, own.bands)[stream - 1]], f"{stated} says"
        if not rest and (width in expected or not expected):
            return values.view(frames, width)
        wanted = f", where {source} {' or '.join(map(str, expected))}" if expected else ""
        rates = [r for r in _OTHER_RATES if width in _widths(convention, stream, r, analysis)]
        cause = _likely_cause(len(values), frames, expected, rates, files[stream].suffix == ".mgc")
        raise HybridTTSError(
            f"{files[stream]}: has {len(values) / frames:.6g} values for each of "
            f"{files[0].name}'s {frames} frames{wanted}; {cause}"
        )

    # An export with no aperiodicity may lie beside an earlier export's.
    has_noise = own.bands > 0 if own else True
    return rows(1), rows(2) if has_noise and files[2].exists() else None


def _widths(convention: str, stream: int, rate: int, analysis: Analysis) -> list[int]:
    """The values a frame that the spectrum (1) or aperiodicity (2) may have. Empty for any."""
    if convention == "world":
        floor = [analysis.f0_floor_hz] if analysis.f0_floor_hz else []
        sizes = {pyworld.get_cheaptrick_fft_size(rate, *given) for given in ([], floor)}
        return sorted(size // 2 + 1 for size in sizes)
    if stream == 2:
        return [pyworld.get_num_aperiodicities(rate)] if convention == "merlin" else []
    if analysis.coefficients or convention == "merlin":
        return [analysis.coefficients or _MERLIN_COEFFICIENTS]
    return [count for count in _USUAL_CEPSTRA if count <= Analysis().layout(rate).coefficients]


def _likely_cause(
    values: int, frames: int, expected: list[int], rates: list[int], is_cepstral: bool
) -> str:
    width, rest = divmod(values, frames)
    causes = []
    if rates and not rest:
        causes += [f"it may be at {' or '.join(map(str, rates))} Hz: give analysis.sample_rate"]
    if not rest and width / 3 in expected:
        causes += ["it may hold deltas and delta-deltas: keep the first third of each frame"]
    elif counts := [f"{values // each} frames of {each}" for each in expected if not values % each]:
        causes += [f"it may hold {counts[-1]}, with another frame shift or length than the F0's"]
    if is_cepstral and not rest:
        causes += [
            f"if that is its order with c0, as from hts_engine, give analysis.coefficients={width} "
            "and its analysis.warping"
        ]
    return "; or ".join(causes) or "it may be cut short, or be of another analysis or number type"


def _read(path: Path, convention: str) -> Tensor:
    kind = np.dtype(_TYPES[convention])
    with reading(path):
        size = path.stat().st_size
        require(size <= _MOST_BYTES, f"{path}: is over the limit of {_MOST_BYTES >> 20} MB")
        require(
            size > 0 and size % kind.itemsize == 0,
            f"{path}: {size} bytes are not whole frames of {kind.name}",
        )
        values = np.fromfile(path, kind).astype(float)
    require(bool(np.isfinite(values).all()), f"{path}: holds values that are not finite")
    return torch.from_numpy(values)
