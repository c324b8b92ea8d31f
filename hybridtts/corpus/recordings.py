"""Opening a corpus for one speaker, and listing the recordings that cannot be used."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from hybridtts.corpus import Corpus, Utterance, audio_info, read_corpus
from hybridtts.corpus.layouts.pairing import read_untranscribed
from hybridtts.corpus.long_audio import with_parts_as_files
from hybridtts.corpus.speakers import with_one_speaker
from hybridtts.errors import HybridTTSError, require, warn

Result = TypeVar("Result")

# Alignment holds frames × states in memory, so it grows with the square of the length.
RECORDING_SECONDS = (0.1, 40.0)
_MOST_LISTED = 5
# A file's name, numbers and quoted words.
_PARTICULARS = re.compile(r"^.*?\.\w{2,8}: |[-+]?\d+|'[^']*'")


@dataclass(frozen=True)
class CorpusSettings:
    """How a corpus is read.

    Attributes:
        test_count: the last utterances, kept out of the voice; fewer in a small corpus.
        channel: which one to take of multi-channel audio, from 0. By default similar channels are
            mixed.
        encoding: of text that is not UTF-8 and has no byte-order mark: transcripts, lexicons and
            sentences to say.
        labels: a folder of label files or TextGrids named after the recordings.
        tier: the TextGrid tier that holds the phones.
        questions: an HTS question file. The voice then uses the labels' own phones and contexts.
        speaker: the one to use, of a corpus that has several; `longest` is the one with most
            recordings, and `all` pools them.
        text_column: a table's column of text, by its heading or its number from 1.
        remove_hum: mains hum is subtracted from the takes that have it.
        even_levels: takes that were recorded at another level are brought to the usual one.
        set_apart: a run of takes whose spectrum or noise is unlike the rest gives no natural units.
        verify: a take that does not say its text is left out. Turn it off for speech that is far
            from its phones' usual sounds, such as song or disordered speech.
    """

    test_count: int = 40
    channel: int | None = None
    encoding: str | None = None
    labels: str | None = None
    tier: str | None = None
    questions: str | None = None
    speaker: str | None = None
    text_column: str | None = None
    remove_hum: bool = True
    even_levels: bool = True
    set_apart: bool = True
    verify: bool = True

    def __post_init__(self) -> None:
        require(self.test_count >= 0, f"corpus.test_count must be 0 or more, not {self.test_count}")
        require((self.channel or 0) >= 0, f"corpus.channel must be 0 or more, not {self.channel}")
        require(
            self.labels is not None or not self.questions, "corpus.questions needs corpus.labels"
        )


@dataclass
class Findings:
    """By utterance: why it was left out, or what is wrong with it though it was used.

    Attributes:
        remarks: on the corpus as a whole.
        set_apart: the utterances that are to give no natural units.
    """

    skipped: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    set_apart: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, corpus: Corpus) -> "Findings":
        return cls({item.name: item.reason for item in corpus.skipped})

    def attempt(self, name: str, step: Callable[[], Result]) -> Result | None:
        """`step()`; or `None`, with the utterance listed as skipped, if its input is at fault."""
        try:
            return step()
        except HybridTTSError as error:
            self.skipped[name] = str(error)
            return None

    def note(self, name: str, note: str) -> None:
        self.notes[name] = f"{self.notes[name]}; {note}" if name in self.notes else note

    def warn(self) -> None:
        for names, why in by_cause(self.skipped):
            warn(f"left out {names}: {why}")
        for names, note in by_cause(self.notes):
            warn(f"{names}: {note}")
        for remark in self.remarks:
            warn(remark)

    def require_some(self, usable: Sequence[object], corpus: Path) -> None:
        reasons = "; ".join(f"{name}: {why}" for name, why in sorted(self.skipped.items())[:3])
        require(len(usable) > 0, f"{corpus}: no utterance is usable ({reasons})")


def by_cause(messages: Mapping[str, str]) -> list[tuple[str, str]]:
    """Names and their message. Many with one cause are counted, and the first speaks for all."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name, message in sorted(messages.items()):
        groups[_PARTICULARS.sub("", message)].append(name)
    lines = []
    for names in groups.values():
        if len(names) <= _MOST_LISTED:
            lines += [(name, messages[name]) for name in names]
        else:
            lines.append((f"{names[0]} and {len(names) - 1} more like it", messages[names[0]]))
    return lines


def open_corpus(
    path: str | os.PathLike[str], settings: CorpusSettings, language: str | None
) -> Corpus:
    """One speaker's utterances, each in a file of its own.

    With no `language`, labels supply the phones, and a folder of audio alone will do.
    """
    root = Path(path)
    if settings.labels is not None:
        require(Path(settings.labels).is_dir(), f"{settings.labels}: corpus.labels is not a folder")
    try:
        corpus = read_corpus(
            root,
            encoding=settings.encoding,
            language=language,
            text_column=settings.text_column,
            speaker=settings.speaker,
        )
    except HybridTTSError:
        if language or not root.is_dir():
            raise
        corpus = read_untranscribed(root)
    corpus = with_one_speaker(corpus, settings.speaker, settings.channel)
    return with_parts_as_files(corpus, settings.channel)


def check_lengths(utterances: Sequence[Utterance], findings: Findings) -> list[Utterance]:
    """The utterances whose headers can be read and give a usable length."""

    def check(utterance: Utterance) -> Utterance:
        seconds, (shortest, longest) = audio_info(utterance.audio).seconds, RECORDING_SECONDS
        require(
            shortest <= seconds <= longest,
            f"{utterance.audio}: lasts {seconds:.2f} s, outside the limits of {shortest:g} to "
            f"{longest:g} s" + "; `hybridtts segment` cuts it up" * (seconds > longest),
        )
        return utterance

    return [item for item in utterances if findings.attempt(item.name, partial(check, item))]


def commonest_rate(files: Sequence[Path]) -> int:
    return Counter(audio_info(file).sample_rate for file in files).most_common(1)[0][0]
