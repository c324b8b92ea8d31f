"""`hybridtts glottal`."""

import argparse
from pathlib import Path

import numpy as np
import torch

from hybridtts.audio.reading import read_at_most
from hybridtts.cli.config import settings_for
from hybridtts.errors import require, warn
from hybridtts.glottal import LF, GlottalSource
from hybridtts.glottal.inverse import WORKING_RATE
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.files import atomic_path, check_writable, spare_inputs
from hybridtts.vocoders.pitched import speaker_layout, tracked_pitch

LONGEST_SECONDS = 120.0
_PARAMETERS = ("t0", "tp", "te", "ta", "ee", "oq", "sq", "rq", "rd")
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def run(arguments: argparse.Namespace) -> None:
    settings = settings_for(arguments, ("analysis", "corpus", "device"))
    recording, plot, channel = arguments.input, arguments.plot, settings.corpus.channel
    audio = read_at_most(recording, LONGEST_SECONDS, channel, lambda _: WORKING_RATE)
    _check_outputs(recording, arguments.output, plot)
    layout = speaker_layout([audio.samples], WORKING_RATE, settings.analysis, arguments.input)
    source = GlottalSource.of(
        audio.samples,
        WORKING_RATE,
        f0=tracked_pitch(torch.from_numpy(audio.samples), layout),
        frame_shift_s=layout.frame_shift_s,
        inverse_filter=arguments.inverse_filter,
    )
    cycles = source.smoothed(source.fit(resolve_device(settings.device, 1)))
    _write_table(arguments.output, source, cycles)
    if plot is not None:
        from hybridtts.reporting.glottal_plot import source_overview  # Matplotlib loads slowly

        with atomic_path(plot) as scratch:
            source_overview(audio.samples, source, cycles).savefig(scratch, format=plot.suffix[1:])
    count = len(source.closures)
    for note in (*audio.notes, *([] if count else ["holds no voiced speech"])):
        warn(f"{arguments.input}: {note}")
    inverted = ", from a recording of inverted polarity" if source.polarity < 0 else ""
    print(f"{arguments.output}: {count} cycles{inverted}")


def _check_outputs(recording: Path, table: Path, plot: Path | None) -> None:
    if plot is not None:
        require(
            plot.suffix.lower() in _PLOT_SUFFIXES,
            f"{plot}: a plot's name must end in one of {', '.join(_PLOT_SUFFIXES)}",
        )
        require(plot.resolve() != table.resolve(), f"{plot}: is named for both table and plot")
    for output in filter(None, (table, plot)):
        spare_inputs([output], [recording])
        check_writable(output)


def _write_table(path: Path, source: GlottalSource, cycles: LF) -> None:
    table = torch.stack([source.closures, *(getattr(cycles, name) for name in _PARAMETERS)], 1)
    header = ",".join(("time", *_PARAMETERS))
    with atomic_path(path) as scratch:
        np.savetxt(scratch, table.numpy(), "%.9g", ",", header=header, comments="")
