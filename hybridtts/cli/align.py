"""`hybridtts align`."""

import argparse
import warnings

from hybridtts.cli.config import settings_for
from hybridtts.corpus import write_hts_labels, write_textgrid
from hybridtts.errors import HybridTTSWarning
from hybridtts.files import check_writable
from hybridtts.parallel import progress
from hybridtts.voice import Voice
from hybridtts.voice.recordings import Findings, open_corpus
from hybridtts.voice.voice import references_for

_UTTERANCES_AT_ONCE = 200


def run(arguments: argparse.Namespace) -> None:
    settings, output = settings_for(arguments, ("corpus", "lexicon")), arguments.output
    voice = Voice.load(arguments.voice, lexicon=settings.lexicon)
    corpus = open_corpus(arguments.corpus, settings.corpus, needs_text=voice.language is not None)
    check_writable(output / "full" / "probe.lab")
    findings, written = Findings({item.name: item.reason for item in corpus.skipped}), []
    batches = len(corpus.utterances) // _UTTERANCES_AT_ONCE + 1
    for first in progress(range(batches), "Aligning"):
        for item in references_for(
            voice, corpus.utterances[first::batches], settings.corpus, findings
        ):
            name, tiers = item.utterance.name, {"words": item.words(), "phones": item.phones()}
            write_textgrid(output / f"{name}.TextGrid", {k: v for k, v in tiers.items() if v})
            write_hts_labels(output / f"{name}.lab", tiers["phones"])
            write_hts_labels(output / "full" / f"{name}.lab", item.phones(full_context=True))
            written.append(name)
    findings.require_some(written, corpus.root)
    for name, why in sorted(findings.skipped.items()):
        warnings.warn(f"left out {name}: {why}", HybridTTSWarning, stacklevel=1)
    print(f"{output}: aligned {len(written)} utterances")
