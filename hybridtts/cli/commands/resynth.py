"""`hybridtts resynth`."""

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

from hybridtts.audio.reading import read_at_most
from hybridtts.audio.writing import limit_peak
from hybridtts.cli.config import settings_for
from hybridtts.corpus import find_audio, write_audio
from hybridtts.corpus.recordings import Findings
from hybridtts.errors import require, warn
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.files import check_writable, spare_inputs
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders.copy_synthesis import resynthesise
from hybridtts.vocoders.pitched import speaker_layout

_LONGEST_SECONDS = 300.0


def run(arguments: argparse.Namespace) -> None:
    used = "vocoder", "analysis", "prosody", "corpus", "seed", "device"
    settings, findings = settings_for(arguments, used), Findings()
    vocoder = settings.recipe.vocoder.on(resolve_device(settings.device))
    vocoder.check_installed()
    outputs, analysis = _outputs(arguments.input, arguments.output), settings.analysis

    def copy(source: Path) -> Path:
        audio = read_at_most(source, _LONGEST_SECONDS, settings.corpus.channel, analysis.rate_for)
        changes = settings.prosody.rate, settings.prosody.log_f0_shift, settings.seed
        layout = speaker_layout([audio.samples], audio.sample_rate, analysis, source)
        waveform = resynthesise(audio.samples, vocoder, layout, *changes)
        write_audio(outputs[source], limit_peak(waveform), audio.sample_rate)
        if audio.notes:
            findings.notes[source.name] = f"{source}: {'; '.join(audio.notes)}"
        return source

    def attempt(source: Path) -> Path | None:
        return findings.attempt(source.name, partial(copy, source))

    if arguments.input.is_dir():
        written = list(filter(None, thread_map(attempt, list(outputs), "Copying")))
        findings.require_some(written, arguments.input)
    else:
        written = [copy(arguments.input)]
    for remark in sorted([*findings.skipped.values(), *findings.notes.values()]):
        warn(remark)
    print(f"{arguments.output}: wrote {len(written)} of {len(outputs)} files")


def _outputs(source: Path, output: Path) -> dict[Path, Path]:
    outputs = {source: output}
    if source.is_dir():
        outputs = {file: output / f"{file.stem}.wav" for file in find_audio(source)}
        require(len(outputs) > 0, f"{source}: holds no audio file")
    target, count = Counter(outputs.values()).most_common(1)[0]
    require(count == 1, f"{source}: {count} files would be written to {target}; rename them")
    spare_inputs(outputs.values(), outputs)
    check_writable(target)
    return outputs
