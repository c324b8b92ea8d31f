"""Features in other tools' files: raw little-endian numbers, a frame after a frame."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyworld
import torch
from torch import Tensor

from hybridtts.dsp.bases import mel_cepstral_basis
from hybridtts.dsp.filters import fill_gaps, sample_rows
from hybridtts.errors import require, require_choice
from hybridtts.runtime.files import reading, write_bytes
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
_F0_RANGE_HZ = (20, 2000)
_MOST_BYTES = 2**30


def write_features(path: Path, features: Features, layout: Layout, convention: str) -> None:
    """Beside `path`, with the convention's suffixes."""
    require_choice("the convention", convention, SUFFIXES)
    streams = _streams(features, layout, convention)
    for suffix, rows in zip(SUFFIXES[convention], streams, strict=False):
        write_bytes(path.with_suffix(suffix), rows.numpy().astype(_TYPES[convention]).tobytes())


def read_features(
    path: str | os.PathLike[str], convention: str, analysis: Analysis | None = None
) -> tuple[Features, Layout]:
    """From the files beside `path`. Without aperiodicity, voiced frames have no noise.

    Args:
        convention: `sptk`, `merlin` or `world`, as `Speech.export` writes them.
        analysis: gives what the files do not: the sample rate (by default 16 kHz), the frame
            shift, and any α other than the convention's.
    """
    require_choice("the convention", convention, SUFFIXES)
    analysis = replace(analysis or Analysis(), basis="mcep")
    layout = analysis.layout(16_000)
    layout = replace(layout, coefficients=max(layout.coefficients, _MERLIN_COEFFICIENTS))
    files = [Path(path).with_suffix(suffix) for suffix in SUFFIXES[convention]]
    f0 = _read_f0(files[0], convention)
    envelope, bins = _read(files[1], convention, len(f0)), len(layout.bin_hz)
    require(envelope.shape[1] > 1, f"{files[1]}: has only one value a frame")
    if convention == "world":
        require(bool((envelope >= 0).all()), f"{files[1]}: is not a power spectrum")
        log_amplitude = _with_bins(envelope.clamp(min=1e-30).log() / 2, bins)
    else:
        usual = _merlin_warping(layout) if convention == "merlin" else layout.warping
        warping = usual if analysis.warping is None else analysis.warping
        log_amplitude = envelope @ mel_cepstral_basis(envelope.shape[1], bins, warping).functions
        log_amplitude -= _MERLIN_LEVEL * (convention == "merlin")
    voiced = f0 > 0
    streams = layout.envelope_streams(log_amplitude)
    streams["pitch"] = torch.where(voiced, f0, layout.f0_floor_hz).log()[:, None]
    streams["aperiodicity"] = _read_bands(files[2], convention, len(f0), layout)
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
    cepstra = layout.mel_cepstra(features, _MERLIN_COEFFICIENTS, _merlin_warping(layout))
    cepstra[:, 0] += _MERLIN_LEVEL
    return [log_f0, cepstra, torch.from_numpy(pyworld.code_aperiodicity(noise.numpy(), rate))]


def _merlin_warping(layout: Layout) -> float:
    return _MERLIN_WARPINGS.get(layout.sample_rate, layout.mel_warping)


def _with_bins(spectra: Tensor, bins: int) -> Tensor:
    places = torch.linspace(0, spectra.shape[1] - 1, bins, dtype=torch.float64)
    return sample_rows(spectra.T, places).T.contiguous()


def _read_f0(path: Path, convention: str) -> Tensor:
    values = _read(path, convention)[:, 0]
    f0 = values if convention == "world" else torch.where(values > 0, values.exp(), 0)
    low, high = _F0_RANGE_HZ
    require(
        bool(((f0 == 0) | ((f0 >= low) & (f0 <= high))).all()),
        f"{path}: is not {'F0' if convention == 'world' else 'log F0'} from {low} to {high} Hz, "
        f"as {np.dtype(_TYPES[convention]).name}",
    )
    return f0


def _read_bands(path: Path, convention: str, frames: int, layout: Layout) -> Tensor:
    if not path.exists():
        return torch.full((frames, 1), -60.0)
    rows, coded = (
        _read(path, convention, frames),
        pyworld.get_num_aperiodicities(layout.sample_rate),
    )
    if convention == "world":
        return band_aperiodicity(rows.numpy(), layout, coded)
    require(
        convention == "sptk" or rows.shape[1] == coded,
        f"{path}: has {rows.shape[1]} bands, where WORLD has {coded} at {layout.sample_rate} Hz; "
        "give its analysis.sample_rate, or the convention sptk",
    )
    return rows


def _read(path: Path, convention: str, frames: int | None = None) -> Tensor:
    kind = np.dtype(_TYPES[convention])
    with reading(path):
        size = path.stat().st_size
        require(size <= _MOST_BYTES, f"{path}: is over the limit of {_MOST_BYTES >> 20} MB")
        require(
            size > 0 and size % (kind.itemsize * (frames or 1)) == 0,
            f"{path}: {size} bytes are not {frames or 'whole'} frames of {kind.name}",
        )
        values = np.fromfile(path, kind).astype(float).reshape(frames or -1, -1 if frames else 1)
    require(bool(np.isfinite(values).all()), f"{path}: holds values that are not finite")
    return torch.from_numpy(values)
