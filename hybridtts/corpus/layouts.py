"""Pairing a folder's recordings with their text, whatever the layout."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hybridtts.corpus.audio import AUDIO_SUFFIXES, find_audio
from hybridtts.corpus.transcripts import Row, read_transcript
from hybridtts.errors import HybridTTSError, require
from hybridtts.textfile import read_text

_USUAL_TRANSCRIPTS = (
    "etc/txt.done.data", "txt.done.data", "metadata.csv", "metadata.tsv", "validated.tsv",
)  # fmt: skip
_TRANSCRIPT_SUFFIXES = (".csv", ".tsv", ".psv", ".data", ".txt", "")
_SPEECH_FOLDERS = ("wav", "wavs", "clips", "audio")
_TIMED_LINE = re.compile(r"^ *[\d.]+[ \t]+[\d.]+[ \t]+\S+ *$", re.MULTILINE)


@dataclass(frozen=True)
class Utterance:
    """A recording and its text. `name` is unique in the corpus and safe as a file name."""

    name: str
    audio: Path
    text: str


@dataclass(frozen=True)
class Skipped:
    """Something that was left out, and why."""

    name: str
    reason: str


@dataclass(frozen=True)
class Corpus:
    """Utterances in the transcript's order."""

    root: Path
    utterances: tuple[Utterance, ...]
    skipped: tuple[Skipped, ...] = ()

    def split(self, test_count: int = 40) -> tuple[tuple[Utterance, ...], tuple[Utterance, ...]]:
        """Training and test utterances. The last ones are the test, and at most a tenth."""
        require(test_count >= 0, f"the number of test utterances is negative: {test_count}")
        total = len(self.utterances)
        cut = total - min(test_count, max(total // 10, int(total > 1)))
        return self.utterances[:cut], self.utterances[cut:]


def read_corpus(path: str | PathLike[str], *, encoding: str | None = None) -> Corpus:
    """Read a corpus from its folder or its transcript file. No audio is opened."""
    path = Path(path)
    require(path.exists(), f"{path}: no such file or folder")
    root = path if path.is_dir() else path.parent
    if path.is_file() and root.resolve().name == "etc":
        root = root.resolve().parent
    recordings = _Recordings(root)
    require(bool(recordings.files), f"{root}: holds no audio ({', '.join(AUDIO_SUFFIXES)})")
    if path.is_file():
        rows = read_transcript(path, encoding, recordings.has)
    else:
        rows = _find_rows(root, recordings, encoding)
    require(
        bool(rows),
        f"{path}: found no text that names its recordings; expected etc/txt.done.data, "
        "metadata.csv, a CSV or TSV table, or a .txt or .lab file beside each recording",
    )
    corpus = _pair(root, rows, recordings)
    reasons = "; ".join(f"{item.name}: {item.reason}" for item in corpus.skipped[:3])
    require(bool(corpus.utterances), f"{path}: no usable utterance ({reasons})")
    return corpus


class _Recordings:
    """A folder's audio, found by any tail of its path, with or without the suffix."""

    def __init__(self, root: Path) -> None:
        self.files = find_audio(root)
        self._by_tail: dict[tuple[str, ...], list[Path]] = defaultdict(list)
        for file in self.files:
            parts = _parts(file.relative_to(root).as_posix())
            for start in range(len(parts)):
                self._by_tail[parts[start:]].append(file)

    def has(self, key: str) -> bool:
        return bool(self.matches(key))

    def matches(self, key: str) -> list[Path]:
        """The recording that `key` names, in each format; or its namesakes in several folders."""
        parts = _parts(key)
        tails = (self._by_tail.get(parts[start:]) for start in range(len(parts)))
        files = next(filter(None, tails), [])
        if len(files) > 1:
            stem = Path(key.replace("\\", "/")).name
            files = [file for file in files if stem in (file.name, file.stem)] or files
            files = [file for file in files if file.parent.name in _SPEECH_FOLDERS] or files
        return sorted(files, key=lambda file: AUDIO_SUFFIXES.index(file.suffix.lower()))


def _parts(key: str) -> tuple[str, ...]:
    key = unicodedata.normalize("NFC", key).lower().replace("\\", "/")
    return tuple((key.rpartition(".")[0] if key.endswith(AUDIO_SUFFIXES) else key).split("/"))


def _find_rows(root: Path, recordings: _Recordings, encoding: str | None) -> list[Row]:
    for name in _USUAL_TRANSCRIPTS:
        if (root / name).is_file():
            return read_transcript(root / name, encoding, recordings.has)
    beside = [row for file in recordings.files if (row := _text_beside(file, root, encoding))]
    if any(row.text for row in beside):
        return beside
    tables, failure = {}, None
    for file in sorted([*root.glob("[!.]*"), *root.glob("etc/*")]):
        if file.suffix.lower() in _TRANSCRIPT_SUFFIXES and file.is_file():
            try:
                rows = read_transcript(file, encoding, recordings.has)
            except HybridTTSError as error:
                failure = failure or error
                continue
            if any(recordings.has(row.key) for row in rows):
                tables[file.name] = rows
    require(
        len(tables) < 2,
        f"{root}: has several transcripts ({', '.join(tables)}); give the path of the one to use",
    )
    if failure and not tables:
        raise failure
    return next(iter(tables.values()), beside)


def _text_beside(audio: Path, root: Path, encoding: str | None) -> Row | None:
    key = audio.relative_to(root).as_posix()
    candidates = [audio.with_suffix(suffix) for suffix in (".txt", ".TXT", ".lab", ".LAB")]
    candidates.append(root / "txt" / f"{audio.stem}.txt")
    for file in filter(Path.is_file, candidates):
        try:
            text = read_text(file, encoding)
        except HybridTTSError as error:
            return Row(key, "", str(error))
        if _TIMED_LINE.search(text):
            return Row(key, "", f"{file.name} holds timed labels, not text")
        return Row(key, text)
    return None


def _pair(root: Path, rows: list[Row], recordings: _Recordings) -> Corpus:
    texts: dict[Path, list[str]] = defaultdict(list)
    skipped = []
    mentioned: set[str] = set()
    for key, text, fault in rows:
        files = recordings.matches(key)
        mentioned.update(file.stem for file in files if file.parent.name in _SPEECH_FOLDERS)
        mentioned.update(str(file.with_suffix("")) for file in files)
        if fault or not files:
            skipped.append(Skipped(key[:200], fault or "text without audio"))
        elif len({file.parent for file in files}) > 1:
            skipped.append(Skipped(key, "recordings in several folders have this name"))
        elif not text.strip():
            skipped.append(Skipped(key, "its text is empty"))
        else:
            texts[files[0]].append(" ".join(text.split()))

    utterances: list[Utterance] = []
    taken: set[str] = set()
    for file, (text, *repeats) in texts.items():
        if any(repeat != text for repeat in repeats):
            skipped.append(Skipped(file.stem, "duplicate id with different texts"))
            continue
        skipped += [Skipped(file.stem, "duplicate id; it is used once")] * len(repeats)
        utterances.append(Utterance(_unique_name(file, taken), file, text))
    skipped += [
        Skipped(file.stem, "audio without text")
        for file in recordings.files
        if mentioned.isdisjoint((file.stem, str(file.with_suffix(""))))
    ]
    return Corpus(root, tuple(utterances), tuple(skipped))


def _unique_name(file: Path, taken: set[str]) -> str:
    stem = re.sub('[<>:"/\\\\|?*\0-\x1f\ud800-\udfff]', "_", file.stem)
    name, count = stem, 1
    while name.lower() in taken:
        count += 1
        name = f"{stem}_{count}"
    taken.add(name.lower())
    return name
