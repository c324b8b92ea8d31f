"""Corpora with a text file for each recording, LibriTTS and VCTK among them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path

from hybridtts.corpus.layouts.names import by_format
from hybridtts.corpus.layouts.rows import Reading, Row
from hybridtts.corpus.subtitles import SUBTITLE_SUFFIXES, read_cues
from hybridtts.errors import HybridTTSError

_SUFFIXES = (".normalized.txt", ".txt", *SUBTITLE_SUFFIXES, ".lab", ".original.txt")
_TEXT_FOLDERS = ("txt", "text", "texts", "transcripts")
# Two times before a name, a full-context label, or a TextGrid's first line.
_LABELS = re.compile(
    r'^ *(?:[\d.]++[ \t]+[\d.]++[ \t]+\S+ *$|\S+?/A:|File type = "oo)', re.MULTILINE
)
_LONGEST_PHONE = 3
# TIMIT puts the first and last sample before the text.
_SAMPLE_SPAN = re.compile(r"\A0 \d{4,} ")
_TAGGED = re.compile(r"(.+)\.([a-z]{2,3}(?:[-_][\w-]+)?)\.(?:srt|vtt)", re.I)
_MICROPHONE = re.compile(r"_mic[12]$")
_VCTK, _LIBRITTS = re.compile(r"([ps]\d+)_\d{3}(?:_mic[12])?"), re.compile(r"(\d+)(?:_\d+){3}")


def recordings_once(files: list[Path]) -> list[Path]:
    """One file a recording: its best format, and VCTK's first microphone where there are two."""
    best_last = reversed(by_format(sorted(files)))
    return sorted(
        {file.with_name(_MICROPHONE.sub("", file.stem)): file for file in best_last}.values()
    )


def layout_name(row: Row) -> str:
    stem, text_file = Path(row.key).stem, row.text_file or Path()
    if text_file.name.endswith((".normalized.txt", ".original.txt")):
        return "LibriTTS"
    return "VCTK" if _VCTK.fullmatch(stem) else "a text file for each recording"


def text_beside(audio: Path, root: Path, reading: Reading) -> Row | None:
    key, own = audio.relative_to(root).as_posix(), filter(Path.is_file, _candidates(audio, root))
    found = list(islice(own, 1)) or _in_a_language(audio, reading.language)
    if not found:
        return None
    file, names = found[0], ", ".join(file.name for file in found)
    if len(found) > 1:
        return Row(key, "", f"has captions in several languages ({names}); keep one")
    try:
        cues = read_cues(file, reading.encoding)
    except HybridTTSError as error:
        return Row(key, "", str(error))
    text = "".join(cue.text for cue in cues)
    are_phones = len(cues) > 1 and all(len(cue.text.strip()) <= _LONGEST_PHONE for cue in cues)
    if _LABELS.search(text) or (are_phones and text.strip()):
        return Row(key, "", f"{file.name} holds labels, not text")
    if len(voices := sorted({cue.speaker for cue in cues} - {""})) > 1:
        return Row(key, "", f"{file.name} has several speakers: {', '.join(voices)}")
    named = _VCTK.fullmatch(audio.stem) or _LIBRITTS.fullmatch(audio.stem)
    speaker = named[1] if named else "".join(voices)
    return Row(key, _SAMPLE_SPAN.sub("", text), speaker=speaker, text_file=file)


def _in_a_language(audio: Path, language: str | None) -> list[Path]:
    """Captions that are named as downloaders do, NAME.en.vtt: the language's, if it has any."""
    tags = _tagged_captions(audio.parent, audio.parent.stat().st_mtime_ns).get(audio.stem, {})
    wanted = (language or "").lower()
    for fits in (lambda tag: tag == wanted, lambda tag: tag[:2] == wanted[:2]):
        if own := [file for tag, file in tags.items() if fits(tag)]:
            return own[:1]
    return list(tags.values())


@lru_cache(maxsize=4)
def _tagged_captions(folder: Path, modified: int) -> dict[str, dict[str, Path]]:
    found: dict[str, dict[str, Path]] = defaultdict(dict)
    for file in sorted(folder.iterdir()):
        if match := _TAGGED.fullmatch(file.name):
            found[match[1]].setdefault(match[2].lower().replace("_", "-"), file)
    return found


def _candidates(audio: Path, root: Path) -> Iterator[Path]:
    parts = audio.relative_to(root).parts
    for stem in dict.fromkeys([audio.stem, _MICROPHONE.sub("", audio.stem)]):
        for suffix in _SUFFIXES:
            yield from (audio.with_name(stem + ending) for ending in (suffix, suffix.upper()))
        yield from (root.joinpath(folder, *parts[1:-1], f"{stem}.txt") for folder in _TEXT_FOLDERS)
        if _VCTK.fullmatch(stem):  # its text is under the corpus's top, wherever the root is
            speaker = audio.resolve().parent
            yield speaker.parent.parent / "txt" / stem.partition("_")[0] / f"{stem}.txt"
