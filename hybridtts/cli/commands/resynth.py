"""`hybridtts resynth`."""

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

from hybridtts.audio.writing import limit_peak
from hybridtts.cli.config import settings_for
from hybridtts.corpus import audio_info, find_audio, read_audio, write_audio
from hybridtts.corpus.recordings import Findings
from hybridtts.errors import require, warn
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.files import check_writable, spare_inputs, spooled
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders.copy_synthesis import resynthesise
from hybridtts.vocoders.pitched import speaker_layout

_LONGEST_SECONDS = 300.0


def run(arguments: argparse.Namespace) -> None:
    settings = settings_for(
        arguments, ("vocoder", "analysis", "prosody", "corpus", "seed", "device")
    )
    vocoder, findings = settings.recipe.vocoder.on(resolve_device(settings.device)), Findings()
    vocoder.check_installed()
    outputs = _outputs(arguments.input, arguments.output)

    def copy(source: Path) -> Path:
        with spooled(source) as file:
            header = audio_info(file)
            require(
                header.seconds <= _LONGEST_SECONDS,
                f"{source}: lasts {header.seconds:.0f} s, and the limit is {_LONGEST_SECONDS:g} s",
            )
            sample_rate, prosody = settings.analysis.rate_for(header.sample_rate), settings.prosody
            audio = read_audio(file, sample_rate, settings.corpus.channel)
        changes = prosody.rate, prosody.log_f0_shift, settings.seed
        layout = speaker_layout([audio.samples], sample_rate, settings.analysis, source)
        waveform = resynthesise(audio.samples, vocoder, layout, *changes)
        write_audio(outputs[source], limit_peak(waveform), sample_rate)
        if audio.notes:
            findings.notes[source.name] = f"{source}: {'; '.join(audio.notes)}"
        return source

    if arguments.input.is_dir():
        results = thread_map(
            lambda source: findings.attempt(source.name, partial(copy, source)),
            list(outputs),
            "Copying",
        )
        findings.require_some([item for item in results if item], arguments.input)
    else:
        copy(arguments.input)
    for remark in sorted([*findings.skipped.values(), *findings.notes.values()]):
        warn(remark)
    print(
        f"{arguments.output}: wrote {len(outputs) - len(findings.skipped)} of {len(outputs)} files"
    )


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
