"""`hybridtts glottal`."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import torch

from hybridtts.audio.reading import read_at_most
from hybridtts.cli.config import Settings, settings_for
from hybridtts.cli.glottal_inputs import Labeller, Tiers, open_recordings
from hybridtts.corpus import Utterance, write_audio
from hybridtts.corpus.recordings import Findings
from hybridtts.errors import require
from hybridtts.glottal import WORKING_RATE, GlottalCycles, GlottalSource
from hybridtts.glottal.cycles import integrated
from hybridtts.glottal.measures import measure_together
from hybridtts.reporting.glottal_tables import CYCLE_COLUMNS, PHONE_COLUMNS, cycle_rows, phone_rows
from hybridtts.reporting.tables import Row, stream_csv
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.files import atomic_path, check_writable, spare_inputs
from hybridtts.runtime.parallel import progress, thread_map
from hybridtts.vocoders.pitched import speaker_layout, tracked_pitch

LONGEST_SECONDS = 120.0
_FILES_AT_ONCE = 32
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_AUDIO_KINDS, _AUDIO_PEAK = ("flow", "fit"), 0.9


@dataclass(frozen=True)
class _Analysed:
    utterance: Utterance
    speech: np.ndarray
    source: GlottalSource


def run(arguments: argparse.Namespace) -> None:
    settings = settings_for(arguments, ("analysis", "corpus", "device", "lexicon"))
    if arguments.labels is not None:
        settings = replace(settings, corpus=replace(settings.corpus, labels=str(arguments.labels)))
    corpus = open_recordings(arguments.input, settings)
    findings, is_one_file = Findings.of(corpus), corpus.layout == "one recording"
    labeller = Labeller.of(corpus, settings, arguments.voice, findings)
    phone_table = arguments.output.with_suffix(".phones.csv")
    _check_outputs(arguments, corpus.utterances, is_one_file, phone_table if labeller else None)
    device = resolve_device(settings.device, len(corpus.utterances))
    phones, counts = list[Row](), Counter[str]()

    def attempt(utterance: Utterance) -> _Analysed | None:
        step = partial(_analysed, utterance, settings, arguments.inverse_filter, findings)
        return step() if is_one_file else findings.attempt(utterance.name, step)

    def each_recording() -> Iterator[tuple[_Analysed, GlottalCycles, Tiers | None]]:
        for first in range(0, len(corpus.utterances), _FILES_AT_ONCE):
            batch = corpus.utterances[first : first + _FILES_AT_ONCE]
            if found := list(filter(None, thread_map(attempt, batch))):
                measured = measure_together([item.source for item in found], device)
                tiers = labeller.tiers([item.utterance for item in found]) if labeller else {}
                for item, cycles in zip(found, measured, strict=True):
                    yield item, cycles, tiers.get(item.utterance.name)

    def rows() -> Iterator[Row]:
        label = None if is_one_file else "Fitting"
        for item, cycles, tiers in progress(each_recording(), label, len(corpus.utterances)):
            named = {"file": item.utterance.name}
            yield from (named | row for row in cycle_rows(cycles))
            phones.extend(named | row for row in (phone_rows(cycles, *tiers) if tiers else ()))
            _write_extras(arguments, item, cycles)
            counts.update(files=1, cycles=len(cycles.lf), trusted=int(cycles.trusted.sum()))
            counts.update(inverted=int(item.source.polarity < 0))
        findings.require_some(range(counts["files"]), arguments.input)

    stream_csv(arguments.output, CYCLE_COLUMNS if is_one_file else ("file", *CYCLE_COLUMNS), rows())
    findings.warn()
    origin = ", from a recording of inverted polarity" * counts["inverted"]
    if not is_one_file:
        origin = f", from {counts['files']} of {len(corpus.utterances)} recordings"
    print(f"{arguments.output}: {counts['cycles']} cycles, {counts['trusted']} trusted{origin}")
    if labeller:
        stream_csv(phone_table, PHONE_COLUMNS, phones)
        print(f"{phone_table}: {len(phones)} voiced phones")
    elif not is_one_file:
        print("No text was found and no labels were given, so there is no table of phones.")


def _analysed(
    utterance: Utterance, settings: Settings, inverse_filter: str, findings: Findings
) -> _Analysed:
    file = utterance.audio
    audio = read_at_most(file, LONGEST_SECONDS, settings.corpus.channel, lambda _: WORKING_RATE)
    layout = speaker_layout([audio.samples], WORKING_RATE, settings.analysis, file)
    source = GlottalSource.of(
        audio.samples,
        WORKING_RATE,
        f0=tracked_pitch(torch.from_numpy(audio.samples), layout),
        frame_shift_s=layout.frame_shift_s,
        inverse_filter=inverse_filter,
    )
    for note in (*audio.notes, *([] if len(source.closures) else ["holds no voiced speech"])):
        findings.note(str(file), note)
    return _Analysed(utterance, audio.samples, source)


def _write_extras(arguments: argparse.Namespace, item: _Analysed, cycles: GlottalCycles) -> None:
    if (plot := arguments.plot) is not None:
        from hybridtts.reporting.glottal_plot import source_overview  # Matplotlib loads slowly

        figure = source_overview(item.speech, item.source, cycles, arguments.span)
        with atomic_path(plot) as scratch:
            figure.savefig(scratch, format=plot.suffix[1:])
    if arguments.audio is not None:
        derivatives = item.source.derivative, item.source.modelled(cycles.lf)
        flows = torch.stack([integrated(own) for own in derivatives])
        flows *= _AUDIO_PEAK / max(float(flows.abs().max()), 1e-30)
        for file, flow in zip(_audio_files(arguments.audio, item.utterance), flows, strict=True):
            write_audio(file, flow.numpy(), WORKING_RATE)


def _audio_files(folder: Path, utterance: Utterance) -> list[Path]:
    return [folder / f"{utterance.name}.{kind}.wav" for kind in _AUDIO_KINDS]


def _check_outputs(
    arguments: argparse.Namespace,
    utterances: Sequence[Utterance],
    is_one_file: bool,
    phone_table: Path | None,
) -> None:
    table, plot = arguments.output, arguments.plot
    require(plot is not None or arguments.span is None, "--span needs --plot")
    if plot is not None:
        require(is_one_file, f"{arguments.input}: --plot takes one recording")
        require(
            plot.suffix.lower() in _PLOT_SUFFIXES,
            f"{plot}: a plot's name must end in one of {', '.join(_PLOT_SUFFIXES)}",
        )
        require(plot.resolve() != table.resolve(), f"{plot}: is named for both table and plot")
    sounds = [_audio_files(arguments.audio, item) for item in utterances] if arguments.audio else []
    tables = list(filter(None, (table, plot, phone_table)))
    inputs = [file for item in utterances for file in (item.audio, item.text_file) if file]
    outputs = [*tables, *(file for own in sounds for file in own)]
    spare_inputs(outputs, [arguments.input, *inputs])
    for output in outputs[: len(tables) + 1]:
        check_writable(output)
    if arguments.input.is_dir() and table.is_file():
        is_ours = table.read_bytes().startswith(b"file,time,")
        is_inside = table.resolve().is_relative_to(arguments.input.resolve())
        require(is_ours or not is_inside, f"{table}: would overwrite a file of the corpus")
