"""Chapters 2 to 4: the basis, over-smoothing, and its cure in the transform domain."""

from dataclasses import replace

import torch
from torch import Tensor

from experiments.charts import Chart, lines, stacked
from experiments.comparisons import side_by_side
from experiments.registry import figure
from experiments.scores import Scores
from experiments.spectra import envelopes
from experiments.study import Study
from experiments.tiomkin.setting import (
    FRAME_WISE,
    RECIPE,
    SEGMENT_WISE,
    Specimen,
    statistical,
)
from hybridtts.evaluation import frame_movement, variance_ratio
from hybridtts.voice import GlobalVariance, TargetNorm, Transform

_TRANSFORM = statistical(Transform())
_FRAMES = 4


@figure("tiomkin-2.2")
def basis(study: Study) -> Chart:
    """Triangular basis functions on the mel scale."""
    layout = replace(study.voice(RECIPE).layout, basis="triangular")
    each = envelopes(layout, torch.eye(32))
    triangles = {f"B{n}": row for n, row in enumerate(each, 1)}
    return replace(
        lines("Frequency (Hz)", layout.bin_hz, "Weight", triangles, wide=True), legend=False
    )


@figure("tiomkin-3.1")
def over_smoothing(study: Study) -> Chart:
    """The frame-wise trajectory is smoother than the natural one."""
    return Specimen.of(study).trajectories({"frame-wise": FRAME_WISE}, means=True)


@figure("tiomkin-4.1")
def frames_in_a_row(study: Study) -> Chart:
    """Four frames of one phone on the same plot: natural and frame-wise."""
    phones = _longest_phone(study)
    del phones["transform"]
    return _overlaid(phones)


@figure("tiomkin-4.2")
def enhanced_frames(study: Study) -> Chart:
    """The same four frames, with transform-domain enhancement."""
    return _overlaid(_longest_phone(study))


@figure("tiomkin-4.3")
def inter_harmonics(study: Study) -> Chart:
    """The DFT of a phone's sequence: frame-wise speech lacks the inter-harmonic bins."""
    phones = _longest_phone(study)
    spectra = {
        k: 20 * torch.fft.rfft(v.ravel()).abs().clamp(min=1e-3).log10() for k, v in phones.items()
    }
    cycles = torch.arange(len(spectra["natural"])) / len(phones["natural"])
    x_label = "Cycles a frame (harmonics at whole numbers)"
    return lines(x_label, cycles, "Magnitude (dB)", spectra, wide=True)


@figure("tiomkin-4.4")
def enhanced_trajectory(study: Study) -> Chart:
    """A trajectory before and after transform-domain enhancement."""
    return Specimen.of(study).trajectories(
        {"frame-wise": FRAME_WISE, "transform": _TRANSFORM}, zoom=False
    )


@figure("tiomkin-4-movement", side_by_side("movement", "variance_ratio"))
def movement(study: Study) -> Scores:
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
    return measured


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
    return {name: specimen.triangles(own["spectrum"][span]) for name, own in versions.items()}


def _overlaid(phones: dict[str, Tensor]) -> Chart:
    start = max(0, (len(phones["natural"]) - _FRAMES) // 2)
    by_label = {
        name.capitalize(): {f"frame {n}": row for n, row in enumerate(rows[start:][:_FRAMES], 1)}
        for name, rows in phones.items()
    }
    return stacked("Coefficient", range(1, phones["natural"].shape[1] + 1), by_label)
