"""`hybridtts say`."""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import chain, starmap
from pathlib import Path

import torch

from hybridtts.cli import standard_input
from hybridtts.cli.config import settings_for
from hybridtts.cli.say_output import Output
from hybridtts.cli.schema import Settings, field_names
from hybridtts.errors import naming, require
from hybridtts.runtime.devices import CPU, resolve_device
from hybridtts.runtime.environment import kernels_off
from hybridtts.runtime.files import spooled
from hybridtts.runtime.forking import process_map
from hybridtts.runtime.kernels import form_on
from hybridtts.runtime.parallel import map_ahead, progress
from hybridtts.runtime.textfile import read_lines
from hybridtts.voice import Speech, Synthesis, Voice

USED = (*field_names(Synthesis), "inventory", "lexicon", "corpus.encoding")
# Up to here, the PyTorch forms are done before Numba would have loaded.
_BRIEF_CHARACTERS = 80
_FILES_AHEAD = 500
_KEYS = "|".join(["experiment", *field_names(Settings)])
_SETTING = re.compile(rf"\+{{0,2}}(?:{_KEYS})(?:\.[\w.]+)?=.+")

# For each audio file, the place of its line and the line.
Lines = dict[Path, tuple[str, str]]


def run(arguments: argparse.Namespace) -> None:
    _settle_text(arguments)
    brief = arguments.text and len(arguments.text) <= _BRIEF_CHARACTERS
    would_load_numba = form_on(CPU) == "numba" and "numba" not in sys.modules
    with kernels_off() if brief and would_load_numba else nullcontext():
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
    lines = _lines(arguments, settings) if arguments.file else {}
    # Each file's sentences are spoken only when they are asked for.
    utterances: dict[Path, Iterable[Speech]]
    if lines:
        utterances = {path: _stream(*line, voice, settings) for path, line in lines.items()}
    elif arguments.labels:
        speak = partial(voice.say_labels, settings=settings.synthesis)
        utterances = {path: map(speak, [file]) for path, file in _label_files(arguments).items()}
    else:
        utterances = {arguments.output: _sentences(arguments, voice, settings, output.is_pipe)}
    with output.opened(list(utterances)) as target:
        tallies: Iterable[Counter[str]]
        if output.is_pipe:
            tallies = [target.write(arguments.output, chain(*utterances.values()))]
        elif lines:
            tallies = _write_in_batches(lines, voice, settings.synthesis, target)
        else:
            tallies = starmap(target.write, utterances.items())
        tally = sum(progress(tallies, "Speaking", len(utterances)), Counter[str]())
    seconds, share = (
        tally["samples"] / output.voice_rate,
        tally["model_segments"] / tally["segments"],
    )
    summary = {
        "utterances": len(utterances),
        "seconds": seconds,
        "model_share": share,
        "discontinuity_rate": tally["discontinuities"] / tally["segments"],
    }
    plain = f"{arguments.output}: {seconds:.1f} s, {share:.0%} model segments"
    messages = sys.stderr if output.is_pipe else sys.stdout
    print(json.dumps(summary) if arguments.json else plain, file=messages)


def _write_in_batches(
    lines: Lines, voice: Voice, synthesis: Synthesis, output: Output
) -> Iterator[Counter[str]]:
    device = resolve_device(synthesis.device, len(lines))
    synthesis, on_card = replace(synthesis, device=str(device)), device.type != "cpu"

    def spoken(paths: Sequence[Path]) -> Iterator[tuple[Path, list[Speech]]]:
        places, texts = zip(*(lines[path] for path in paths), strict=True)
        each = voice.say_each(texts, synthesis, names=places, read_ahead=on_card)
        return ((path, [speech]) for path, speech in zip(paths, each, strict=True))

    if on_card:  # this thread drives it, processes read the text ahead, and threads write the files
        with ThreadPoolExecutor(torch.get_num_threads()) as pool:
            yield from map_ahead(pool, lambda x: output.write(*x), spoken([*lines]), _FILES_AHEAD)
    else:
        yield from process_map(lambda paths: starmap(output.write, spoken(paths)), [*lines])


def _stream(place: str, text: str, voice: Voice, settings: Settings) -> Iterator[Speech]:
    with naming(place):
        yield from voice.stream(text, settings.synthesis)


def _lines(arguments: argparse.Namespace, settings: Settings) -> Lines:
    with spooled(arguments.file) as file:
        return {
            arguments.output / f"{n:04d}.wav": (f"{arguments.file}, line {at}", text)
            for n, (at, text) in read_lines(file, settings.corpus.encoding).items()
        }


def _label_files(arguments: argparse.Namespace) -> dict[Path, Path]:
    """By the audio file that each becomes."""
    if not arguments.labels.is_dir():
        return {arguments.output: arguments.labels}
    files = sorted(arguments.labels.glob("*.lab"))
    require(len(files) > 0, f"{arguments.labels}: holds no .lab file")
    return {arguments.output / f"{file.stem}.wav": file for file in files}


def _sentences(
    arguments: argparse.Namespace, voice: Voice, settings: Settings, is_pipe: bool
) -> Iterator[Speech]:
    text, synthesis = arguments.text, settings.synthesis
    # Timings count characters from the start of the whole text.
    if text is None and is_pipe and not (arguments.like or arguments.timings):
        for passage in standard_input.passages(voice.language or "", settings.corpus.encoding):
            yield from voice.stream(passage, synthesis)
        return
    text = standard_input.whole_text(settings.corpus.encoding) if text is None else text
    if arguments.like is None:
        yield from voice.stream(text, synthesis)
        return
    with spooled(arguments.like) as recording:
        speech = voice.say_like(text, recording, synthesis, channel=settings.corpus.channel)
    yield speech
