"""Sentences gathered into the batches in which they are spoken, across the texts that hold them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

from hybridtts.errors import naming
from hybridtts.models.trained import AnalysedScript
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.forking import process_map
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Speech
from hybridtts.synthesis.synthesiser import Synthesiser

_SENTENCES_AT_ONCE, _GPU_SENTENCES_AT_ONCE = 100, 250


def speak_sentences(
    synthesiser: Synthesiser, scripts: Iterable[AnalysedScript], settings: Synthesis, eager: bool
) -> Iterator[tuple[AnalysedScript, Speech]]:
    """If `eager`, the first sentence is spoken alone, and the batches grow from there."""
    waiting, size, most = iter(scripts), 1 if eager else _SENTENCES_AT_ONCE, _SENTENCES_AT_ONCE
    while batch := list(islice(waiting, size)):
        device = resolve_device(settings.device, len(batch))
        resolved = replace(settings, device=str(device))
        yield from zip(batch, synthesiser.say(batch, resolved), strict=True)
        if device.type != "cpu":  # `auto` then stays there, even for a short last batch
            settings, most = resolved, _GPU_SENTENCES_AT_ONCE
        size = min(2 * size, most)


def speak_texts(
    named: Iterable[tuple[str, str]],
    analyse: Callable[[str], Iterable[AnalysedScript]],
    speak: Callable[[Iterable[AnalysedScript]], Iterator[Speech]],
    read_ahead: bool,
) -> Iterator[Speech]:
    """One `Speech` for each text. A text that cannot be analysed is refused by its name."""
    counts: list[int] = []

    def analysed(some: Iterable[tuple[str, str]]) -> Iterator[list[AnalysedScript]]:
        for name, text in some:
            with naming(name):
                yield list(analyse(text))

    def sentences() -> Iterator[AnalysedScript]:
        for scripts in process_map(analysed, list(named)) if read_ahead else analysed(named):
            counts.append(len(scripts))
            yield from scripts

    spoken = speak(sentences())
    for number, first in enumerate(spoken):
        yield Speech.join([first, *islice(spoken, counts[number] - 1)])
