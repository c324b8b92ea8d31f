"""`hybridtts align`."""

import argparse
from dataclasses import replace
from pathlib import Path

from hybridtts.alignment.export import write_description, write_item
from hybridtts.cli.config import settings_for
from hybridtts.corpus import Corpus, write_hts_labels, write_textgrid
from hybridtts.corpus.recordings import Findings, open_corpus
from hybridtts.corpus.speakers import EVERYONE
from hybridtts.errors import naming, require
from hybridtts.runtime.files import check_writable
from hybridtts.runtime.parallel import progress

_UTTERANCES_AT_ONCE = 200


def run(arguments: argparse.Namespace) -> None:
    settings, output = settings_for(arguments, ("corpus", "lexicon", "device")), arguments.output
    voice = settings.load_voice(arguments.voice)
    reading = replace(settings.corpus, speaker=settings.corpus.speaker or EVERYONE)
    corpus = open_corpus(arguments.corpus, reading, voice.language)
    _check_spares_input(output, corpus, settings.corpus.labels)
    check_writable(output / "full" / "probe.lab")
    Findings.of(corpus).warn()
    written = set()
    batches = len(corpus.utterances) // _UTTERANCES_AT_ONCE + 1
    for first in progress(range(batches), "Aligning"):
        with naming(corpus.root):
            batch = corpus.utterances[first::batches]
            aligned = voice.align(batch, settings.corpus, device=settings.device)
        for item in aligned:
            name, tiers = item.utterance.name, {"words": item.words(), "phones": item.phones()}
            write_textgrid(output / f"{name}.TextGrid", {k: v for k, v in tiers.items() if v})
            write_hts_labels(output / f"{name}.lab", tiers["phones"])
            full = item.phones(full_context=True, festival_phones=arguments.festival_phones)
            write_hts_labels(output / "full" / f"{name}.lab", full)
            if arguments.features:
                write_item(output, item, voice.dimensions, arguments.festival_phones)
            written.add(name)
    if arguments.features:
        names = [item.name for item in corpus.utterances if item.name in written]
        voice_test = written.intersection(voice.info()["test_split"])
        test = voice_test or {item.name for item in corpus.split(settings.corpus.test_count)[1]}
        write_description(output, voice.dimensions, names, test)
    print(f"{output}: aligned {len(written)} utterances")


def _check_spares_input(output: Path, corpus: Corpus, labels: str | None) -> None:
    """A .lab beside a recording may be its only transcript, and labels may have been corrected."""
    targets = {output.resolve(), output.resolve() / "full", output.resolve() / "state"}
    beside = (u.audio.with_suffix(end) for u in corpus.utterances for end in (".lab", ".TextGrid"))
    inputs = {file.parent for file in beside if file.exists()}
    if labels:
        inputs.add(Path(labels))
    require(
        targets.isdisjoint(folder.resolve() for folder in inputs),
        f"{output}: holds the corpus's own .lab files or labels; choose another folder",
    )
