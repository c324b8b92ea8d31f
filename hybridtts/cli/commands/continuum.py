"""`hybridtts continuum`."""

import argparse
from dataclasses import replace

import numpy as np

from hybridtts.audio.reading import read_at_most
from hybridtts.audio.writing import limit_peak
from hybridtts.cli.commands.glottal import LONGEST_SECONDS
from hybridtts.cli.config import settings_for
from hybridtts.corpus import write_audio
from hybridtts.errors import naming, require, require_within, warn
from hybridtts.glottal import GlottalCycles, GlottalSource
from hybridtts.reporting import markdown, write_csv
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.files import check_writable, spare_inputs
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders import GSS
from hybridtts.vocoders.pitched import speaker_layout

_MOST_STEPS = 99
_REPORTED = ("rd", "oq", "sq", "rq", "naq", "qoq", "h1_h2_db", "trusted")


def run(arguments: argparse.Namespace) -> None:
    arguments.overrides.insert(0, "vocoder=gss")
    settings = settings_for(arguments, ("vocoder", "analysis", "corpus", "seed", "device"))
    recording, vocoder = arguments.input, settings.recipe.vocoder
    require(isinstance(vocoder, GSS), "a continuum needs vocoder=gss")
    assert isinstance(vocoder, GSS)
    require_within("--steps", arguments.steps, 2, _MOST_STEPS)
    require(min(arguments.rd or arguments.factors) > 0, "--rd and --factors must be above 0")
    digits, table = len(str(arguments.steps)), arguments.output / "continuum.csv"
    files = [arguments.output / f"{n:0{digits}}.wav" for n in range(1, arguments.steps + 1)]
    spare_inputs([*files, table], [recording])
    check_writable(table)

    channel, analysis = settings.corpus.channel, settings.analysis
    audio = read_at_most(recording, LONGEST_SECONDS, channel, analysis.rate_for)
    samples, rate = audio.samples, audio.sample_rate
    vocoder = replace(vocoder, span=tuple(arguments.span or vocoder.span))

    def measured(waveform: np.ndarray) -> dict[str, float]:
        return GlottalCycles.of(GlottalSource.of(waveform, rate)).summary(*vocoder.span)

    own_rd, where = measured(samples).get("rd", 0.0), " in that span" * bool(vocoder.span)
    require(own_rd > 0, f"{recording}: holds no voiced speech{where}")
    ends = arguments.rd or [own_rd * factor for factor in arguments.factors]
    targets = np.geomspace(ends[0], ends[1], arguments.steps).tolist()
    layout = speaker_layout([samples], rate, analysis, recording)
    features = vocoder.on(resolve_device(settings.device, 1)).analyze(samples, layout)

    def spoken(rd: float) -> np.ndarray:
        waveform = replace(vocoder, rd=rd).synthesize(features, layout, settings.seed)
        return waveform[: len(samples)] * samples.std() / waveform[: len(samples)].std()

    with naming(recording):
        steps = limit_peak(np.stack(thread_map(spoken, targets, "Steps")))  # one gain for all
    rows = []
    for file, target, waveform in zip(files, targets, steps, strict=True):
        write_audio(file, waveform, rate)
        found, level_db = measured(waveform), float(20 * np.log10(waveform.std()))
        achieved = {name: found.get(name) for name in _REPORTED} | {"level_db": level_db}
        rows.append({"file": file.name, "target_rd": target} | achieved)
    write_csv(table, rows)
    for note in audio.notes:
        warn(f"{recording}: {note}")
    print(f"{recording} has an Rd of {own_rd:.2f}{where}.\n\n{markdown(rows)}", end="")
