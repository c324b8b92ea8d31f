"""`hybridtts check`."""

import argparse
from collections import Counter

from hybridtts.building import check_corpus
from hybridtts.cli.config import settings_for
from hybridtts.cli.schema import field_names
from hybridtts.corpus import audio_info
from hybridtts.corpus.recordings import by_cause
from hybridtts.voice import Recipe

_ROWS_SHOWN = 3


def run(arguments: argparse.Namespace) -> None:
    check = check_corpus(arguments.corpus, settings_for(arguments, field_names(Recipe)).recipe)
    corpus, findings, training = check.corpus, check.findings, check.training
    print(f"Layout: {corpus.layout}.")
    for item in corpus.utterances[:_ROWS_SHOWN]:
        print(f"  {item.name}{f' ({item.speaker})' * bool(item.speaker)}: {item.text[:80]!r}")
    for names, why in by_cause(findings.skipped):
        print(f"Would leave out {names}: {why}")
    notes = {name: note for name, note in findings.notes.items() if name not in findings.skipped}
    for names, note in by_cause(notes):
        print(f"Note on {names}: {note}")
    for remark in findings.remarks:
        print(f"Note: {remark}")
    findings.require_some(list(training), corpus.root)
    rates = Counter(audio_info(item.audio).sample_rate for item in training | check.test)
    print(
        f"Would train on {len(training)} utterances "
        f"({sum(training.values()) / 60:.1f} min) at {check.sample_rate} Hz; "
        f"{len(check.test)} held out for testing, {len(findings.skipped)} left out.\n"
        f"Recorded at {', '.join(f'{rate} Hz ({n})' for rate, n in rates.most_common())}.\n"
        "A build also leaves out recordings that have no voiced speech, or too narrow a band."
    )
