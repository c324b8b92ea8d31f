"""What `hybridtts glottal` reads: recordings, and their phones and words if they have any."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hybridtts.audio.finding import is_recording
from hybridtts.audio.reading import audio_info
from hybridtts.cli.config import Settings
from hybridtts.corpus import Corpus, Utterance
from hybridtts.corpus.labels.label_files import Label, find_label, read_labels, read_words, spans
from hybridtts.corpus.layouts.pairing import read_untranscribed
from hybridtts.corpus.recordings import CorpusSettings, Findings, open_corpus
from hybridtts.corpus.speakers import EVERYONE
from hybridtts.errors import HybridTTSError, require
from hybridtts.text.pronunciation.phones import PAUSE
from hybridtts.text.script import centre_phone
from hybridtts.voice import Voice

_LARGEST_OVERRUN_S = 0.25


class Tiers(NamedTuple):
    phones: list[Label]
    words: list[Label]


def open_recordings(path: Path, settings: Settings) -> Corpus:
    """One recording, or every speaker of a corpus, or a folder of audio without text."""
    if not path.is_dir() and (is_recording(path) or not path.is_file()):
        return Corpus(path, (Utterance(path.stem, path, ""),), layout="one recording")
    if path.is_dir() and settings.corpus.labels and not settings.corpus.speaker:
        return read_untranscribed(path)
    reading = replace(settings.corpus, speaker=settings.corpus.speaker or EVERYONE)
    corpus = open_corpus(path, reading, None)
    if settings.corpus.speaker or not path.is_dir():
        return corpus
    # A recording needs no text to have its cycles measured.
    untold = {item.name for item in corpus.skipped} - {item.name for item in corpus.utterances}
    others = [item for item in read_untranscribed(path).utterances if item.name in untold]
    names = {item.name for item in others}
    skipped = tuple(item for item in corpus.skipped if item.name not in names)
    return replace(corpus, utterances=(*corpus.utterances, *others), skipped=skipped)


@dataclass(frozen=True)
class Labeller:
    """Reads `settings.labels`, or else has `voice` align each recording with its text."""

    settings: CorpusSettings
    voice: Voice | None
    device: str
    findings: Findings

    @classmethod
    def of(
        cls, corpus: Corpus, settings: Settings, voice: Path | None, findings: Findings
    ) -> "Labeller | None":
        """`None` if there are neither labels nor texts."""
        if (labels := settings.corpus.labels) is not None:
            require(Path(labels).is_dir(), f"{labels}: the labels must be a folder")
            is_found = any(find_label(labels, item.name) for item in corpus.utterances)
            require(is_found, f"{labels}: holds no label file that is named after a recording")
            return cls(settings.corpus, None, settings.device, findings)
        # A table of the recordings' measures is no transcript.
        if any(item.text_file or any(map(str.isalpha, item.text)) for item in corpus.utterances):
            return cls(settings.corpus, settings.load_voice(voice), settings.device, findings)
        return None

    def tiers(self, utterances: Sequence[Utterance]) -> dict[str, Tiers]:
        """By name, without pauses. A recording that has none gets a note."""
        if self.voice is None:
            missing = Findings()
            read = {u.name: missing.attempt(u.name, partial(self._read, u)) for u in utterances}
            for name, why in missing.skipped.items():
                self.findings.note(name, f"no phones: {why}")
            return {name: _spoken(tiers) for name, tiers in read.items() if tiers}
        for item in (item for item in utterances if not item.text):
            self.findings.note(item.name, "no phones: it has no text")
        told = [item for item in utterances if item.text]
        try:
            aligned = self.voice.align(told, self.settings, device=self.device)
        except HybridTTSError as error:
            self.findings.remarks.append(
                f"no phones from {told[0].name} to {told[-1].name}: {error}"
            )
            return {}
        return {own.utterance.name: _spoken(Tiers(own.phones(), own.words())) for own in aligned}

    def _read(self, utterance: Utterance) -> Tiers:
        file = find_label(self.settings.labels or "", utterance.name)
        if file is None:
            raise HybridTTSError(f"{self.settings.labels}: holds no label file of that name")
        phones = read_labels(file, self.settings.tier)
        end, seconds = spans(phones, file)[-1][1], audio_info(utterance.audio).seconds
        require(
            end <= seconds + _LARGEST_OVERRUN_S,
            f"{file}: ends at {end:.2f} s, but the recording lasts {seconds:.2f} s",
        )
        return Tiers(phones, read_words(file))


def _spoken(tiers: Tiers) -> Tiers:
    named = (replace(phone, name=centre_phone(phone.name)) for phone in tiers.phones)
    return Tiers([phone for phone in named if phone.name != PAUSE], tiers.words)
