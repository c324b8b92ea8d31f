"""Chapters 2 to 4: the basis, over-smoothing, and its cure in the transform domain."""

import torch
from torch import Tensor

from experiments.drawing import as_rows, envelopes, lines, mean_bars
from experiments.registry import Result, figure
from experiments.study import Study
from experiments.tiomkin.setting import (
    FRAME_WISE,
    RECIPE,
    SEGMENT_WISE,
    Specimen,
    statistical,
)
from hybridtts.evaluation import frame_movement, variance_ratio
from hybridtts.reporting import draw_curves, panels
from hybridtts.voice import GlobalVariance, TargetNorm, Transform

_TRANSFORM = statistical(Transform())
_FRAMES = 4


@figure("tiomkin-2.2")
def basis(study: Study) -> Result:
    """Triangular basis functions on the mel scale."""
    layout = study.voice(RECIPE).layout
    each = envelopes(layout, torch.eye(32))
    triangles = {f"B{n}": row for n, row in enumerate(each, 1)}
    plot, (axes,) = panels(size=(8, 2.6))
    draw_curves(axes, layout.bin_hz, triangles)
    axes.set(xlabel="Hz", ylabel="weight")
    return Result(plot, as_rows({"Hz": layout.bin_hz, **triangles}))


@figure("tiomkin-3.1")
def over_smoothing(study: Study) -> Result:
    """The frame-wise trajectory is smoother than the natural one."""
    return Specimen.of(study).trajectories({"frame-wise": FRAME_WISE}, means=True)


@figure("tiomkin-4.1")
def frames_in_a_row(study: Study) -> Result:
    """Four frames of one phone as a single sequence: natural and frame-wise."""
    phones = _longest_phone(study)
    del phones["transform"]
    return _sequences(phones)


@figure("tiomkin-4.2")
def enhanced_frames(study: Study) -> Result:
    """The same four frames, with transform-domain enhancement."""
    return _sequences(_longest_phone(study))


@figure("tiomkin-4.3")
def inter_harmonics(study: Study) -> Result:
    """The DFT of a phone's sequence: frame-wise speech lacks the inter-harmonic bins."""
    phones = _longest_phone(study)
    spectra = {
        k: 20 * torch.fft.rfft(v.ravel()).abs().clamp(min=1e-3).log10() for k, v in phones.items()
    }
    cycles = torch.arange(len(spectra["natural"])) / len(phones["natural"])
    return lines(
        "cycles a frame (harmonics at whole numbers)", cycles, "dB", spectra, linewidth=0.8
    )


@figure("tiomkin-4.4")
def enhanced_trajectory(study: Study) -> Result:
    """A trajectory before and after transform-domain enhancement."""
    return Specimen.of(study).trajectories(
        {"frame-wise": FRAME_WISE, "transform": _TRANSFORM}, zoom=False
    )


@figure("tiomkin-4-movement")
def movement(study: Study) -> Result:
    """Frame-to-frame movement Λ (§4.3) and the variance ratio of every method."""
    specimen = Specimen.of(study, None)
    systems = {
        "frame-wise": FRAME_WISE,
        "transform": _TRANSFORM,
        "segment-wise": SEGMENT_WISE,
        "target norm": statistical(TargetNorm()),
        "global variance": statistical(GlobalVariance()),
    }
    versions = {"natural": specimen.natural} | {k: specimen.generate(v) for k, v in systems.items()}
    measured = {}
    for name, features in versions.items():
        pairs = [
            (item.features["spectrum"][item.speech], own["spectrum"][item.speech])
            for item, own in zip(specimen.references, features, strict=True)
        ]
        measured[name] = [
            {"movement": frame_movement(own), "variance_ratio": variance_ratio(natural, own)}
            for natural, own in pairs
        ]
    return mean_bars(measured, {"movement": "Λ", "variance_ratio": "variance ratio"})


def _longest_phone(study: Study) -> dict[str, Tensor]:
    specimen = Specimen.of(study)
    first = specimen.references[0]
    lengths = first.durations.view(len(first.states.phones), -1).sum(1)
    phone = int((lengths * first.states.speech[:: first.states.states_per_phone]).argmax())
    span = slice(int(lengths[:phone].sum()), int(lengths[: phone + 1].sum()))
    systems = {"frame-wise": FRAME_WISE, "transform": _TRANSFORM}
    versions = {"natural": first.features} | {
        k: specimen.generate(v)[0] for k, v in systems.items()
    }
    return {name: features["spectrum"][span] for name, features in versions.items()}


def _sequences(phones: dict[str, Tensor]) -> Result:
    start = max(0, (len(phones["natural"]) - _FRAMES) // 2)
    curves = {name: rows[start : start + _FRAMES].ravel() for name, rows in phones.items()}
    index = torch.arange(len(curves["natural"]))
    plot, axes = panels(len(curves), size=(8, 0.5 + 1.7 * len(curves)), share_x=True)
    for panel, (name, curve) in zip(axes, curves.items(), strict=True):
        draw_curves(panel, index, {name: curve})
        panel.set(ylabel=name, xticks=index[:: phones[name].shape[1]].tolist())
        panel.grid(axis="x")
    axes[-1].set_xlabel("coefficients, frame after frame")
    return Result(plot, as_rows({"index": index, **curves}))
