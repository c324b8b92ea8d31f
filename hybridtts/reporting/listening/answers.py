"""Reading the files that listeners send back."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.reporting.listening.documents import read_document
from hybridtts.reporting.listening.key import KEY_SUFFIX, Key
from hybridtts.reporting.listening.kinds import KINDS


@dataclass(frozen=True)
class Sitting:
    """One listener's pass through the test.

    `scores` is by trial, in the order heard. In an A/B test 1 prefers the recording played as A,
    which is the trial's second system if `swapped`.
    """

    path: Path
    id: str
    listener: str
    saved: str
    swapped: bool
    scores: dict[str, int]


def read_sittings(paths: Sequence[Path], key: Key) -> list[Sitting]:
    """Each sitting once. Every unusable file is named in one error."""
    sittings, faults = [], []
    for path in _answer_files(paths):
        try:
            sittings.append(_read_sitting(path, key))
        except HybridTTSError as error:
            faults.append(str(error))
    require(not faults, "\n".join(faults))
    sittings = sorted(_named_apart(_without_repeats(sittings)), key=lambda each: each.listener)
    for sitting in sittings:
        if len(sitting.scores) < len(key.trials):
            warn(
                f"{sitting.path}: is partial; using its {len(sitting.scores)} answers "
                f"to {len(key.trials)} trials"
            )
    return sittings


def _answer_files(paths: Sequence[Path]) -> list[Path]:
    require(bool(paths), "no answer file was given")
    files = []
    for path in paths:
        listed = sorted(path.glob("[!.]*.[jJ][sS][oO][nN]*"))
        found = [x for x in listed if not x.name.endswith(KEY_SUFFIX)] if path.is_dir() else [path]
        require(bool(found), f"{path}: holds no answer file (*.json)")
        files += found
    return files


def _read_sitting(path: Path, key: Key) -> Sitting:
    document = read_document(path, "answers")
    require(
        document.get("test") == key.test,
        f"{path}: answers another test ({document.get('test')}); this key is for {key.test}",
    )
    types = {"sitting": str, "listener": str, "saved": str, "swapped": bool, "answers": list}
    for name, expected in types.items():
        require(
            isinstance(document.get(name), expected),
            f'{path}: is damaged: "{name}" is missing or of the wrong type',
        )
    scores: dict[str, int] = {}
    for number, answer in enumerate(document["answers"], 1):
        fault = f"{path}: is damaged: answer {number}"
        require(isinstance(answer, dict), f"{fault} is not an object")
        trial, score = answer.get("trial"), answer.get("score")
        require(isinstance(trial, str) and trial in key.trials, f"{fault} is to an unknown trial")
        require(trial not in scores, f"{fault} repeats a trial")
        require(
            not isinstance(score, bool) and score in KINDS[key.kind].scores,
            f"{fault} has the score {score!r}, which is not on the scale",
        )
        scores[trial] = int(score)
    require(bool(scores), f"{path}: holds no answers")
    name = " ".join(document["listener"].split()) or document["sitting"]
    # JSON can hold half an emoji, and a CSV file cannot.
    listener = name.encode(errors="replace").decode()
    return Sitting(
        path, document["sitting"], listener, document["saved"], document["swapped"], scores
    )


def _without_repeats(sittings: list[Sitting]) -> list[Sitting]:
    """Each sitting's fullest, latest save: counting one twice would narrow every interval."""
    kept: dict[str, Sitting] = {}
    for sitting in sorted(sittings, key=lambda each: (len(each.scores), each.saved), reverse=True):
        if (other := kept.setdefault(sitting.id, sitting)) is not sitting:
            warn(f"{sitting.path}: left out: a duplicate or earlier save of {other.path}")
    return list(kept.values())


def _named_apart(sittings: list[Sitting]) -> Iterator[Sitting]:
    """The statistics know a listener by name, so namesakes get their sitting's id too."""
    names = Counter(sitting.listener.casefold() for sitting in sittings)
    for sitting in sittings:
        if names[sitting.listener.casefold()] > 1:
            sitting = replace(sitting, listener=f"{sitting.listener} ({sitting.id})")
            warn(
                f"{sitting.path}: shares its listener's name, and counts as {sitting.listener!r}; "
                "if one person took the test twice, remove one of the files"
            )
        yield sitting
