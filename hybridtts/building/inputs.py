"""A corpus as a build takes it: in sentences, with its takes mended and its texts verified."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from hybridtts.alignment.verification import verified_sentences
from hybridtts.building.chapters import in_sentences
from hybridtts.building.recipe import Recipe
from hybridtts.corpus import Corpus, Utterance
from hybridtts.corpus.recordings import Findings, check_lengths, open_corpus
from hybridtts.corpus.signatures import signatures_of
from hybridtts.corpus.takes import mended_takes
from hybridtts.errors import require, warn
from hybridtts.text import FrontEnd, HedQuestions, Sentence, read_lexicon

_COMMONEST_WORDS = {
    "en": "the and of to a in is was that it he she you i for with not on his have are this",
    "de": "der die das und ist nicht ich sie es ein eine zu den mit von auf sich in was wir für",
    "es": "el la los las de que y en un una es no por con para se su del al lo a",
    "fr": "le la les de des et est un une que qui dans pas pour il elle je vous du ce en à",
    "it": "il la le di che e è un una non per con in del della si sono gli lo a da",
    "nl": "de het een en van is niet ik dat op te in zijn met voor die hij je was er",
    "pt": "o a os as de que e é um uma não do da em para com se no na por",
    "tr": "bir ve bu da de için ne çok ile daha ama gibi o ben en var mi mı değil olarak",
}
_LEAST_KNOWN_WORDS, _LEAST_SHARE, _TIMES_OWN = 5, 0.1, 3


@dataclass(frozen=True)
class Inputs:
    """A recipe's files and a corpus, read. `findings` says what is in neither split, and why."""

    lexicon: dict[str, str]
    front_end: FrontEnd | None
    questions: HedQuestions | None
    corpus: Corpus
    training: Sequence[Utterance]
    test: Sequence[Utterance]
    sentences: dict[Utterance, Sentence]
    findings: Findings
    test_signatures: dict[str, str]


def read_inputs(path: str | os.PathLike[str], recipe: Recipe) -> Inputs:
    settings = recipe.corpus
    lexicon = read_lexicon(recipe.lexicon, settings.encoding) if recipe.lexicon else {}
    front_end = FrontEnd(recipe.language or "", lexicon) if recipe.reads_text else None
    questions = HedQuestions.read(settings.questions) if settings.questions else None
    corpus = open_corpus(path, settings, recipe.text_language)
    if front_end is not None:
        _check_language(corpus, front_end.language)
        if settings.labels is None:
            corpus = in_sentences(corpus, front_end.language, lexicon, settings)
    findings, sentences = Findings.of(corpus), {}
    if front_end is not None:
        corpus = _with_known_words(corpus, front_end, findings)
    unmended = {item.name: item for item in corpus.utterances}
    corpus = replace(corpus, utterances=tuple(mended_takes(corpus.utterances, settings, findings)))
    usable = check_lengths(corpus.utterances, findings)
    if front_end is not None:
        sentences = verified_sentences(usable, front_end, settings, findings)
    # The split is of all the takes, so that one that is left out does not move it.
    training, test = (
        [item for item in split if item.name not in findings.skipped]
        for split in corpus.split(settings.test_count)
    )
    signatures = signatures_of((unmended[item.name] for item in test), settings.channel)
    return Inputs(
        lexicon, front_end, questions, corpus, training, test, sentences, findings, signatures
    )


def _check_language(corpus: Corpus, language: str) -> None:
    """Refuse text that has far more of another language's commonest words than of its own."""
    words = Counter(re.findall(r"\w+", " ".join(item.text for item in corpus.utterances).lower()))
    found = {code: [words[w] for w in own.split()] for code, own in _COMMONEST_WORDS.items()}
    best = max(found, key=lambda code: sum(found[code]))
    own = sum(found.get(language.partition("-")[0], found[best]))
    require(
        sum(found[best]) < max(_TIMES_OWN * own, _LEAST_SHARE * words.total())
        or sum(map(bool, found[best])) < _LEAST_KNOWN_WORDS,
        f"{corpus.root}: its text is not in {language}, and looks like {best}; set "
        f"language={best}, or the one that it is in",
    )


def _with_known_words(corpus: Corpus, front_end: FrontEnd, findings: Findings) -> Corpus:
    """A recording with a word that has no phones would teach the voice wrong ones."""
    missing: Counter[str] = Counter()
    for item in corpus.utterances:
        if unknown := findings.attempt(item.name, partial(front_end.unknown_words, item.text)):
            missing.update(word.lower() for word in unknown)
            findings.skipped[item.name] = f"has a word with no pronunciation, {unknown[0]!r}"
    if listed := " ".join(word for word, _ in missing.most_common()):
        warn(
            f"{len(missing)} words have no pronunciation, so their recordings are left out. Add "
            f"them to the lexicon, or write them in letters: {listed}"
        )
    usable = tuple(item for item in corpus.utterances if item.name not in findings.skipped)
    findings.require_some(usable, corpus.root)
    return replace(corpus, utterances=usable)
