"""`hybridtts phonemize`."""

import argparse
import json

from hybridtts.cli.config import settings_for
from hybridtts.text import FrontEnd, read_lexicon


def run(arguments: argparse.Namespace) -> None:
    settings = settings_for(arguments, ("language", "lexicon", "corpus.encoding"))
    lexicon = read_lexicon(settings.lexicon, settings.corpus.encoding) if settings.lexicon else None
    front_end = FrontEnd(settings.language or "", lexicon)
    words = [
        {"text": word.text, "phones": word.phones, "morphemes": word.morphemes}
        for sentence in front_end.sentences(arguments.text)
        for word in sentence.words
    ]
    print(json.dumps(words, ensure_ascii=False))
