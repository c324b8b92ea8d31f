"""§2: cepstra of a frame's amplitude and phase, and what the phase is worth."""

from statistics import fmean

import torch

from experiments.drawing import as_rows, bars, decibels
from experiments.registry import Result, figure
from experiments.study import Study
from hybridtts.dsp.harmonics import wrapped
from hybridtts.evaluation import pesq, predicted_mos, stoi
from hybridtts.reporting import plots
from hybridtts.vocoders import Mrcc, Sinusoidal, Vocoder, World
from hybridtts.vocoders.harmonic import PHASE_BAND_HZ
from hybridtts.vocoders.lines import Lines


@figure("sorin-1")
def one_frame(study: Study) -> Result:
    """The loudest frame's lines, with the MRCC amplitude and WMRCC phase fitted to them."""
    (samples, *_), layout = study.recordings
    features, measured = Mrcc().analyze(samples, layout), Lines.of(samples, layout).harmonics
    frames, excess, position = Mrcc().phased(features, layout)
    t = int(features["energy"][:, 0].masked_fill(~features.voiced, -torch.inf).argmax())
    count = int((frames.hz[t] < PHASE_BAND_HZ).sum())
    hz, lines, fitted = (
        frames.hz[t, :count],
        measured[t, :count],
        frames.harmonics(excess)[t, :count],
    )
    linear = 2 * torch.pi * position[t] * torch.arange(1, count + 1)
    phase = (frames.minimum_phase + excess)[t, :count] + linear
    columns = {
        "line dB": decibels(lines),
        "MRCC dB": decibels(fitted),
        "line phase": phase + wrapped(lines.angle() - fitted.angle()),
        "WMRCC phase": phase,
    }
    plot, axes = plots.panels(2, size=(7, 4.5), share_x=True)
    for panel, label, (points, curve) in zip(
        axes, ("dB", "radians"), (list(columns)[:2], list(columns)[2:]), strict=True
    ):
        plots.draw_curves(panel, hz, {"fit": columns[curve]})
        plots.draw_curves(panel, hz, {"lines": columns[points]}, linestyle="", marker="*")
        panel.set_ylabel(label)
    axes[-1].set_xlabel("Hz")
    plots.legend_below(plot, axes[0])
    return Result(plot, as_rows({"Hz": hz, **columns}))


@figure("sorin-table-1")
def copy_synthesis(study: Study) -> Result:
    """Copies of the test recordings with WMRCC and minimum phase, beside other vocoders."""
    recordings, layout = study.recordings
    rate = layout.sample_rate
    vocoders: dict[str, Vocoder] = {
        "mrcc": Mrcc(),
        "mrcc, minimum phase": Mrcc(phase=False),
        "sinusoidal": Sinusoidal(),
        "world": World(),
    }
    rows = []
    for name, vocoder in vocoders.items():
        pairs = [(x, vocoder.synthesize(vocoder.analyze(x, layout), layout)) for x in recordings]
        rows.append(
            {
                "system": name,
                "pesq": fmean(pesq(*pair, rate) for pair in pairs),
                "stoi": fmean(stoi(*pair, rate) for pair in pairs),
                "predicted_mos": fmean(predicted_mos(copy, rate) for _, copy in pairs),
            }
        )
    return bars(rows, {"pesq": "wide-band PESQ", "predicted_mos": "predicted MOS"})
