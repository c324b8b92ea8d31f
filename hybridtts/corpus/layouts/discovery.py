"""Finding the transcripts in a folder, and naming its layout."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hybridtts.corpus.layouts.beside import layout_name, recordings_once, text_beside
from hybridtts.corpus.layouts.kaldi import read_kaldi
from hybridtts.corpus.layouts.manifests import read_manifest
from hybridtts.corpus.layouts.names import AudioIndex
from hybridtts.corpus.layouts.rows import Reading, Row
from hybridtts.corpus.layouts.transcripts import read_transcript
from hybridtts.errors import HybridTTSError, require

_USUAL = (
    "etc/txt.done.data", "txt.done.data", "metadata.csv", "metadata.tsv", "validated.tsv",
    "metadata.jsonl", "manifest.json", "manifest.jsonl", "wav.scp",
)  # fmt: skip
_JSON_SUFFIXES = (".json", ".jsonl")
_SUFFIXES = (".csv", ".tsv", ".psv", ".data", ".txt", "", *_JSON_SUFFIXES)
_MAILABS_GROUPS = ("female", "male", "mix")
_DEEPEST = 6


@dataclass(frozen=True)
class Transcript:
    """Rows whose relative paths start from `folder`, or from a folder above it."""

    folder: Path
    layout: str
    rows: list[Row]


def read_any(path: Path, audio: AudioIndex, reading: Reading) -> Transcript:
    """Read a transcript file of any kind: Kaldi's, a JSON manifest, prompts or a table."""
    folder = path.parent
    if path.name == "wav.scp" or (path.name == "text" and (folder / "wav.scp").is_file()):
        return Transcript(folder, "Kaldi", read_kaldi(folder, reading.encoding))
    if path.suffix.lower() in _JSON_SUFFIXES:
        kind = "Hugging Face audio folder" if path.stem == "metadata" else "NeMo manifest"
        return Transcript(folder, kind, read_manifest(path, reading))
    rows = read_transcript(path, audio.has, reading)
    if speaker := _mailabs_speaker(folder):
        return Transcript(folder, "M-AILABS", [row._replace(speaker=speaker) for row in rows])
    kinds = {"txt.done.data": "Festvox", "metadata.csv": "LJSpeech or a table like it"}
    return Transcript(folder, kinds.get(path.name, "a table"), rows)


def find_transcripts(audio: AudioIndex, reading: Reading) -> list[Transcript]:
    root = audio.root
    if usual := usual_in(root):
        return [read_any(usual, audio, reading)]
    once = recordings_once(audio.files)
    beside = [row for file in once if (row := text_beside(file, root, reading))]
    paired = [Transcript(root, layout_name(beside[0]), beside)] if beside else []
    texts = sum(bool(row.text) for row in beside)
    if 2 * texts > len(once):
        return paired
    tables, failure = _tables(audio, reading, texts, {row.text_file for row in beside})
    if len(tables) > 1:  # NeMo's recipes keep a manifest for each split
        names = ", ".join(path.name for path in tables)
        require(
            all(path.suffix.lower() in _JSON_SUFFIXES for path in tables),
            f"{root}: has several transcripts ({names}); give the path of the one to use",
        )
    if not tables:
        below = _usual_below(root)
        tables = {path: read_any(path, audio.below(top), reading) for top, path in below}
    if failure and not tables and not beside:
        raise failure
    return [tables[path] for path in sorted(tables, key=lambda p: _split_order(p, root))] or paired


def _tables(
    audio: AudioIndex, reading: Reading, least: int, taken: set[Path | None]
) -> tuple[dict[Path, Transcript], HybridTTSError | None]:
    """Files of any name with text for more than `least` recordings, and the first failure."""
    tables, failure = {}, None
    for file in sorted([*audio.root.glob("[!.]*"), *audio.root.glob("etc/*")]):
        if file.suffix.lower() in _SUFFIXES and file.is_file() and file not in taken:
            try:
                found = read_any(file, audio, reading)
            except HybridTTSError as error:
                failure = failure or error
                continue
            if sum(bool(audio.locate(row.key, found.folder).files) for row in found.rows) > least:
                tables[file] = found
    return tables, failure


def usual_in(folder: Path) -> Path | None:
    return next(filter(Path.is_file, (folder / name for name in _USUAL)), None)


def _usual_below(root: Path) -> Iterator[tuple[Path, Path]]:
    """Each folder of a book, split or speaker below `root`, and its transcript of a usual name."""
    for parent, folders, _ in os.walk(root, followlinks=True):
        found = usual_in(Path(parent))
        is_last = found or len(Path(parent).relative_to(root).parts) >= _DEEPEST
        folders[:] = [] if is_last else sorted(name for name in folders if name[0] != ".")
        if found:
            yield Path(parent), found


def _split_order(path: Path, root: Path) -> tuple[bool, bool, Path]:
    """A sort key that puts a corpus's test split last, since the last utterances are held out."""
    words = set(re.findall("[a-z]+", path.relative_to(root).as_posix().lower()))
    return "test" in words, bool(words & {"dev", "val", "valid", "validation"}), path


def _mailabs_speaker(book: Path) -> str:
    """An M-AILABS book's reader, from `by_book/female/SPEAKER/` or `by_book/mix/`; else ""."""
    above = book.resolve().parts[:-1]
    if above[-2:] == ("by_book", "mix"):
        return "mix"
    return above[-1] if len(above) > 1 and above[-2] in _MAILABS_GROUPS else ""
