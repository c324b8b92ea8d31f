"""Choosing one speaker of a corpus that has several."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from hybridtts.audio.reading import audio_info
from hybridtts.corpus.layouts.names import SPEECH_FOLDERS
from hybridtts.corpus.tables.large import EVERYONE, LONGEST
from hybridtts.corpus.utterances import Corpus, Utterance
from hybridtts.errors import HybridTTSError, warn

_UNNAMED = "unnamed"
_NOT_SPEAKERS = (*SPEECH_FOLDERS, "data", "train", "test", "dev", "val", "valid", "validation")
_MOST_LISTED = 200


def with_one_speaker(corpus: Corpus, wanted: str | None) -> Corpus:
    """The `wanted` speaker's utterances. Where no speaker is named, folders stand for them."""
    are_named = any(item.speaker for item in corpus.utterances)
    groups: dict[str, list[Utterance]] = defaultdict(list)
    for item in corpus.utterances:
        groups[(item.speaker if are_named else _folder(item, corpus)) or _UNNAMED].append(item)
    if wanted == LONGEST and wanted not in groups:
        wanted = max(groups, key=lambda name: len(groups[name]))
    if wanted is not None and wanted in groups:
        return replace(corpus, utterances=tuple(groups[wanted]))
    if wanted == EVERYONE or (wanted is None and len(groups) == 1):
        return corpus
    listed = _with_minutes(groups)
    if wanted is not None:
        raise HybridTTSError(f"{corpus.root}: has no speaker {wanted!r}, only {listed}")
    cure = f"choose one with corpus.speaker=NAME, or pool them with corpus.speaker={EVERYONE}"
    if are_named:
        raise HybridTTSError(f"{corpus.root}: has {len(groups)} speakers: {listed}; {cure}")
    warn(f"{corpus.root}: takes these folders for one speaker: {listed}; if they are not, {cure}")
    return corpus


def _folder(item: Utterance, corpus: Corpus) -> str:
    inside = item.audio.is_relative_to(corpus.root)
    folders = item.audio.relative_to(corpus.root).parts[:-1] if inside else ()
    return next((name for name in folders if name.lower() not in _NOT_SPEAKERS), "")


def _with_minutes(groups: dict[str, list[Utterance]]) -> str:
    minutes = {name: sum(map(_seconds, items)) / 60 for name, items in groups.items()}
    longest = sorted(minutes, key=lambda name: -minutes[name])
    rest = f" and {len(longest) - _MOST_LISTED} shorter ones" * (len(longest) > _MOST_LISTED)
    return ", ".join(f"{name} ({minutes[name]:.1f} min)" for name in longest[:_MOST_LISTED]) + rest


def _seconds(item: Utterance) -> float:
    with suppress(HybridTTSError):  # it is reported when the corpus is used
        whole = audio_info(item.audio).seconds
        start, end = item.span or (0, whole)
        return max(0.0, min(end, whole) - start)
    return 0.0
