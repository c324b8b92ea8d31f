"""`hybridtts say`."""

import argparse
import dataclasses
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path

from hybridtts.cli import standard_input
from hybridtts.cli.config import settings_for
from hybridtts.cli.say_output import Output
from hybridtts.cli.schema import Settings
from hybridtts.errors import require
from hybridtts.runtime.environment import kernels_off
from hybridtts.runtime.files import spooled
from hybridtts.runtime.parallel import progress
from hybridtts.runtime.textfile import read_lines
from hybridtts.voice import Speech, Voice

USED = (
    "selection",
    "generation",
    "postfilter",
    "vocoder",
    "prosody",
    "inventory",
    "lexicon",
    "device",
    "seed",
)
# Up to here, the PyTorch forms are done before Numba would have loaded.
_BRIEF_CHARACTERS = 80
_KEYS = "|".join(["experiment", *(item.name for item in dataclasses.fields(Settings))])
_SETTING = re.compile(rf"\+{{0,2}}(?:{_KEYS})(?:\.[\w.]+)?=.+")


def run(arguments: argparse.Namespace) -> None:
    _settle_text(arguments)
    brief = arguments.text and len(arguments.text) <= _BRIEF_CHARACTERS
    with kernels_off() if brief and "numba" not in sys.modules else nullcontext():
        _say(arguments)


def _settle_text(arguments: argparse.Namespace) -> None:
    """Leaves `text` as `None` if it comes from elsewhere; the first word may be a setting then."""
    text, has_file = arguments.text, arguments.file or arguments.labels
    is_setting = text and not arguments.literal and _SETTING.fullmatch(text)
    if text is not None and (has_file or (is_setting and standard_input.is_piped())):
        arguments.text, arguments.overrides = None, [text, *arguments.overrides]
    if has_file:
        return
    require(
        text is not None or standard_input.is_piped(),
        "give the text to say, -f FILE or --labels FILE, or pipe the text in",
    )
    arguments.text = None if arguments.text == "-" else arguments.text


def _say(arguments: argparse.Namespace) -> None:
    settings = settings_for(arguments, (*USED, "corpus") if arguments.like else USED)
    voice = settings.load_voice(arguments.voice)
    output = Output(arguments, voice.layout.sample_rate)
    paths, utterances = _utterances(arguments, voice, settings, output.is_pipe)
    count = len(paths)
    if output.is_pipe:
        paths, utterances = [arguments.output], [chain.from_iterable(utterances)]
    output.check(paths, _inputs(arguments))
    for path, sentences in zip(progress(paths, "Speaking"), utterances, strict=True):
        output.write(path, sentences)
    tally = output.tally
    summary = {
        "utterances": count,
        "seconds": tally.seconds,
        "model_share": tally.model_segments / tally.segments,
        "discontinuity_rate": tally.discontinuities / tally.segments,
    }
    plain = (
        f"{arguments.output}: {tally.seconds:.1f} s, {summary['model_share']:.0%} model segments"
    )
    messages = sys.stderr if output.is_pipe else sys.stdout
    print(json.dumps(summary) if arguments.json else plain, file=messages)


def _inputs(arguments: argparse.Namespace) -> list[Path]:
    inputs = [arguments.voice, arguments.file, arguments.labels, arguments.like]
    if arguments.labels is not None and arguments.labels.is_dir():
        inputs += arguments.labels.glob("*.wav")  # the recordings that were labelled
    return list(filter(None, inputs))


def _utterances(
    arguments: argparse.Namespace, voice: Voice, settings: Settings, is_pipe: bool
) -> tuple[list[Path], Iterable[Iterable[Speech]]]:
    """Each one's file and its sentences, which are spoken only when they are asked for."""
    output, labels, synthesis = arguments.output, arguments.labels, settings.synthesis
    if arguments.file is not None:
        with spooled(arguments.file) as file:
            lines = read_lines(file)
        paths = [output / f"{n:04d}.wav" for n in lines]
        if is_pipe:
            return paths, (voice.stream(line, synthesis) for line in lines.values())
        return paths, ([speech] for speech in voice.say_each(lines.values(), synthesis))
    if labels is None:
        return [output], [_sentences(arguments, voice, settings, is_pipe)]
    files = sorted(labels.glob("*.lab")) if labels.is_dir() else [labels]
    require(len(files) > 0, f"{labels}: holds no .lab file")
    paths = [output / f"{file.stem}.wav" for file in files] if labels.is_dir() else [output]
    return paths, ([voice.say_labels(file, synthesis)] for file in files)


def _sentences(
    arguments: argparse.Namespace, voice: Voice, settings: Settings, is_pipe: bool
) -> Iterator[Speech]:
    text, synthesis = arguments.text, settings.synthesis
    # Timings count characters from the start of the whole text.
    if text is None and is_pipe and not (arguments.like or arguments.timings):
        for passage in standard_input.passages(voice.language or ""):
            yield from voice.stream(passage, synthesis)
        return
    text = standard_input.whole_text() if text is None else text
    if arguments.like is None:
        yield from voice.stream(text, synthesis)
        return
    with spooled(arguments.like) as recording:
        speech = voice.say_like(text, recording, synthesis, channel=settings.corpus.channel)
    yield speech
