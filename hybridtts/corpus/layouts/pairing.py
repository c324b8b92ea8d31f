"""Pairing a folder's recordings with their text, whatever the layout."""

import re
from collections import defaultdict
from dataclasses import replace
from os import PathLike
from pathlib import Path

from hybridtts.audio.finding import find_audio, is_recording
from hybridtts.corpus.layouts.beside import layout_name, recordings_once, text_beside
from hybridtts.corpus.layouts.discovery import Transcript, find_transcripts, read_any, usual_in
from hybridtts.corpus.layouts.names import SPEECH_FOLDERS, AudioIndex
from hybridtts.corpus.layouts.rows import Reading, Row, Span
from hybridtts.corpus.tables.large import rows_of_speaker
from hybridtts.corpus.utterances import Corpus, Skipped, Utterance
from hybridtts.errors import require
from hybridtts.runtime.files import reading


def read_corpus(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    language: str | None = None,
    text_column: str | None = None,
    speaker: str | None = None,
) -> Corpus:
    """Read a corpus from its folder, its transcript file or its one recording. No audio is opened.

    Args:
        language: tells the text from a translation beside it, where their alphabets differ.
        text_column: the text's heading, or its column's number from 1.
        speaker: the one whose rows are read, of a table of over 4 MB that names several.

    Example:
        >>> from hybridtts.evaluation import practice_corpus
        >>> [item.name for item in read_corpus(practice_corpus(2)).utterances]
        ['synthetic_0001', 'synthetic_0002']
    """
    with reading(path):
        return _read(Path(path), Reading(encoding, language, text_column, speaker))


def read_untranscribed(folder: Path) -> Corpus:
    """A folder's recordings, each once and with no text."""
    audio, taken = _index(folder), set[str]()
    _require_audio(audio)
    files = sorted({file for path in audio.files for file in audio.match(path.stem).files[:1]})
    utterances = (Utterance(_unique_name(file.stem, taken), file, "") for file in files)
    return Corpus(folder, tuple(utterances), layout="audio alone")


def _read(path: Path, how: Reading) -> Corpus:
    table, stems = path if path.is_file() else usual_in(path), None
    is_table = table is not None and table.suffix.lower() in (".tsv", ".csv", ".psv", ".txt")
    if table and is_table and (lines := rows_of_speaker(table, how.speaker, how.encoding)):
        # Nor are the other speakers' recordings listed.
        words = (word for line in lines for word in re.split(r'[\t|,;"/\\]', line.lower()))
        stems = {stem for word in words for stem in (word, word.rpartition(".")[0])}
        how = replace(how, lines=lines)
    audio = _index(path, stems)
    if _is_recording(path):
        row = text_beside(path, path.parent, how)
        found = [Transcript(path.parent, layout_name(row), [row])] if row else []
        require(
            bool(found),
            f"{path}: is one recording, with no {path.stem}.txt, .srt or .vtt beside it; a corpus "
            "is a folder, or its transcript",
        )
    else:
        found = [read_any(path, audio, how)] if path.is_file() else find_transcripts(audio, how)
    if not any(transcript.rows for transcript in found):
        _require_audio(audio)
        folders = {file.relative_to(audio.root).parts[0] for file in audio.files}
        inner = path / min(folders)
        # An archive unpacks into a folder of its own.
        require(
            len(folders) == 1 and inner.is_dir() and inner.name not in SPEECH_FOLDERS,
            f"{path}: found no text that names its recordings, such as {audio.files[0].stem!r}; "
            "expected etc/txt.done.data, metadata.csv or .jsonl, manifest.json, wav.scp, a CSV or "
            "TSV table, or a .txt, .srt, .vtt or .lab file beside each recording",
        )
        return _read(inner, how)
    corpus = _pair(found, audio)
    reasons = "; ".join(f"{item.name}: {item.reason}" for item in corpus.skipped[:3])
    require(bool(corpus.utterances), f"{path}: no usable utterance ({reasons})")
    return corpus


def _is_recording(path: Path) -> bool:
    return path.is_file() and is_recording(path)


def _index(path: Path, stems: set[str] | None = None) -> AudioIndex:
    require(path.exists(), f"{path}: no such file or folder")
    root = path if path.is_dir() else path.parent
    if _is_recording(path):
        return AudioIndex(root, [path])
    if path.is_file() and root.resolve().name in ("etc", "filelists"):
        root = root.resolve().parent
    return AudioIndex(root, find_audio(root, stems))


def _require_audio(audio: AudioIndex) -> None:
    kinds = ".wav, .flac, .mp3, .m4a or the like"
    require(bool(audio.files), f"{audio.root}: holds no audio ({kinds})")


def _pair(transcripts: list[Transcript], audio: AudioIndex) -> Corpus:
    claims: dict[tuple[Path, Span | None], list[tuple[int, Row]]] = defaultdict(list)
    skipped = []
    mentioned: set[str] = set()
    for transcript in transcripts:
        for row in transcript.rows:
            files, depth = audio.locate(row.key, transcript.folder)
            mentioned.update(file.stem for file in files if file.parent.name in SPEECH_FOLDERS)
            mentioned.update(str(file.with_suffix("")) for file in files)
            if fault := _fault_of(row, files):
                skipped.append(Skipped((row.name or row.key)[:200], fault))
            else:
                claims[files[0], row.span].append((depth, row))

    utterances: list[Utterance] = []
    taken: set[str] = set()
    for (file, span), claimed in claims.items():
        stem = claimed[0][1].name or file.stem + (f"_{round(1000 * span[0]):08d}" if span else "")
        if entry := _rightful(stem, claimed, skipped):
            name, text = _unique_name(stem, taken), " ".join(entry.text.split())
            utterances.append(Utterance(name, file, text, entry.speaker, span, entry.text_file))
    skipped += [
        Skipped(_unique_name(file.stem, taken), "audio without text")
        for file in recordings_once(audio.files)
        if mentioned.isdisjoint((file.stem, str(file.with_suffix(""))))
    ]
    layout = ", ".join(dict.fromkeys(transcript.layout for transcript in transcripts))
    layout += f", in {len(transcripts)} transcripts" * (len(transcripts) > 1)
    layout += _choice_of_folder([item.audio for item in utterances], audio)
    return Corpus(audio.root, tuple(utterances), tuple(skipped), layout)


def _choice_of_folder(used: list[Path], audio: AudioIndex) -> str:
    """Which recordings are taken, where another folder has their names, as with trimmed copies."""
    stems, folders = {file.stem for file in used}, {file.parent for file in used}
    others = {file.parent for file in audio.files if file.stem in stems} - folders
    if not others:
        return ""
    return f", with the recordings in {min(folders)} and not their namesakes in {min(others)}"


def _fault_of(row: Row, files: list[Path]) -> str:
    if row.fault or not files:
        return row.fault or "text without audio"
    if len({file.parent for file in files}) > 1:
        return "recordings in several folders have this name"
    return "" if row.text.strip() else "its text is empty"


def _rightful(name: str, claimed: list[tuple[int, Row]], skipped: list[Skipped]) -> Row | None:
    """The one row for a recording, if there is one. The others are added to `skipped`."""
    # `ann/1.wav` outranks `bob/1.wav` for Ann's recording, though Bob's folder is missing.
    deepest, rows = max(depth for depth, _ in claimed), []
    for depth, row in claimed:
        if depth < deepest and re.search(r"[/\\]", row.key):
            skipped.append(Skipped(row.key, "text without audio"))
        else:
            rows.append(row)
    if len({" ".join(row.text.split()) for row in rows}) > 1:
        skipped.append(Skipped(name, "duplicate id with different texts"))
        return None
    if len(rows) > 1:
        skipped.append(Skipped(f"a repeat of {name}", "duplicate id; it is used once"))
    return rows[0]


def _unique_name(stem: str, taken: set[str]) -> str:
    stem = re.sub('[<>:"/\\\\|?*\0-\x1f\ud800-\udfff]', "_", stem)
    name, count = stem, 1
    while name.lower() in taken:
        count += 1
        name = f"{stem}_{count}"
    taken.add(name.lower())
    return name
