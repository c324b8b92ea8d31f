"""Which files of several systems' folders say the same sentence, and what it is."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hybridtts.corpus import find_audio
from hybridtts.corpus.layouts.names import AudioIndex
from hybridtts.corpus.layouts.rows import Reading
from hybridtts.corpus.layouts.transcripts import read_transcript
from hybridtts.corpus.recordings import CorpusSettings
from hybridtts.errors import require
from hybridtts.runtime.textfile import read_lines

Files = dict[str, Path]

_NUMBERED = re.compile(r"(.*?)(\d+)(\D*)")
# A row of a table or of a numbered list, or a file's name: none of that was spoken.
_NAMED_LINE = re.compile(r".*[|\t]|[\w-]*\d[,;][^\d\s]|\d+[.)] |\S+\.(wav|flac)\b")


@dataclass(frozen=True)
class Sentences:
    """Each folder's files, and the texts, under names that are the same for the same sentence."""

    files: list[Files]
    texts: dict[str, str]


def match_sentences(
    folders: Sequence[Path], text: Path | None, settings: CorpusSettings
) -> Sentences:
    """By the files' names; or by the rows of `text`, if it names them; or else by its lines."""
    named = list(map(files_by_name, folders))
    if text is None:
        return Sentences(named, {})
    lines = {number: line for number, (_, line) in read_lines(text, settings.encoding).items()}
    if by_table := _by_table(folders, named, text, len(lines), settings):
        return by_table
    require(
        2 * sum(bool(_NAMED_LINE.match(line.strip())) for line in lines.values()) <= len(lines),
        f"{text}: its lines begin with names or numbers, but give no text for the files in "
        f"{folders[0]}; write each as NAME|text, or as the sentence alone",
    )
    matched = []
    for folder, files in zip(folders, named, strict=True):
        numbers = _line_numbers(list(files), list(lines))
        require(
            bool(numbers),
            f"{folder}: cannot tell which of the {len(lines)} lines of {text} its {len(files)} "
            "files say; name them 0001.wav, 0002.wav and so on, or write each line as NAME|text",
        )
        matched.append(_renamed(files, {files[name]: f"line {n}" for name, n in numbers.items()}))
    return Sentences(matched, {f"line {number}": line for number, line in lines.items()})


def recordings_of(sentences: Sentences, recordings: Files) -> Files:
    """By sentence, the recording that has the name of a file that says it."""
    twins = Files()
    by_folder = [
        {
            name: recordings[stem]
            for name, file in files.items()
            for stem in recordings.keys() & {name, _plain(file.stem)}
        }
        for files in sentences.files
    ]
    # Where folders count differently, the one that is named most like the recordings decides.
    for own in sorted(by_folder, key=len):
        twins |= own
    return twins


def files_by_name(folder: Path) -> Files:
    """The audio in and below it, by its stem in lower case; by its path where stems repeat."""
    found, files = find_audio(folder), Files()
    require(bool(found), f"{folder}: holds no audio file")
    stems = Counter(_plain(file.stem) for file in found)
    for file in found:
        is_repeated = stems[_plain(file.stem)] > 1
        place = file.relative_to(folder).with_suffix("").as_posix()
        name = _plain(place if is_repeated else file.stem)
        other = files.setdefault(name, file)
        require(other == file, f"{file}: has the same name as {other}; remove one")
    return files


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()


def _by_table(
    folders: Sequence[Path],
    named: list[Files],
    text: Path,
    line_count: int,
    settings: CorpusSettings,
) -> Sentences | None:
    indexes = [AudioIndex(x, list(files.values())) for x, files in zip(folders, named, strict=True)]

    def is_audio(key: str) -> bool:
        return any(index.has(key) for index in indexes)

    reading = Reading(settings.encoding, text_column=settings.text_column)
    rows = read_transcript(text, is_audio, reading)
    # One of many plain lines may begin with a file's name, as in "2 cats sat".
    if 2 * sum(is_audio(row.key) for row in rows) < min(line_count, *map(len, named)):
        return None
    texts = dict[str, str]()
    for row in rows:
        fault = row.fault or ("" if row.text.strip() else "its text is empty")
        require(not (fault and is_audio(row.key)), f"{text}: {row.key}: {fault}")
        require(texts.setdefault(row.key, row.text) == row.text, f"{text}: {row.key} has two texts")
    matched = []
    for index, files in zip(indexes, named, strict=True):
        keys = {file: key for key in texts for file in index.match(key).files[:1]}
        require(bool(keys), f"{index.root}: has none of the files that {text} names")
        matched.append(_renamed(files, keys))
    return Sentences(matched, texts)


def _line_numbers(names: list[str], lines: list[int]) -> dict[str, int]:
    """The line that each name stands for; none at all if that is unclear.

    A name's number is its line, as `say -f` writes them. But a full set of files that count from
    elsewhere, such as from 0 or by the clock, is taken in order.
    """
    found = {name: match for name in names if (match := _NUMBERED.fullmatch(name))}
    forms = Counter(match.group(1, 3) for match in found.values())
    usual = max(forms, key=forms.__getitem__, default=None)
    numbers = {name: int(match[2]) for name, match in found.items() if match.group(1, 3) == usual}
    values = set(numbers.values())
    if not values or len(values) < len(numbers):
        return {}
    is_run = max(values) - min(values) == len(values) - 1
    if len(values) == len(lines) and (is_run or values.isdisjoint(lines)):
        return dict(zip(sorted(numbers, key=numbers.__getitem__), lines, strict=True))
    counts_from_one = min(values) == 1 or values <= set(lines)
    return {name: n for name, n in numbers.items() if n in lines} if counts_from_one else {}


def _renamed(files: Files, names: dict[Path, str]) -> Files:
    """A file without text keeps its suffix, so that it takes no sentence's name."""
    return {names.get(file, name + file.suffix): file for name, file in files.items()}
