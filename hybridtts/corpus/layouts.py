"""Pairing a folder's recordings with their text, whatever the layout."""

import re
from collections import defaultdict
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hybridtts.corpus.audio import AUDIO_SUFFIXES
from hybridtts.corpus.names import SPEECH_FOLDERS, AudioIndex, by_format
from hybridtts.corpus.transcripts import Row, read_transcript
from hybridtts.errors import HybridTTSError, require
from hybridtts.files import reading
from hybridtts.textfile import read_text

_USUAL_TRANSCRIPTS = (
    "etc/txt.done.data", "txt.done.data", "metadata.csv", "metadata.tsv", "validated.tsv",
)  # fmt: skip
_TRANSCRIPT_SUFFIXES = (".csv", ".tsv", ".psv", ".data", ".txt", "")
_TEXT_FOLDERS = ("txt", "text", "texts", "transcripts")
# Two times before a name, a full-context label, or a TextGrid's first line.
_LABELS = re.compile(
    r'^ *(?:[\d.]++[ \t]+[\d.]++[ \t]+\S+ *$|\d++\.\d++\t\d++\.\d++\t|\S+?/A:|File type = "oo)',
    re.MULTILINE,
)
# TIMIT puts the first and last sample before the text.
_SAMPLE_SPAN = re.compile(r"\A0 \d{4,} ")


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
    with reading(path):
        audio = _index(path)
        if path.is_file():
            rows = read_transcript(path, encoding, audio.has)
        else:
            rows = _find_rows(audio, encoding)
    folders = {file.relative_to(audio.root).parts[0] for file in audio.files}
    inner = path / min(folders)
    # An archive unpacks into a folder of its own.
    if not rows and len(folders) == 1 and inner.is_dir() and inner.name not in SPEECH_FOLDERS:
        return read_corpus(inner, encoding=encoding)
    require(
        bool(rows),
        f"{path}: found no text that names its recordings, such as {audio.files[0].stem!r}; "
        "expected etc/txt.done.data, metadata.csv, a CSV or TSV table, or a .txt or .lab file "
        "beside each recording",
    )
    corpus = _pair(rows, audio)
    reasons = "; ".join(f"{item.name}: {item.reason}" for item in corpus.skipped[:3])
    require(bool(corpus.utterances), f"{path}: no usable utterance ({reasons})")
    return corpus


def read_untranscribed(folder: Path) -> Corpus:
    """A folder's recordings, each once and with no text."""
    audio, taken = _index(folder), set[str]()
    files = sorted({file for own in audio.files for file in audio.match(own.stem).files[:1]})
    return Corpus(folder, tuple(Utterance(_unique_name(file, taken), file, "") for file in files))


def _index(path: Path) -> AudioIndex:
    require(path.exists(), f"{path}: no such file or folder")
    is_audio = path.is_file() and path.suffix.lower() in AUDIO_SUFFIXES
    require(not is_audio, f"{path}: is one recording; a corpus is a folder, or its transcript")
    root = path if path.is_dir() else path.parent
    if path.is_file() and root.resolve().name in ("etc", "filelists"):
        root = root.resolve().parent
    audio = AudioIndex(root)
    require(bool(audio.files), f"{root}: holds no audio ({', '.join(AUDIO_SUFFIXES)})")
    return audio


def _find_rows(audio: AudioIndex, encoding: str | None) -> list[Row]:
    root = audio.root
    for name in _USUAL_TRANSCRIPTS:
        if (root / name).is_file():
            return read_transcript(root / name, encoding, audio.has)
    once = {file.with_suffix(""): file for file in reversed(by_format(audio.files))}
    beside = [row for file in sorted(once.values()) if (row := _text_beside(file, root, encoding))]
    texts = sum(bool(row.text) for row in beside)
    if 2 * texts > len(once):
        return beside
    tables, failure = {}, None
    for file in sorted([*root.glob("[!.]*"), *root.glob("etc/*")]):
        is_own = file.with_suffix("") in once and file.suffix.lower() == ".txt"
        if file.suffix.lower() in _TRANSCRIPT_SUFFIXES and file.is_file() and not is_own:
            try:
                rows = read_transcript(file, encoding, audio.has)
            except HybridTTSError as error:
                failure = failure or error
                continue
            if sum(audio.has(row.key) for row in rows) > texts:
                tables[file.name] = rows
    require(
        len(tables) < 2,
        f"{root}: has several transcripts ({', '.join(tables)}); give the path of the one to use",
    )
    if failure and not tables and not beside:
        raise failure
    return next(iter(tables.values()), beside)


def _text_beside(audio: Path, root: Path, encoding: str | None) -> Row | None:
    key = audio.relative_to(root)
    candidates = [audio.with_suffix(suffix) for suffix in (".txt", ".TXT", ".lab", ".LAB")]
    below = Path(*key.parts[1:] or key.parts).with_suffix(".txt")
    candidates += [root / folder / below for folder in _TEXT_FOLDERS]
    for file in filter(Path.is_file, candidates):
        try:
            text = read_text(file, encoding)
        except HybridTTSError as error:
            return Row(key.as_posix(), "", str(error))
        if _LABELS.search(text):
            return Row(key.as_posix(), "", f"{file.name} holds labels, not text")
        return Row(key.as_posix(), _SAMPLE_SPAN.sub("", text))
    return None


def _pair(rows: list[Row], audio: AudioIndex) -> Corpus:
    claims: dict[Path, list[tuple[int, str, str]]] = defaultdict(list)
    skipped = []
    mentioned: set[str] = set()
    for key, text, fault in rows:
        files, depth = audio.match(key)
        mentioned.update(file.stem for file in files if file.parent.name in SPEECH_FOLDERS)
        mentioned.update(str(file.with_suffix("")) for file in files)
        if fault or not files:
            skipped.append(Skipped(key[:200], fault or "text without audio"))
        elif len({file.parent for file in files}) > 1:
            skipped.append(Skipped(key, "recordings in several folders have this name"))
        elif not text.strip():
            skipped.append(Skipped(key, "its text is empty"))
        else:
            claims[files[0]].append((depth, key, " ".join(text.split())))

    utterances: list[Utterance] = []
    taken: set[str] = set()
    for file, claimed in claims.items():
        # `ann/1.wav` outranks `bob/1.wav` for Ann's recording, though Bob's folder is missing.
        deepest, texts = max(claimed)[0], []
        for depth, key, text in claimed:
            if depth < deepest and re.search(r"[/\\]", key):
                skipped.append(Skipped(key, "text without audio"))
            else:
                texts.append(text)
        if len(set(texts)) > 1:
            skipped.append(Skipped(file.stem, "duplicate id with different texts"))
            continue
        if len(texts) > 1:
            skipped.append(Skipped(f"a repeat of {file.stem}", "duplicate id; it is used once"))
        utterances.append(Utterance(_unique_name(file, taken), file, texts[0]))
    skipped += [
        Skipped(_unique_name(file, taken), "audio without text")
        for file in audio.files
        if mentioned.isdisjoint((file.stem, str(file.with_suffix(""))))
    ]
    return Corpus(audio.root, tuple(utterances), tuple(skipped))


def _unique_name(file: Path, taken: set[str]) -> str:
    stem = re.sub('[<>:"/\\\\|?*\0-\x1f\ud800-\udfff]', "_", file.stem)
    name, count = stem, 1
    while name.lower() in taken:
        count += 1
        name = f"{stem}_{count}"
    taken.add(name.lower())
    return name
